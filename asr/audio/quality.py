"""What a speaker should fix before the next take."""

import numpy as np

from asr.audio.samples import Audio, Samples

_FRAME_SECONDS = 0.02
_SILENCE_DB = -100.0
_FAINT_DB = -45.0
_LEAST_CONTRAST_DB = 15.0
_FULL_SCALE = 0.99
_CLIPPED_SECONDS = 0.0005


def level_db(samples: Samples) -> float:
    """Power relative to full scale, without any DC offset."""
    return float(_decibels(samples.var())) if len(samples) else _SILENCE_DB


def peak_db(audio: Audio) -> float:
    """The level of the loudest 20 ms."""
    return float(_frame_levels(audio).max(initial=_SILENCE_DB))


def take_warnings(audio: Audio) -> list[str]:
    """Faults of one take, each with its remedy. The take must have some room noise around its word."""
    levels = _frame_levels(audio)
    if levels.max(initial=_SILENCE_DB) < _FAINT_DB:
        return ["the take is nearly silent; move closer or turn the microphone up"]
    warnings = []
    if np.count_nonzero(np.abs(audio.samples) >= _FULL_SCALE) > _CLIPPED_SECONDS * audio.sample_rate:
        warnings.append("the take is clipped; move back or turn the microphone down")
    if levels.max() - np.percentile(levels, 10) < _LEAST_CONTRAST_DB:
        warnings.append("the room is loud; move closer or find a quieter place")
    return warnings


def _frame_levels(audio: Audio) -> np.ndarray:
    size = round(_FRAME_SECONDS * audio.sample_rate)
    return _decibels(audio.samples[: len(audio.samples) // size * size].reshape(-1, size).var(axis=1))


def _decibels(power: np.ndarray | np.floating) -> np.ndarray:
    return 10 * np.log10(np.maximum(power, 10 ** (_SILENCE_DB / 10)))
