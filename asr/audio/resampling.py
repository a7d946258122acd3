"""Changing the rate of a live stream.

soxr's own stream holds back up to 160 ms, which is most of the time there is to report a word.
This polyphase filter has the same pass band and holds back about 20 ms.
"""

import math

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view

from asr.audio.samples import Samples

_CUTOFF = 0.955  # of the lower Nyquist frequency
_REACH = 64  # samples at the lower rate, to either side
_KAISER_BETA = 9.0
_FEWEST_OUTPUTS = 32
_LONGEST_PERIOD_SECONDS = 0.04


class Polyphase:
    """Every `step` inputs give the same number of outputs, by the same matrix."""

    def __init__(self, rate: int, target_rate: int) -> None:
        periods = math.gcd(rate, target_rate)
        repeats = math.ceil(_FEWEST_OUTPUTS * periods / target_rate)
        self._step, outputs = repeats * rate // periods, repeats * target_rate // periods
        shrink = min(1, target_rate / rate)
        self._margin = math.ceil(_REACH / shrink)

        inputs = np.arange(-self._margin, self._step + self._margin)
        distance = shrink * (inputs[:, None] - np.arange(outputs) * rate / target_rate)
        window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(0, 1 - (distance / _REACH) ** 2)))
        taps = np.sinc(_CUTOFF * distance) * window * (np.abs(distance) < _REACH)
        self._matrix = (taps / taps.sum(axis=0)).astype(np.float32)
        self._waiting = np.zeros(self._margin, np.float32)

    def resample_chunk(self, samples: Samples, last: bool = False) -> Samples:
        span, outputs = self._matrix.shape
        samples = np.concatenate([self._waiting, samples])
        owed = round((len(samples) - self._margin) * outputs / self._step)
        if last:
            samples = np.pad(samples, (0, span))
        if len(samples) < span:
            self._waiting = samples
            return np.empty(0, np.float32)
        windows = sliding_window_view(samples, span)[:: self._step]
        self._waiting = samples[len(windows) * self._step :]
        # One product per window, because a single large product would round differently for each chunk size.
        return (windows[:, None] @ self._matrix).ravel()[:owed]


def stream_resampler(rate: int, target_rate: int) -> "Polyphase | soxr.ResampleStream":
    """Unusual rates, whose samples seldom line up, would need a huge matrix and are left to soxr."""
    if math.gcd(rate, target_rate) * _LONGEST_PERIOD_SECONDS >= 1:
        return Polyphase(rate, target_rate)
    return soxr.ResampleStream(rate, target_rate, 1, dtype="float32")
