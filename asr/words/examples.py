"""Takes to training examples: each take as it is, and again in other rooms and noises."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.features import frames_of, with_bands
from asr.features.variation import Variation, varied
from asr.forking import in_processes
from asr.hmm.estimation import Batch
from asr.parallel import pieces
from asr.progress import Progress
from asr.words.takes import Take

SILENCE_KEPT = 25  # Frames either side of the word. More would teach nothing and cost time.
TAKES_PER_JOB, EXAMPLES_PER_BATCH = 500, 96


@dataclass(frozen=True, eq=False)
class Examples:
    """Some examples of one word, laid end to end so that a pass over them takes few calls.

    Example i is `features[bounds[i]:bounds[i + 1]]`. The other arrays have a row for each example.
    """

    word: int
    features: NDArray
    bounds: NDArray
    spans: NDArray
    """The frames of the example at which the word starts and ends."""
    takes: NDArray
    """Which of the word's takes it was made from."""
    is_copy: NDArray

    @property
    def batch(self) -> Batch:
        return Batch(self.features, self.bounds)

    def split(self, per_frame: NDArray) -> list[NDArray]:
        """Each example's part of an array that has a row per frame."""
        return np.split(per_frame, self.bounds[1:-1])

    def subset(self, wanted: NDArray) -> Examples:
        if wanted.all():
            return self
        lengths = np.diff(self.bounds)
        features, bounds = self.features[np.repeat(wanted, lengths)], np.append(0, lengths[wanted].cumsum())
        return Examples(
            self.word, features, bounds, self.spans[wanted], self.takes[wanted], self.is_copy[wanted]
        )


class _Example(NamedTuple):
    features: NDArray
    span: tuple[int, int]
    take: int
    is_copy: bool


def surroundings(start: int, end: int) -> slice:
    return slice(max(0, start - SILENCE_KEPT), end + SILENCE_KEPT)


def word_power(take: Take, n_bands: int) -> NDArray:
    return with_bands(take.power[surroundings(take.start, take.end)], n_bands)


def make_examples(
    by_word: Sequence[Sequence[Take]],
    n_bands: int,
    copies_per_take: float,
    variation: Variation,
    seed: int,
    progress: Progress,
) -> list[Examples]:
    """Word by word: takes as recorded, and then their copies, going round the takes."""
    jobs = [
        (word, some) for word, own in enumerate(by_word) for some in pieces(range(len(own)), TAKES_PER_JOB)
    ]

    def of_job(number: int) -> list[Examples]:
        word, chosen = jobs[number]
        takes, shuffled = by_word[word], np.random.default_rng([seed, number]).permutation(chosen)
        rng = np.random.default_rng([seed, chosen[0]])  # Every word meets the same rooms and noises.
        copied = np.resize(shuffled, round(copies_per_take * len(chosen))).tolist()
        copies = varied([word_power(takes[i], n_bands) for i in copied], variation, rng)
        made = [_as_recorded(takes[i], i, n_bands) for i in chosen]
        made += [_copy(takes[i], i, *copy) for i, copy in zip(copied, copies, strict=True)]
        return [_joined(word, some) for some in pieces(made, EXAMPLES_PER_BATCH)]

    examples = []
    for done, batches in enumerate(in_processes(of_job, range(len(jobs)), per_job=1), 1):
        examples += batches
        progress("Adding noise and rooms", done / len(jobs))
    return examples


def _as_recorded(take: Take, index: int, n_bands: int) -> _Example:
    return _Example(*_around_word(with_bands(take.power, n_bands), take.start, take), index, is_copy=False)


def _copy(take: Take, index: int, power: NDArray, shift: int) -> _Example:
    return _Example(*_around_word(power, shift + min(take.start, SILENCE_KEPT), take), index, is_copy=True)


def _around_word(power: NDArray, start: int, take: Take) -> tuple[NDArray, tuple[int, int]]:
    end = start + take.end - take.start
    kept = surroundings(start, end)
    return frames_of(power).features[kept], (start - kept.start, end - kept.start)


def _joined(word: int, examples: Sequence[_Example]) -> Examples:
    features, spans, takes, is_copy = zip(*examples, strict=True)
    return Examples(word, *Batch.of(features), np.array(spans), np.array(takes), np.array(is_copy))
