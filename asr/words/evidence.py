"""Signs that the best word was really spoken. Stored calibrations depend on every figure here.

The posterior among the taught words is no such sign: any sound at all is nearest to one of them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.features import Frames

WORST_STRETCH = 12  # Frames.
LARGEST_LEAD = 50.0
NOTICEABLE_LOUDNESS = 0.05
CLEAN_DB = 40.0


class Evidence(NamedTuple):
    """More of each speaks for the word, except of the last, which only tells the conditions.

    A frame's rank is the number of states, in any word, that fit it better than the state it is aligned
    with. Ranks mean the same for every kind of model, and change less in noise than scores do.
    """

    rank_by_state: float
    """Averaged within each state first, so that a hurried, ill-fitting part counts in full."""
    rank_by_loudness: float
    worst_rank: float
    """Of the worst stretch, which gives away a word that differs in one syllable."""
    lead: float
    """Over the runner-up, per frame."""
    fit: float
    fit_above_average: float
    nothing_else: float
    """Falls with the share of the sound that lies outside the word, as in running speech."""
    not_slow: float
    not_fast: float
    signal_to_noise_db: float


def weigh(
    frames: Frames, states: NDArray, on_path: NDArray, scores: NDArray, lead: float, usual_length: float
) -> Evidence:
    """`states` is the best path, in which silence is 0, and `on_path` its score in each frame."""
    inside = np.flatnonzero(states)
    scores, on_path = scores[inside], on_path[inside]
    # Roots tame the long tails, so that one linear rule serves.
    rank = (1.0 + np.count_nonzero(scores > on_path[:, None], axis=1)) ** 0.25
    weights = frames.loudness[inside] ** 0.25 + 1e-3
    weights /= weights.sum()
    _, visit, lengths = np.unique(states[inside], return_inverse=True, return_counts=True)
    stretch = min(WORST_STRETCH, len(inside))
    noticeable = np.maximum(frames.loudness.astype(np.float64) - NOTICEABLE_LOUDNESS, 0)
    outside = max(0.0, noticeable.sum() - noticeable[inside].sum()) / (frames.loudness.sum() + 1e-9)
    lead = float(np.clip(lead / len(inside), -LARGEST_LEAD, LARGEST_LEAD))
    pace = np.log(len(inside) / usual_length)
    return Evidence(
        rank_by_state=-(np.bincount(visit, rank) / lengths).mean(),
        rank_by_loudness=-rank @ weights,
        worst_rank=-np.convolve(rank, np.ones(stretch), "valid").max() / stretch,
        lead=np.sign(lead) * np.sqrt(abs(lead)),
        fit=on_path @ weights,
        fit_above_average=(on_path - scores.mean(axis=1)) @ weights,
        nothing_else=-np.sqrt(outside),
        not_slow=-max(pace, 0),
        not_fast=min(pace, 0),
        signal_to_noise_db=min(frames.signal_to_noise_db, CLEAN_DB),
    )
