"""Takes to training examples: each take as it is, and again in other rooms and noises."""

from collections.abc import Sequence
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.features import frames_of, with_bands
from asr.features.variation import Variation, varied
from asr.parallel import in_parallel
from asr.progress import Progress
from asr.words.takes import Take

SILENCE_KEPT = 25  # Frames either side of the word. More would teach nothing and cost time.


class Example(NamedTuple):
    """The word lies from frame `start` up to `end` of `features`."""

    features: NDArray
    start: int
    end: int
    take: Take


Examples = Sequence[Sequence[Example]]
"""A list for each word."""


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
) -> Examples:
    """Each word's takes as recorded, and then their copies, going round the takes."""

    def of_word(word: int) -> list[Example]:
        takes, rng = by_word[word], np.random.default_rng([seed, word])
        shuffled = [takes[index] for index in rng.permutation(len(takes))]
        copied = list(islice(cycle(shuffled), round(copies_per_take * len(takes))))
        copies = varied([word_power(take, n_bands) for take in copied], variation, rng)
        return [_example(with_bands(take.power, n_bands), take.start, take) for take in takes] + [
            _example(power, shift + min(take.start, SILENCE_KEPT), take)
            for take, (power, shift) in zip(copied, copies, strict=True)
        ]

    examples = []
    for own in in_parallel(of_word, range(len(by_word))):
        examples.append(own)
        progress("Adding noise and rooms", len(examples) / len(by_word))
    return examples


def _example(power: NDArray, start: int, take: Take) -> Example:
    length = take.end - take.start
    kept = surroundings(start, start + length)
    return Example(
        frames_of(power).features[kept].copy(), start - kept.start, start - kept.start + length, take
    )
