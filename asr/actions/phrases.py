"""The key of a table, such as "volume {level}": a row of slots, which is never multiplied out."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from asr.actions.variables import Value
from asr.corpus import word_key

Tokens = tuple[str, ...]
_Position = tuple[int, Tokens]  # The next slot, and what is still to be said of the one before.


def tokens_of(text: str) -> Tokens:
    """Alike for every spelling, since a model that is taken up later may have its own."""
    return tuple(word_key(text).split())


@dataclass(frozen=True, eq=False)
class Slot:
    """One of several texts is said here. Plain words are a slot with one text and no name."""

    name: str | None
    values: Mapping[str, Value]

    @classmethod
    def of_text(cls, text: str) -> Slot:
        return cls(None, {text: text})

    def __str__(self) -> str:
        return next(iter(self.values)) if self.name is None else f"{{{self.name}}}"

    @cached_property
    def by_tokens(self) -> dict[Tokens, Value]:
        return {tokens_of(text): value for text, value in self.values.items()}

    @cached_property
    def rests_by_first_token(self) -> dict[str, list[Tokens]]:
        rests = defaultdict(list)
        for tokens in self.by_tokens:
            rests[tokens[0]].append(tokens[1:])
        return rests


def values_in(tokens: Tokens, slots: Sequence[Slot]) -> dict[str, Value] | None:
    """By the names of the lists. None if the slots do not spell these tokens."""
    if not slots:
        return None if tokens else {}
    slot, *later = slots
    for length in range(len(tokens), 0, -1):
        if tokens[:length] in slot.by_tokens and (rest := values_in(tokens[length:], later)) is not None:
            return rest if slot.name is None else {slot.name: slot.by_tokens[tokens[:length]], **rest}
    return None


def shared_sentence(first: Sequence[Slot], second: Sequence[Slot]) -> str | None:
    """One that both spell, found by walking them side by side."""
    start: _Position = (0, ())
    said: dict[tuple[_Position, _Position], Tokens] = {(start, start): ()}
    waiting = list(said)
    while waiting:
        here, there = positions = waiting.pop()
        if positions == ((len(first), ()), (len(second), ())):
            return " ".join(said[positions])
        for token in _next_tokens(first, here) & _next_tokens(second, there):
            for onward in _after(token, first, here):
                for pair in ((onward, other) for other in _after(token, second, there)):
                    if pair not in said:
                        said[pair] = (*said[positions], token)
                        waiting.append(pair)
    return None


def _next_tokens(slots: Sequence[Slot], position: _Position) -> set[str]:
    number, rest = position
    if rest or number == len(slots):
        return set(rest[:1])
    return set(slots[number].rests_by_first_token)


def _after(token: str, slots: Sequence[Slot], position: _Position) -> Iterator[_Position]:
    number, rest = position
    if rest:
        yield number, rest[1:]
    else:
        yield from ((number + 1, own) for own in slots[number].rests_by_first_token[token])
