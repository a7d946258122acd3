"""Frames to the one matrix that every search reads: log scores, frames by states."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.acoustic import N_SILENCES, WordModels, with_one_silence
from asr.features import Frames
from asr.hmm.pruned import Block

BACKGROUND_LOUDNESS = 0.09  # Of the peak. Quieter frames may be background,
BACKGROUND_DISTANCE_FRAMES = 10  # unless they lie this near a louder one, as a word's soft edge does.
LEAST_BACKGROUND_FRAMES = 15  # Fewer say too little about the noise.
BLOCK_FRAMES = 500  # Bounds the memory of long audio.
OVERLAP_FRAMES = 15  # A network looks at nearby frames, also beyond its block.
MANY_STATES = 3_000  # With fewer, one matrix product over all of them beats scoring the live ones singly.
# Among so many, a few background frames choose the states that silence may borrow from.
SAMPLED_FRAMES, SHORTLIST = 12, 200


def state_scores(models: WordModels, frames: Frames) -> NDArray:
    """The first column is silence, fitted to this clip's background."""
    return _with_background(models.emissions.log_scores(frames.features), frames.loudness)


def state_scores_in_blocks(models: WordModels, frames: Frames) -> Iterator[NDArray]:
    """`state_scores` for audio of any length."""
    for around, own in _blocks(frames):
        yield _with_background(models.emissions.log_scores(frames.features[around]), frames.loudness[around])[
            own
        ]


def blocks_for_search(models: WordModels, frames: Frames) -> Iterator[Block]:
    """The same scores. Of many mixtures, all but silence's are left for the search to ask for."""
    mixtures = models.emissions
    if not isinstance(mixtures, hmm.GaussianMixtures) or mixtures.n_states < MANY_STATES:
        yield from map(Block.of, state_scores_in_blocks(models, frames))
        return
    for around, own in _blocks(frames):
        features, loudness = frames.features[around], frames.loudness[around]
        some = mixtures.subset(_silences_and_lenders(mixtures, features[_is_background(loudness)]))
        silence = _with_background(some.log_scores(features), loudness)[own, :1]
        yield Block.lazy(silence, mixtures, features[own])


def _blocks(frames: Frames) -> Iterator[tuple[slice, slice]]:
    """Each block with its overlap, and the part of that which is the block's own."""
    for first in range(0, len(frames.features), BLOCK_FRAMES):
        lead = min(first, OVERLAP_FRAMES)
        yield slice(first - lead, first + BLOCK_FRAMES + OVERLAP_FRAMES), slice(lead, lead + BLOCK_FRAMES)


def _silences_and_lenders(mixtures: hmm.GaussianMixtures, background: NDArray) -> NDArray:
    if len(background) < LEAST_BACKGROUND_FRAMES:
        return np.arange(N_SILENCES)
    fits = mixtures.log_scores(background[:: len(background) // SAMPLED_FRAMES]).sum(axis=0)
    return np.union1d(np.arange(N_SILENCES), np.argpartition(-fits, SHORTLIST)[:SHORTLIST])


def _with_background(scores: NDArray, loudness: NDArray) -> NDArray:
    """Let silence borrow the state that best fits the background.

    Among thousands of Gaussians, some word's always fit an unfamiliar noise better than silence does,
    and that word would win by swallowing the noise.
    """
    scores = with_one_silence(scores)
    background = _is_background(loudness[: len(scores)])
    if background.sum() >= LEAST_BACKGROUND_FRAMES:
        borrowed = (background @ scores).argmax()
        scores[:, 0] = np.maximum(scores[:, 0], scores[:, borrowed])
    return scores


def _is_background(loudness: NDArray) -> NDArray:
    return away_from_loud(loudness, BACKGROUND_LOUDNESS, BACKGROUND_DISTANCE_FRAMES)


def away_from_loud(loudness: NDArray, loud: float, reach: int) -> NDArray:
    """Whether each frame has no loud one within so many frames."""
    return np.convolve(loudness > loud, np.ones(2 * reach + 1))[reach:-reach] == 0
