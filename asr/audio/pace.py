"""Faster or slower speech at the same pitch."""

import numpy as np

from asr.audio.samples import Audio

HOP_SECONDS = 0.0125
REACH_SECONDS = 0.00625  # Half the period of the lowest voice, so some piece is always in phase.


def at_pace(audio: Audio, pace: float) -> Audio:
    """WSOLA: overlap and add, taking each piece from where it best continues the last."""
    hop, reach = round(HOP_SECONDS * audio.sample_rate), round(REACH_SECONDS * audio.sample_rate)
    source, window = np.pad(audio.samples, (reach, 4 * hop + 2 * reach)), np.hanning(2 * hop + 1)[:-1]
    paced, start = np.zeros(int(len(audio.samples) / pace) + 2 * hop, np.float32), reach - hop
    for at in range(0, len(paced) - 2 * hop, hop):
        around = source[int(at * pace) :][: 2 * hop + 2 * reach]
        start = int(at * pace) + int(np.correlate(around, source[start + hop :][: 2 * hop]).argmax())
        paced[at : at + 2 * hop] += window * source[start:][: 2 * hop]
    return Audio(paced[: -2 * hop], audio.sample_rate)
