"""Where in a clip the word is, judged by loudness alone."""

import numpy as np
from numpy.typing import NDArray

from asr.features import Frames

EDGE_DB = -36.0  # A word reaches as far as it stays above this, relative to its peak,
NOISE_MARGIN_DB = -6.0  # and above this, relative to the noise,
LONGEST_GAP = 20  # with no gap of more frames than this.
PART, LONGEST_PAUSE = 0.05, 70  # Sound with this share of the energy may join it across this many frames.
SHORTEST_WORD = 5
FAINTEST_POWER = 1e-13  # Less than the rounding noise of 16-bit audio, by a wide margin.
STEADY_NOISE_DB = -9.0  # Noise alone rises no further above its own level.


def word_span(power: NDArray, frames: Frames) -> tuple[int, int]:
    """The frames of the loudest stretch of sound; an empty span where there is none."""
    if power.max() < FAINTEST_POWER or frames.signal_to_noise_db < STEADY_NOISE_DB:
        return 0, 0
    edge_db = min(max(EDGE_DB, NOISE_MARGIN_DB - frames.signal_to_noise_db), -6)
    loud = np.flatnonzero(frames.loudness > 10 ** (edge_db / 10))
    if not len(loud):
        return 0, 0
    stretches = np.split(loud, np.flatnonzero(np.diff(loud) > LONGEST_GAP) + 1)
    energies = np.array([frames.loudness[stretch].sum() for stretch in stretches])
    start, end = (int(frame) for frame in stretches[energies.argmax()][[0, -1]])
    # A phrase such as "lights off" may hold a real pause. A click or a breath is too slight to join it.
    parts = [part for part, energy in zip(stretches, energies, strict=True) if energy > PART * energies.max()]
    for part in sorted(parts, key=lambda part: abs(part[0] - start)):
        if max(part[0] - end, start - part[-1]) <= LONGEST_PAUSE and len(part) >= 2 * SHORTEST_WORD:
            start, end = min(start, int(part[0])), max(end, int(part[-1]))
    return (start, end + 1) if end + 1 - start >= SHORTEST_WORD else (0, 0)
