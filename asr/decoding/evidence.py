"""Measurements that speak for or against a word. Stored models depend on every figure here.

Each compares the word with something else that the same clip could have been. So noise, a room or a new
voice, which lower every score alike, change them little.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.acoustic import SecondStream, best_states
from asr.decoding.scored_clip import ScoredClip
from asr.decoding.surroundings import Surroundings
from asr.features.pretrained import outline_of, reference

PART_OF_STATES = 0.25  # The share of a word's MFCC states that makes a part of it: about a phone.
PART_VECTORS = 6  # A part in the second stream: 240 ms.
NOTICEABLE_LOUDNESS = 0.2  # Of the peak. Breath, echo and talk 10 dB down stay below it.
QUIET_LOUDNESS = 1e-3  # A background below this is no background.
# The confidence was fitted within these ranges, and is not extended beyond them.
FEW_STATES, MANY_STATES = 15, 600
MOST_ECHO = 2.5


class MfccEvidence(NamedTuple):
    """From the MFCCs. Scores are in units of their spread over the states, to suit every kind of model."""

    gap: float
    """Between the word's state and the best state of all, frame by frame."""
    worst_gap: float
    """The same, in the word's worst part."""
    rank: float
    """The log of the share of all states that fit better than the word's."""
    own_rank: float
    """The same among the word's own states, which tells whether its sounds come in the right order."""
    lead: float
    """Over the runner-up word."""
    misfit: float
    """How far the word's scores lie below those of the takes."""
    strangeness: float
    """The same for the best state of all, whatever the word. It is high for a new voice."""
    over_silence: float
    sound_outside: float
    """The share of the loud sound that the word leaves unexplained, as in running speech."""
    slow: float
    fast: float
    background: float
    """From 0 in quiet to 1 where it is as loud as the word, in decibels."""
    echo: float
    """How much more slowly sounds die away than in the takes."""
    alone: float
    """1 for a model of one word."""
    few_takes: float


class StreamEvidence(NamedTuple):
    """From the second stream, as cosines."""

    similarity: float
    worst_part: float
    worst_states: float
    """The same by states, so that a part which the path hurried past counts in full."""
    cohort: float
    """Of made-up words."""
    usual_cohort: float
    """The same for the word itself. Short words have nearer neighbours."""
    runner_up: float
    """Of the nearest other word, taught or made up."""
    agreement: float
    """Among the word's own takes."""
    over_decoys: float
    """The word's lead over the nearest sound that the user wants rejected."""


class Evidence(NamedTuple):
    mfcc: MfccEvidence
    stream: StreamEvidence | None = None
    surroundings: Surroundings | None = None

    def by_name(self) -> dict[str, float]:
        return {name: value for part in self if part for name, value in part._asdict().items()}


class PlaceEvidence(NamedTuple):
    """Of a place in running sound where a word may be."""

    gain: float
    """Over the filler, in the first pass."""
    sound_before: float
    """The log of the sound just before, against the word. The end of a longer word has more."""


def mfcc_evidence(clip: ScoredClip, word: int, states: NDArray) -> MfccEvidence:
    """`states` is the word's best path, in which silence is 0."""
    model, inside = clip.model, np.flatnonzero(states)
    scores, on_path = clip.scores[inside], clip.scores[inside, states[inside]]
    best = scores.max(axis=1)
    visit = np.cumsum(np.diff(states[inside], prepend=states[inside[0]]) != 0)
    weights = clip.frames.loudness[inside] ** 0.25 + 1e-3

    def by_state(per_frame: NDArray) -> NDArray:
        """So that a hurried, ill-fitting part counts in full."""
        return np.bincount(visit, per_frame) / np.bincount(visit)

    def bounded_mean(differences: NDArray) -> float:
        return np.tanh(np.average(differences, weights=weights) / (2 * clip.spread))

    gaps = by_state(best - on_path) / clip.spread
    n_better = np.count_nonzero(scores > on_path[:, None], axis=1) * min(1, MANY_STATES / scores.shape[1])
    own_states = np.unique(states)
    n_own_better = np.count_nonzero(scores[:, own_states] > on_path[:, None], axis=1)
    lead = clip.log_likelihoods[word] - np.delete(clip.log_likelihoods, word).max(initial=-np.inf)
    rivals = np.log(np.clip(scores.shape[1], FEW_STATES, MANY_STATES))
    pace = np.log(len(inside) / model.word_models.usual_lengths[word])
    return MfccEvidence(
        gap=np.sqrt(gaps.mean()),
        worst_gap=np.sqrt(_running_means(gaps, round(PART_OF_STATES * len(gaps))).max()),
        rank=by_state(np.log1p(n_better)).mean() - rivals,
        own_rank=by_state(np.log1p(n_own_better)).mean() - np.log(max(len(own_states), FEW_STATES)),
        lead=np.tanh(2 * lead / len(inside) / clip.spread),
        misfit=bounded_mean(model.calibration.usual_score - on_path),
        strangeness=bounded_mean(model.calibration.usual_score - best),
        over_silence=bounded_mean(on_path - scores[:, 0]),
        sound_outside=np.sqrt(_share_outside(clip.frames.loudness, inside)),
        slow=max(pace, 0),
        fast=max(-pace, 0),
        background=1 - np.log(np.clip(clip.background, QUIET_LOUDNESS, 1)) / np.log(QUIET_LOUDNESS),
        echo=np.clip(model.calibration.usual_fall - clip.steepest_fall, 0, MOST_ECHO),
        alone=float(len(model.words) == 1),
        few_takes=max(model.summary.takes[word], 1) ** -0.5,
    )


def stream_evidence(
    stream: SecondStream, vectors: NDArray, similarities: NDArray, word: int
) -> StreamEvidence:
    own = stream.states_of(word)
    cosines = vectors @ stream.directions[own].T
    states = best_states(cosines)
    near_path = np.abs(states[:, None] - np.arange(cosines.shape[1])) <= 1
    of_states = np.where(near_path, cosines, 0).max(axis=0)
    cohort = reference().cohort_similarity(vectors)
    return StreamEvidence(
        similarity=max(similarities[word], 0),
        worst_part=_running_means(cosines[np.arange(len(states)), states], PART_VECTORS).min(),
        worst_states=_running_means(of_states, PART_VECTORS).min(),
        cohort=cohort,
        usual_cohort=reference().cohort_similarity(stream.directions[own]),
        runner_up=np.delete(similarities, word).max(initial=cohort),
        agreement=np.linalg.norm(stream.means[own], axis=1).mean(),
        over_decoys=float(np.sum(outline_of(vectors) * outline_of(stream.directions[own]), axis=1).mean())
        - stream.decoy_similarity(vectors),
    )


def _running_means(values: NDArray, width: int) -> NDArray:
    width = min(max(width, 1), len(values))
    return np.convolve(values, np.ones(width), "valid") / width


def _share_outside(loudness: NDArray, inside: NDArray) -> float:
    noticeable = np.maximum(loudness - NOTICEABLE_LOUDNESS, 0)
    return float(np.delete(noticeable, inside).sum() / (loudness.sum() + 1e-9))
