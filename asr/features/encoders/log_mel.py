"""Whisper's input: 80 mel bands every 10 ms, here with the loudest speech brought to one level."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from asr.features.series import running_mean
from asr.features.spectrum import windows_of

RATE, WINDOW, HOP, N_BANDS = 16_000, 400, 160, 80
RUMBLE_BANDS, LEVEL_FRAMES = 3, 20  # A sound's level is that of its loudest 200 ms, above 130 Hz.
USUAL_LEVEL = 8.0  # Of speech with an RMS of 0.1.
FLOOR = 2e-6  # It hides the difference between a quiet room and digital silence.


def mel_power(samples: NDArray) -> NDArray:
    """Shape (frames, 80), as Whisper's own front end gives it."""
    window, bank = _window_and_bank()
    spectra = np.fft.rfft(windows_of(samples, WINDOW, HOP)[: len(samples) // HOP] * window)
    return (np.square(spectra.real) + np.square(spectra.imag)) @ bank


def loudness_of(power: NDArray) -> NDArray:
    return power[:, RUMBLE_BANDS:].sum(axis=1, dtype=np.float64)


def level_of(power: NDArray) -> float:
    return float(running_mean(loudness_of(power), min(LEVEL_FRAMES, len(power))).max()) + 1e-30


def log_mel(power: NDArray, level: float | NDArray) -> NDArray:
    return ((np.log10(power.astype(np.float64) * (USUAL_LEVEL / level) + FLOOR) + 4) / 4).astype(np.float32)


@cache
def _window_and_bank() -> tuple[NDArray, NDArray]:
    """Slaney's mel scale is linear up to 1 kHz, which is 15 mels, and logarithmic above."""
    log_step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(RATE / 2 / 1000) / log_step, N_BANDS + 2)
    edges = np.where(mels < 15, mels * 1000 / 15, 1000 * np.exp((mels - 15) * log_step))
    hertz = np.fft.rfftfreq(WINDOW, 1 / RATE)
    bands = [
        np.interp(hertz, edges[b : b + 3], [0, 2 / (edges[b + 2] - edges[b]), 0]) for b in range(N_BANDS)
    ]
    return np.hanning(WINDOW + 1)[:-1].astype(np.float32), np.column_stack(bands).astype(np.float32)
