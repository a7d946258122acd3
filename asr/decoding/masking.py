"""Counting each frame for as much as it stands above the background. Stored models depend on these figures.

Where talk or clatter covers a soft sound, the frame says little of the word, however badly it fits.
"""

import numpy as np
from numpy.typing import NDArray

from asr.decoding.scores import away_from_loud
from asr.features import Frames

WORD_LOUDNESS, WORD_REACH_FRAMES = 0.4, 12  # Of the peak. A frame near one so loud is no background.
LEAST_BACKGROUND_FRAMES = 10  # A clip with fewer is all word.
BACKGROUND_QUANTILE = 0.7  # Talk has pauses, and its level is that of its syllables.
SILENT = 1e-4  # Keeps the silence around a clean word trusted.
LEAST_WEIGHT = 0.3
DEEPEST_MASKED, DEEPEST_CLEAR = 0.17, 1.9  # How far below the best state a score can lie, in spreads.


def background_of(frames: Frames) -> float:
    """The loudness of the steady noise and of any other sound away from the word, as a share of the peak."""
    away = away_from_loud(frames.loudness, WORD_LOUDNESS, WORD_REACH_FRAMES)
    if away.sum() < LEAST_BACKGROUND_FRAMES:
        return 0.0
    steady = 10 ** (-frames.signal_to_noise_db / 10) / 2
    return float(np.quantile(frames.loudness[away], BACKGROUND_QUANTILE) + steady)


def masked(scores: NDArray, loudness: NDArray, background: float, spread: float) -> NDArray:
    """Draw the scores of each covered frame toward its best one."""
    clear = ((loudness + SILENT) / (loudness + SILENT + background))[: len(scores), None]
    best = scores.max(axis=1, keepdims=True)
    deepest = spread * (DEEPEST_MASKED + (DEEPEST_CLEAR - DEEPEST_MASKED) * clear**2)
    return best - np.minimum(best - scores, deepest) * (LEAST_WEIGHT + (1 - LEAST_WEIGHT) * clear)
