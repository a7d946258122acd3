"""Frames to the one matrix that every search reads: log scores, frames by states."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.acoustic.word_models import N_SILENCES, WordModels, with_one_silence
from asr.features import Frames
from asr.features.series import away_from_loud
from asr.hmm.pruned import Block


@dataclass(frozen=True)
class ScoreOptions:
    background: float = 0.09
    """Of the peak. Quieter frames may be background,"""
    edge_frames: int = 10
    """unless they lie this near a louder one, as a word's soft edge does."""
    least_background_frames: int = 15
    """Fewer say too little about the noise."""
    loud: float = 0.01
    """Of the peak: the frames that the spread is measured on."""
    block_frames: int = 500
    overlap_frames: int = 15
    """Blocks bound the memory of long audio. A network looks at nearby frames, also beyond its block."""
    many_states: int = 3_000
    """With fewer, one matrix product over all of them beats scoring the live ones singly."""
    sampled_frames: int = 12
    shortlist: int = 200
    """Among so many, a few background frames choose the states that silence may borrow from."""


OPTIONS = ScoreOptions()


def state_scores(models: WordModels, frames: Frames) -> NDArray:
    """The first column is silence, fitted to this clip's background."""
    return _with_background(models.emissions.log_scores(frames.features), frames.loudness)


def spread_of(scores: NDArray, loudness: NDArray) -> float:
    """How far the best state stands above the middle one. As a unit, it makes the kinds of model alike."""
    loud = scores[loudness >= min(OPTIONS.loud, loudness.max())]
    some_states = np.sort(loud[:, :: 1 + loud.shape[1] // 300], axis=1)  # A median needs no more.
    return float((loud.max(axis=1) - some_states[:, some_states.shape[1] // 2]).mean()) + 1e-3


def blocks_for_search(models: WordModels, frames: Frames) -> Iterator[Block]:
    """`state_scores` for audio of any length. Of many mixtures, the search asks for all but silence's."""
    emissions = models.emissions
    for around, own in _blocks(frames):
        features, loudness = frames.features[around], frames.loudness[around]
        if isinstance(emissions, hmm.GaussianMixtures) and emissions.n_states >= OPTIONS.many_states:
            some = emissions.subset(_silences_and_lenders(emissions, features[_is_background(loudness)]))
            silence = _with_background(some.log_scores(features), loudness)[own, :1]
            yield Block.lazy(silence, emissions, features[own])
        else:
            yield Block.of(_with_background(emissions.log_scores(features), loudness)[own])


def _blocks(frames: Frames) -> Iterator[tuple[slice, slice]]:
    """Each block with its overlap, and the part of that which is the block's own."""
    for first in range(0, len(frames.features), OPTIONS.block_frames):
        lead = min(first, OPTIONS.overlap_frames)
        yield (
            slice(first - lead, first + OPTIONS.block_frames + OPTIONS.overlap_frames),
            slice(lead, lead + OPTIONS.block_frames),
        )


def _silences_and_lenders(mixtures: hmm.GaussianMixtures, background: NDArray) -> NDArray:
    if len(background) < OPTIONS.least_background_frames:
        return np.arange(N_SILENCES)
    fits = mixtures.log_scores(background[:: len(background) // OPTIONS.sampled_frames]).sum(axis=0)
    return np.union1d(np.arange(N_SILENCES), np.argpartition(-fits, OPTIONS.shortlist)[: OPTIONS.shortlist])


def _with_background(scores: NDArray, loudness: NDArray) -> NDArray:
    """Let silence borrow the state that best fits the background.

    Among thousands of Gaussians, some word's always fit an unfamiliar noise better than silence does,
    and that word would win by swallowing the noise.
    """
    scores = with_one_silence(scores)
    scores[:, 0] = np.maximum(scores[:, 0], scores[:, lender_of(scores, loudness)])
    return scores


def lender_of(scores: NDArray, loudness: NDArray) -> int:
    """The state that best fits the background; silence itself if there is too little to tell."""
    background = _is_background(loudness)
    return int((background @ scores).argmax()) if background.sum() >= OPTIONS.least_background_frames else 0


def _is_background(loudness: NDArray) -> NDArray:
    return away_from_loud(loudness, OPTIONS.background, OPTIONS.edge_frames)
