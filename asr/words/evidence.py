"""Signs that the best word was really spoken. Stored calibrations depend on every figure here.

The posterior among the taught words is no such sign: any sound at all is nearest to one of them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.features import Frames

CLEAR_MARGIN = 8.0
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
    frame_margin: float
    """How often, and how clearly, the word's state beats the best state of any other word."""
    lead: float
    """Over the runner-up word, per frame."""
    fit: float
    """The scores themselves. A small vocabulary has too few states for ranks alone to tell."""
    nothing_else: float
    """Falls with the share of the sound that lies outside the word, as in running speech."""
    not_slow: float
    not_fast: float
    signal_to_noise_db: float


def weigh(
    frames: Frames, states: NDArray, scores: NDArray, own: slice, lead: float, usual_length: float
) -> Evidence:
    """`states` is the best path, in which silence is 0. `own` are the word's columns in `scores`."""
    inside = np.flatnonzero(states)
    scores, on_path = scores[inside], scores[inside, states[inside]]
    # Roots tame the long tails, so that one linear rule serves.
    rank = (1.0 + np.count_nonzero(scores > on_path[:, None], axis=1)) ** 0.25
    weights = frames.loudness[inside] ** 0.25 + 1e-3
    weights /= weights.sum()
    _, visit, lengths = np.unique(states[inside], return_inverse=True, return_counts=True)
    scores[:, own] = -np.inf
    noticeable = np.maximum(frames.loudness.astype(np.float64) - NOTICEABLE_LOUDNESS, 0)
    outside = max(0.0, noticeable.sum() - noticeable[inside].sum()) / (frames.loudness.sum() + 1e-9)
    lead = float(np.clip(lead / len(inside), -LARGEST_LEAD, LARGEST_LEAD))
    pace = np.log(len(inside) / usual_length)
    return Evidence(
        rank_by_state=-(np.bincount(visit, rank) / lengths).mean(),
        rank_by_loudness=-rank @ weights,
        frame_margin=np.tanh((on_path - scores.max(axis=1)) / CLEAR_MARGIN) @ weights,
        lead=np.sign(lead) * np.sqrt(abs(lead)),
        fit=on_path @ weights,
        nothing_else=-np.sqrt(outside),
        not_slow=-max(pace, 0),
        not_fast=min(pace, 0),
        signal_to_noise_db=min(frames.signal_to_noise_db, CLEAN_DB),
    )
