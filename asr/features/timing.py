"""Cutting short a pause inside a phrase, or a sound held long. Neither changes what was said."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asr.features.cepstra import Frames
from asr.features.series import stretches_of


@dataclass(frozen=True)
class TimingOptions:
    """Levels are shares of the peak power."""

    pause_frames: int = 10
    """What is kept of a pause: as long as the closure of a stop."""
    longest_pause_frames: int = 50
    """A longer one lies between two utterances."""
    pause_level: float = 0.004
    speech_level: float = 0.12
    speech_frames: int = 6
    """A pause has so many frames this loud on each side, which a click or soft talk has not."""
    held_frames: int = 50
    """What is kept of a steady sound. No phone of a word lasts longer."""
    steady_db: float = 2.5
    steady_frames: int = 16
    """A sound is steady if its spectrum changes less than this from one such stretch to the next."""


OPTIONS = TimingOptions()


def frames_to_keep(power: NDArray, frames: Frames) -> NDArray:
    """The numbers of all the frames but those in the middle of a pause or of a held sound."""
    is_kept, is_speech = np.ones(len(power), bool), frames.loudness > OPTIONS.speech_level
    for pause in _pauses(frames, is_speech):
        is_kept[_middle(pause, OPTIONS.pause_frames)] = False
    for held in _steady_stretches(power, is_speech):
        is_kept[_middle(held, OPTIONS.held_frames)] = False
    return np.flatnonzero(is_kept)


def _middle(stretch: NDArray, n_kept: int) -> NDArray:
    return stretch[n_kept // 2 : -n_kept // 2]


def _pauses(frames: Frames, is_speech: NDArray) -> list[NDArray]:
    noise = min(10 ** (-frames.signal_to_noise_db / 10), OPTIONS.speech_level)
    is_quiet = frames.loudness < max(OPTIONS.pause_level, noise / 2)
    before = np.cumsum(is_speech)
    is_inside = np.minimum(before, before[-1] - before) >= OPTIONS.speech_frames
    pauses = stretches_of(np.flatnonzero(is_quiet & is_inside))
    return [pause for pause in pauses if len(pause) <= OPTIONS.longest_pause_frames]


def _steady_stretches(power: NDArray, is_speech: NDArray) -> list[NDArray]:
    width = OPTIONS.steady_frames
    if is_speech.sum() <= OPTIONS.held_frames:
        return []
    sums = np.cumsum(power, axis=0, dtype=np.float64)
    means = sums[width:] - sums[:-width]
    levels = 10 * np.log10(means + 0.01 * means.max(axis=1, keepdims=True) + 1e-30)  # The strong bands.
    change = np.sqrt(np.square(levels[width:] - levels[:-width]).mean(axis=1))
    is_steady = np.pad(change < OPTIONS.steady_db, width)
    return stretches_of(np.flatnonzero(is_steady & is_speech))
