"""The features that a learner sees: each take as recorded, and its copies in other rooms and noises."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.features import FeatureSet, Span, frames_of, with_bands
from asr.features.variation import Variation, varied
from asr.hmm.estimation import Batch
from asr.support.forking import in_processes
from asr.support.parallel import pieces
from asr.support.progress import Progress
from asr.support.shelf import Shelf, Shelved
from asr.training.takes import Take

SILENCE_KEPT = 25  # Frames either side of the word. More would teach nothing and cost time.
TAKES_PER_JOB = 500
MEMORY_BYTES = 250 << 20  # Features beyond these wait on disk between passes.
SEQUENCES_PER_BATCH = 48  # Long enough for fast matrix products, short enough for the cache.


@dataclass(frozen=True, eq=False)
class WordBatch:
    """Takes and copies of the same words, laid end to end so that a pass over them takes few calls.

    Sequence i is `features[bounds[i]:bounds[i + 1]]`. The other arrays have a row for each sequence.
    """

    words: tuple[int, ...]
    stored: NDArray | Shelved
    """The features."""
    bounds: NDArray
    spans: NDArray
    """The frames of the sequence at which the speech starts and ends."""
    takes: NDArray
    """Which of the words' takes it was made from."""
    is_copy: NDArray

    @classmethod
    def of_sentence(cls, words: Sequence[int], features: NDArray, take: int = 0) -> WordBatch:
        """Its speech may lie anywhere."""
        return _joined(tuple(words), [_Sequence(features, Span(0, len(features)), take)])

    @property
    def word(self) -> int:
        """Of takes of a lone word."""
        return self.words[0]

    @property
    def features(self) -> NDArray:
        return self.stored.fetch() if isinstance(self.stored, Shelved) else self.stored

    @property
    def sequences(self) -> Batch:
        return Batch(self.features, self.bounds)

    def split(self, per_frame: NDArray) -> list[NDArray]:
        """Each sequence's part of an array that has a row per frame."""
        return np.split(per_frame, self.bounds[1:-1])

    def subset(self, wanted: NDArray) -> WordBatch:
        if wanted.all():
            return self
        lengths = np.diff(self.bounds)
        features, bounds = self.features[np.repeat(wanted, lengths)], np.append(0, lengths[wanted].cumsum())
        return WordBatch(
            self.words, features, bounds, self.spans[wanted], self.takes[wanted], self.is_copy[wanted]
        )


class _Sequence(NamedTuple):
    features: NDArray
    span: Span
    take: int
    is_copy: bool = False


def surroundings(start: int, end: int, reach: int = SILENCE_KEPT) -> slice:
    return slice(max(0, start - reach), end + reach)


def word_power(take: Take, n_bands: int) -> NDArray:
    return with_bands(take.power[surroundings(take.start, take.end)], n_bands)


def make_batches(
    by_word: Sequence[Sequence[Take]],
    n_bands: int,
    feature_set: FeatureSet,
    copies_per_take: float,
    variation: Variation,
    seed: int,
    progress: Progress,
    silence_frames: int = SILENCE_KEPT,
) -> list[WordBatch]:
    """Word by word: takes as recorded, and then their copies, going round the takes."""
    jobs = [
        (word, some) for word, own in enumerate(by_word) for some in pieces(range(len(own)), TAKES_PER_JOB)
    ]

    def sequence(takes: Sequence[Take], index: int, power: NDArray, start: int) -> _Sequence:
        """The features around the word of take `index`, which begins at frame `start` of `power`."""
        end = start + takes[index].n_word_frames
        kept = surroundings(start, end, silence_frames)
        features = frames_of(power, feature_set).features[kept]
        return _Sequence(features, Span(start - kept.start, end - kept.start), index)

    def of_job(number: int) -> list[WordBatch]:
        word, chosen = jobs[number]
        takes = by_word[word]
        shuffled = np.random.default_rng([seed, number]).permutation(chosen)
        copied = np.resize(shuffled, round(copies_per_take * len(chosen))).tolist()
        rng = np.random.default_rng([seed, chosen[0]])  # Every word meets the same rooms and noises.
        copies = varied([word_power(takes[i], n_bands) for i in copied], variation, rng)
        made = [sequence(takes, i, with_bands(takes[i].power, n_bands), takes[i].start) for i in chosen]
        for i, copy in zip(copied, copies, strict=True):
            start = copy.shift + min(takes[i].start, SILENCE_KEPT)
            made.append(sequence(takes, i, copy.power, start)._replace(is_copy=True))
        return [_joined((word,), some) for some in pieces(made, SEQUENCES_PER_BATCH)]

    batches, shelf = [], Shelf(MEMORY_BYTES)
    for done, of_one_job in enumerate(in_processes(of_job, range(len(jobs)), per_job=1), 1):
        batches += [replace(batch, stored=shelf.put(batch.features)) for batch in of_one_job]
        progress("Adding noise and rooms", done / len(jobs))
    return batches


def sample_of(batches: Sequence[WordBatch], per_word: int) -> list[WordBatch]:
    """At most so many of each word's sequences, evenly chosen."""
    sample = []
    for words, own in groupby(batches, lambda batch: batch.words):
        sequences = [
            _Sequence(*parts)
            for batch in own
            for parts in zip(
                batch.split(batch.features), batch.spans, batch.takes, batch.is_copy, strict=True
            )
        ]
        chosen = np.linspace(0, len(sequences) - 1, min(per_word, len(sequences))).astype(int)
        sample += [
            _joined(words, [sequences[i] for i in some])
            for some in pieces(chosen.tolist(), SEQUENCES_PER_BATCH)
        ]
    return sample


def word_frames(batches: Sequence[WordBatch], at_most: int, rng: np.random.Generator) -> NDArray:
    """A random sample of the frames within words, and just around them."""
    words = [
        features[max(0, start - 2) : end + 2]
        for batch in batches
        for features, (start, end) in zip(batch.split(batch.features), batch.spans.tolist(), strict=True)
    ]
    share = at_most / sum(map(len, words))
    return np.concatenate([frames[rng.random(len(frames)) < share] for frames in words])


def _joined(words: tuple[int, ...], sequences: Sequence[_Sequence]) -> WordBatch:
    features, spans, takes, is_copy = zip(*sequences, strict=True)
    return WordBatch(words, *Batch.of(features), np.array(spans), np.array(takes), np.array(is_copy))
