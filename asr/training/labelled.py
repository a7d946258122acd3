"""Emissions from frames whose states are known. Each frame meets one state, so a pass costs little."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.acoustic import WordModels
from asr.hmm.correlated import CorrelatedMixtures
from asr.hmm.emissions import Trainable
from asr.support.parallel import in_parallel
from asr.support.progress import Progress, quietly
from asr.training.batches import WordBatch
from asr.training.reestimation import VARIANCE_PRIOR_FRAMES, aligned, doubling_to, states_of_places

FRAMES_AT_ONCE = 1024
LAST_PASSES = 2

Kind = TypeVar("Kind", bound=Trainable)
Mixtures = TypeVar("Mixtures", hmm.GaussianMixtures, CorrelatedMixtures)


class Labelled(NamedTuple):
    """A take or a copy, and the state of each frame."""

    features: NDArray
    states: NDArray
    is_copy: bool = False


def labelled(aligner: WordModels, batches: Sequence[WordBatch]) -> list[Labelled]:
    """The sequences that have a path. A copy gets the states of its take, which no noise has blurred."""
    recorded = [batch.subset(~batch.is_copy) for batch in batches if not batch.is_copy.all()]
    paths, states, examples = iter(aligned(aligner, recorded)), states_of_places(aligner), []
    alignments = {
        (batch.words, take): (np.pad(states[path], 1), start + 1)  # Beyond the take lies silence.
        for batch in recorded
        for take, start, path in zip(batch.takes, batch.spans[:, 0], paths, strict=False)
        if len(path)
    }
    for batch in batches:
        for i, features in enumerate(batch.split(batch.features)):
            if found := alignments.get((batch.words, batch.takes[i])):
                path, start = found
                frames = np.arange(len(features)) + start - batch.spans[i, 0]
                examples.append(Labelled(features, path.take(frames, mode="clip"), batch.is_copy[i]))
    return examples


def by_state(examples: Sequence[Labelled], n_states: int) -> list[NDArray]:
    frames, labels = (
        np.concatenate([one.features for one in examples]),
        np.concatenate([one.states for one in examples]),
    )
    order = np.argsort(labels, kind="stable")
    return np.split(frames[order], np.searchsorted(labels[order], np.arange(1, n_states)))


def reestimated(emissions: Kind, frames: Sequence[NDArray], smoothing: float) -> Kind:
    """One pass of EM. `frames` are those of each state."""
    any_frame = emissions.encode(max(frames, key=len)[:1])
    nothing = 0 * emissions.subset(np.zeros(1, int)).evaluate(any_frame)[1](np.ones((1, 1)))

    def statistics(state: int) -> NDArray:
        own, total = emissions.subset(np.array([state])), nothing
        for first in range(0, len(frames[state]), FRAMES_AT_ONCE):
            some = own.encode(frames[state][first : first + FRAMES_AT_ONCE])
            total = total + own.evaluate(some)[1](np.ones((len(some), 1)))
        return total

    return emissions.updated(np.concatenate(list(in_parallel(statistics, range(len(frames))))), smoothing)


def grown(
    single: Mixtures, frames: Sequence[NDArray], size: int, smoothing: float, progress: Progress = quietly
) -> Mixtures:
    """From one Gaussian per state to `size`, by splitting."""
    mixtures, sizes = single, [1, *doubling_to(size)] + [size] * LAST_PASSES * (size > 1)
    for done, now in enumerate(sizes):
        progress("Fitting Gaussians", done / len(sizes))
        mixtures = reestimated(mixtures.split(now), frames, smoothing)
    return mixtures


def diagonal_mixtures(frames: Sequence[NDArray], size: int) -> hmm.GaussianMixtures:
    """A state with no frames gets the Gaussian of them all."""
    everything = np.concatenate(frames)
    ones = np.ones((len(frames), 1, 1), np.float32)
    single = hmm.GaussianMixtures(
        ones[..., 0], ones * everything.mean(axis=0), ones * everything.var(axis=0) + 1e-3
    )
    return grown(single, frames, size, VARIANCE_PRIOR_FRAMES)
