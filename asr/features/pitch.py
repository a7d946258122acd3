"""The pitch of a voice, by normalised autocorrelation (Boersma 1993) and a Viterbi path through it."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.audio import Audio
from asr.features.spectrum import windows_of

STEP_SECONDS, WINDOW_SECONDS = 0.02, 0.048
LOWEST_HZ, SEMITONES = 65.0, np.arange(0, 36, 0.5)  # Up to 505 Hz.
HARMONICS_HZ = 50, 1400
OCTAVE_BONUS = 0.04  # Twice a period is a period too, so of equal peaks the highest pitch must win.
LEAP_COST = 0.04  # For each semitone between two steps, in units of correlation.


class Pitch(NamedTuple):
    """Each has a value for every `STEP_SECONDS`."""

    semitones: NDArray
    """Above `LOWEST_HZ`."""
    periodicity: NDArray
    """Near 1 in a vowel, and below 0.5 in a hiss."""
    power: NDArray


def pitch_of(audio: Audio) -> Pitch:
    window, bins, cosines = _analysis(audio.sample_rate)
    frames = windows_of(audio.samples, len(window), round(STEP_SECONDS * audio.sample_rate))
    power = np.square(np.abs(np.fft.rfft(frames * window, 4 * len(window) // 3)[:, bins]), dtype=np.float64)
    total = power.sum(axis=1) + 1e-30
    flattened = power**0.7  # Or one harmonic on a formant would pass for the fundamental.
    correlation = flattened @ cosines / (flattened.sum(axis=1, keepdims=True) + 1e-30)
    weight = (total / total.max())[:, None] ** 0.25
    path = hmm.viterbi(_leaps(), weight * (correlation + OCTAVE_BONUS * SEMITONES / 12)).states
    return Pitch(SEMITONES[path], correlation[np.arange(len(path)), path], total)


@cache
def _analysis(rate: int) -> tuple[NDArray, slice, NDArray]:
    """The window, the bins in use, and the cosines that turn their power into a correlation at each pitch."""
    window = np.hanning(round(WINDOW_SECONDS * rate)).astype(np.float32)
    hertz = np.fft.rfftfreq(4 * len(window) // 3, 1 / rate)
    bins, periods = slice(*np.searchsorted(hertz, HARMONICS_HZ)), 1 / (LOWEST_HZ * 2 ** (SEMITONES / 12))
    of_window = np.correlate(window, window, "full")[len(window) - 1 :]
    taper = of_window[np.rint(periods * rate).astype(int)] / of_window[0]
    return window, bins, np.cos(2 * np.pi * np.outer(hertz[bins], periods)) / taper


@cache
def _leaps() -> hmm.Graph:
    source, target = np.indices((len(SEMITONES),) * 2).reshape(2, -1)
    cost, anywhere = LEAP_COST * np.abs(SEMITONES[source] - SEMITONES[target]), np.zeros(len(SEMITONES))
    return hmm.Graph(source, target, -cost, anywhere, anywhere, np.arange(len(SEMITONES)))
