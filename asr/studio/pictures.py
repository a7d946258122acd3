"""Sound, reduced to the few numbers that the page draws."""

import numpy as np
from numpy.typing import NDArray

from asr.acoustic import Model
from asr.audio import Audio
from asr.decoding import Match

WAVEFORM_BARS = 32
RANGE_DB = 50
MARGIN = 12  # Frames shown on either side of the word.


def waveform(audio: Audio, n_bars: int = WAVEFORM_BARS) -> list[int]:
    """Peaks, as percentages of the highest."""
    peaks = np.array([np.abs(part).max(initial=0) for part in np.array_split(audio.samples, n_bars)])
    return np.rint(100 * peaks / max(peaks.max(), 1e-4)).astype(int).tolist()


def alignment(model: Model, power: NDArray, match: Match) -> dict[str, list]:
    """For each frame, its bands from 0 to 255, and its state: counted from 1, with 0 for silence."""
    start, end = match.extent
    shown = slice(max(0, start - MARGIN), min(end + MARGIN, len(match.states)))
    states = model.word_models.numbered_within(match.word, match.states)
    decibels = 10 * np.log10(np.maximum(power[shown] / power.max(), 10 ** (-RANGE_DB / 10)))
    levels = np.rint(255 * (1 + decibels / RANGE_DB)).astype(int)
    return {"spectrogram": levels.tolist(), "states": states[shown].tolist()}
