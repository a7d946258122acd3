"""Telling a chime or a beep from speech."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from asr.audio.samples import Audio

# While a note lasts, a few steady partials hold nearly all of its power. A voice glides, and has dozens.
NOTE_SECONDS, TONAL_BINS, TONAL_SHARE = 0.1, 6, 0.9
HIGHEST_HZ = 4_000  # Above it there is mostly the room's hiss, which would hide a soft chime.


def is_tonal(audio: Audio) -> bool:
    emphasised = np.diff(audio.samples)  # Or the lowest harmonic of a voice would outweigh all the others.
    size = min(round(NOTE_SECONDS * audio.sample_rate), len(emphasised))
    if size < 2:
        return False
    windows = sliding_window_view(emphasised, size)[:: size // 2] * np.hanning(size)
    spectra = np.fft.rfft(windows)[:, : size * HIGHEST_HZ // audio.sample_rate]
    power = np.sort(np.square(np.abs(spectra)), axis=1)
    shares = power[:, -TONAL_BINS:].sum(axis=1) / (power.sum(axis=1) + 1e-30)
    return bool(np.median(shares) > TONAL_SHARE)
