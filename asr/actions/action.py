"""What is to be done for each word."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from asr.actions.keys import Chord
from asr.actions.mqtt import Message
from asr.actions.programs import Program
from asr.corpus import word_key

T = TypeVar("T")


class Said(NamedTuple):
    text: str
    confidence: float
    tags: Sequence[str] = ()

    @property
    def variables(self) -> dict[str, str]:
        """For a program's environment."""
        return {
            "ASR_WORD": self.text,
            "ASR_CONFIDENCE": f"{self.confidence:.3f}",
            "ASR_TAGS": json.dumps(self.tags),
        }


@dataclass(frozen=True)
class Action:
    text: str
    """The word or phrase, as the model spells it."""
    program: Program | None = None
    keys: Sequence[Chord] = ()
    message: Message | None = None
    threshold: float | None = None
    known_voices: bool | None = None
    """None, here and for the threshold, leaves it to the command line."""


class ByText(Mapping[str, T]):
    """Under any spelling, since a model that is taken up later may have its own."""

    def __init__(self, items: Iterable[tuple[str, T]]) -> None:
        self._items = {word_key(text): (text, value) for text, value in items}

    def __getitem__(self, text: str) -> T:
        return self._items[word_key(text)][1]

    def __iter__(self) -> Iterator[str]:
        return (text for text, _ in self._items.values())

    def __len__(self) -> int:
        return len(self._items)


class Actions:
    def __init__(self, actions: Iterable[Action] = ()) -> None:
        self._by_text = ByText((action.text, action) for action in actions)

    def __iter__(self) -> Iterator[Action]:
        return iter(self._by_text.values())

    def find(self, text: str) -> Action | None:
        return self._by_text.get(text)
