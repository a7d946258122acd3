"""What is to be done for each word or sentence."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from asr.actions.keys import Chord
from asr.actions.mqtt import Message
from asr.actions.phrases import Slot, Tokens, tokens_of, values_in
from asr.actions.programs import Program
from asr.actions.variables import Value

FIRST_MODE = "default"


@dataclass(frozen=True)
class Action:
    text: str
    """The key of its table, as the model spells it."""
    program: Program | None = None
    keys: Sequence[Chord] = ()
    message: Message | None = None
    threshold: float | None = None
    known_voices: bool | None = None
    """None, here and for the threshold, leaves it to the command line."""
    typed: str = ""
    modes: Collection[str] = (FIRST_MODE,)
    switch_to: str | None = None
    ignores_microphone: bool = False
    """While its program runs."""
    slots: Sequence[Slot] = ()
    """Of a key that holds lists."""

    @property
    def does_something(self) -> bool:
        return bool(self.program or self.keys or self.message or self.typed or self.switch_to)

    def values_in(self, text: str) -> dict[str, Value]:
        return values_in(tokens_of(text), self.slots) or {}


class Actions:
    def __init__(self, actions: Iterable[Action] = ()) -> None:
        self._all = list(actions)
        self._with_lists = [action for action in self._all if action.slots]
        self._by_tokens: dict[Tokens, list[Action]] = defaultdict(list)
        for action in self._all:
            self._by_tokens[tokens_of(action.text)].append(action)

    def __iter__(self) -> Iterator[Action]:
        return iter(self._all)

    @cached_property
    def modes(self) -> set[str]:
        return {FIRST_MODE, *(mode for action in self._all for mode in action.modes)}

    def in_any_mode(self, text: str) -> list[Action]:
        """Those for this sentence, or with this very key."""
        tokens = tokens_of(text)
        fitting = (action for action in self._with_lists if values_in(tokens, action.slots) is not None)
        return [*self._by_tokens.get(tokens, ()), *fitting]

    def find(self, text: str, mode: str = FIRST_MODE) -> Action | None:
        return next((action for action in self.in_any_mode(text) if mode in action.modes), None)
