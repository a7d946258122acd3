"""A clip's frames to its best word."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.features import Frames
from asr.words.evidence import Evidence, weigh
from asr.words.word_models import N_SILENCES, WordModels, with_one_silence

BACKGROUND_LOUDNESS, BACKGROUND_DISTANCE, LEAST_BACKGROUND = 0.09, 10, 15
BLOCK, OVERLAP = 500, 15


class Match(NamedTuple):
    log_likelihoods: NDArray
    """log P(X|λ) of every word."""
    best: int
    states: NDArray
    """Of each frame, on the best word's best path. Silence is 0."""
    evidence: Evidence

    @property
    def span(self) -> tuple[int, int]:
        inside = np.flatnonzero(self.states)
        return int(inside[0]), int(inside[-1]) + 1


def _background_frames(loudness: NDArray) -> NDArray:
    """Which frames are quiet, and far enough from anything loud not to be a word's soft edge."""
    reach = np.ones(2 * BACKGROUND_DISTANCE + 1)
    return np.convolve(loudness > BACKGROUND_LOUDNESS, reach)[BACKGROUND_DISTANCE:-BACKGROUND_DISTANCE] == 0


def state_scores(models: WordModels, frames: Frames) -> NDArray:
    """Log scores, frames by states. The first column is silence, fitted to this clip's background."""
    return _with_background(models.emissions.log_scores(frames.features), frames.loudness)


def state_scores_in_blocks(models: WordModels, frames: Frames) -> Iterator[NDArray]:
    """`state_scores` for audio of any length. Blocks overlap, since a network looks at nearby frames."""
    for first in range(0, len(frames.features), BLOCK):
        lead = min(first, OVERLAP)
        scores = models.emissions.log_scores(frames.features[first - lead : first + BLOCK + OVERLAP])
        yield _with_background(scores, frames.loudness[first - lead :])[lead : lead + BLOCK]


def _with_background(scores: NDArray, loudness: NDArray) -> NDArray:
    """Let silence borrow the state that best fits the background.

    Among thousands of Gaussians, some word's always fit an unfamiliar noise better than silence does,
    and that word would win by swallowing the noise.
    """
    scores = with_one_silence(scores)
    background = _background_frames(loudness[: len(scores)])
    if background.sum() >= LEAST_BACKGROUND:
        scores[:, 0] = np.maximum(scores[:, 0], scores[:, (background @ scores).argmax()])
    return scores


def best_match(
    models: WordModels,
    frames: Frames,
    scores: NDArray,
    log_likelihoods: NDArray,
    log_priors: NDArray,
    word: int | None = None,
) -> Match | None:
    """argmax P(X|λ)P(λ), or else `word`; None if the clip is too short. A word of prior zero is ignored."""
    joint = log_likelihoods + log_priors
    best = int(joint.argmax()) if word is None else word
    if joint[best] == -np.inf:
        return None
    graph = models.recognition_graphs[best]
    states = graph.emits[hmm.viterbi(graph, scores).states]
    if log_priors.min() == -np.inf:
        ignored = np.repeat(np.append(0, log_priors) == -np.inf, np.append(N_SILENCES, models.sizes))
        scores = np.where(ignored, -np.inf, scores)
    lead = joint[best] - np.delete(joint, best).max(initial=-np.inf)
    own = slice(*models.first_states[best : best + 2])
    return Match(
        log_likelihoods, best, states, weigh(frames, states, scores, own, lead, models.usual_lengths[best])
    )
