"""Folds for cross-validation."""

import random
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple, Protocol

from asr.errors import CorpusError, UsageError

_FEWEST_SPEAKERS = 3
_ATTEMPTS = 20


class Labelled(Protocol):
    @property
    def word(self) -> str: ...
    @property
    def speaker(self) -> str | None: ...


class Folds(NamedTuple):
    tests: list[list[int]]
    """The indices that each fold holds out. It trains on all the others, which include every word."""
    description: str


def cross_validation_folds(clips: Sequence[Labelled], n_folds: int, seed: int = 0) -> Folds:
    """Up to `n_folds` folds that keep speakers apart if they can, and otherwise share out each word's takes.

    A word with a single take is never held out. Raises CorpusError if that leaves nothing to test.
    """
    if n_folds < 2:
        raise UsageError("cross-validation needs at least 2 folds")
    rng = random.Random(seed)
    speakers = {clip.speaker for clip in clips}
    if None in speakers:
        reason = "the speakers are not all known"
    elif len(speakers) < _FEWEST_SPEAKERS:
        reason = f"there are fewer than {_FEWEST_SPEAKERS} speakers"
    else:
        for attempt in range(_ATTEMPTS):
            tests = _by_speaker(clips, min(n_folds, len(speakers)), rng, balance=attempt == 0)
            if _all_train_every_word(clips, tests):
                return Folds(tests, f"{len(tests)} folds split by speaker, so every test voice is new.")
        reason = "too few speakers say some words"
    tests = _by_take(clips, n_folds, rng)
    return Folds(tests, f"{len(tests)} folds split by take, since {reason}; a new voice may score lower.")


def _by_speaker(
    clips: Sequence[Labelled], n_folds: int, rng: random.Random, balance: bool
) -> list[list[int]]:
    by_speaker = defaultdict(list)
    for index, clip in enumerate(clips):
        by_speaker[clip.speaker].append(index)
    groups = rng.sample(list(by_speaker.values()), len(by_speaker))
    if balance:
        groups.sort(key=len, reverse=True)
    tests: list[list[int]] = [[] for _ in range(n_folds)]
    for group in groups:
        min(tests, key=len).extend(group)
    return [sorted(test) for test in tests]


def _all_train_every_word(clips: Sequence[Labelled], tests: list[list[int]]) -> bool:
    takes = Counter(clip.word for clip in clips)
    return all(len(takes - Counter(clips[index].word for index in test)) == len(takes) for test in tests)


def _by_take(clips: Sequence[Labelled], n_folds: int, rng: random.Random) -> list[list[int]]:
    by_word = defaultdict(list)
    for index, clip in enumerate(clips):
        by_word[clip.word].append(index)
    repeated = [takes for takes in by_word.values() if len(takes) > 1]
    if not repeated:
        raise CorpusError("cross-validation needs at least two takes of a word")
    tests: list[list[int]] = [[] for _ in range(min(n_folds, max(map(len, repeated))))]
    turn = cycle(tests)
    for takes in repeated:
        # Dealing one speaker's takes in a row spreads each voice over the folds.
        for index in sorted(rng.sample(takes, len(takes)), key=lambda index: clips[index].speaker or ""):
            next(turn).append(index)
    return [sorted(test) for test in tests]
