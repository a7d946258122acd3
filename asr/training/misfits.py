"""Finding the sentences that will not align with their transcripts."""

import logging
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from asr.acoustic import N_SILENCES
from asr.errors import CorpusError
from asr.hmm.emissions import Emissions
from asr.support.parallel import pieces
from asr.training.takes import Take
from asr.training.units import Units

logger = logging.getLogger(__name__)

# A wrong transcript's misfit lies beyond all of these. A rare word or a cough must stay within one.
DEVIATIONS, RATIO = 7.0, 3.0  # Above the median sentence's, and times that.
LEAST_MISFIT = 4.0  # Nats per frame.
DEVIATIONS_PER_MEDIAN = 1.48  # Turns a median absolute deviation into a standard one.
FRAMES_AT_ONCE = 200  # Bounds the memory of scoring every state.


def well_aligned(takes: Sequence[Take], units: Units) -> list[int]:
    """The numbers of the sentences to keep. The others are named."""
    misfits = np.array([_misfit(units.models.emissions, one.features, one.states) for one in units.labelled])
    possible = misfits[misfits < np.inf]
    if not len(possible):
        raise CorpusError("no recording is long enough for its transcript")
    usual = np.median(possible)
    deviation = DEVIATIONS_PER_MEDIAN * np.median(np.abs(possible - usual))
    fits = misfits <= max(usual + DEVIATIONS * deviation, RATIO * usual, LEAST_MISFIT)
    for index in np.flatnonzero(~fits).tolist():
        fault = "is too short for" if misfits[index] == np.inf else "does not sound like"
        logger.warning(f"skipped {takes[index].name}: it {fault} its transcript, {takes[index].word[:60]!r}")
    return np.flatnonzero(fits).tolist()


def _misfit(emissions: Emissions, features: NDArray, states: NDArray) -> float:
    """Per frame of speech, how far the path through `states` falls short of each frame's best state."""
    shortfall, n_speech = 0.0, 0
    for frames in pieces(range(len(states)), FRAMES_AT_ONCE):
        scores, path = emissions.log_scores(features[frames]), states[frames]
        shortfall += (scores.max(axis=1) - scores[np.arange(len(path)), path]).sum()
        n_speech += int(((path >= N_SILENCES) | (scores.argmax(axis=1) >= N_SILENCES)).sum())
    return shortfall / n_speech if n_speech else np.inf
