"""What a clip holds besides its word, whichever word that is. Stored models depend on these figures."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.features.pretrained import power_of

FAINTEST, LOUD = 1e-5, 0.3  # Of the peak.
ONSET_FRAMES, DECAY_FRAMES = 12, 15  # So much before and after the loud part may still be the word.
LEAST_FRAMES, UNSEEN_BELS = 6, -4.0  # A clip that is cut tighter counts as quiet on that side.


class Surroundings(NamedTuple):
    """In bels from the peak. Steady noise raises all three, talk mostly the second, and echo the third."""

    floor: float
    top_before: float
    floor_after: float


def surroundings_of(fine: NDArray) -> Surroundings:
    power = power_of(fine) + 1e-30
    shares = power / power.max()
    bels, loud = np.log10(shares + FAINTEST), np.flatnonzero(shares > LOUD)
    before, after = bels[: max(loud[0] - ONSET_FRAMES, 0)], bels[loud[-1] + DECAY_FRAMES :]
    return Surroundings(_quantile(bels, 0.1), _quantile(before, 0.9), _quantile(after, 0.15))


def _quantile(bels: NDArray, share: float) -> float:
    return float(np.sort(bels)[int(share * len(bels))]) if len(bels) >= LEAST_FRAMES else UNSEEN_BELS
