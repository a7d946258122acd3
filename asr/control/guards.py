"""The `threshold` and `known_voices` of the tables, as criteria for the listener."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from asr.acoustic import Model
from asr.actions import Actions
from asr.decoding import Criteria, threshold_of


def guarded(model: Model, usual: Criteria, actions: Actions) -> Criteria:
    return replace(usual, by_text=_Guards(threshold_of(model, usual.threshold), usual.known_voices, actions))


class _Guards(Mapping[str, Criteria]):
    """They are looked up as actions are, so that no word finds the one without the other.

    The listener knows no modes, so a sentence with a table in each of several gets the strictest.
    """

    def __init__(self, threshold: float, known_voices: bool, actions: Actions) -> None:
        self._threshold, self._known_voices, self._actions = threshold, known_voices, actions

    def __getitem__(self, text: str) -> Criteria:
        if not (actions := self._actions.in_any_mode(text)):
            raise KeyError(text)
        return Criteria(
            max(self._threshold if own.threshold is None else own.threshold for own in actions),
            any(self._known_voices if own.known_voices is None else own.known_voices for own in actions),
        )

    def __iter__(self) -> Iterator[str]:
        return (action.text for action in self._actions)

    def __len__(self) -> int:
        return len(list(self._actions))
