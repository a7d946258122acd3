"""Running sound to vectors, with nothing cut out. Stored models depend on every figure here."""

import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.features.extent import Span
from asr.features.pretrained.network import STEP_FRAMES, Embedder
from asr.features.pretrained.reference import unit
from asr.features.pretrained.words import SILENCE_LEVEL, log_mel, power_of
from asr.support.jit import kernel

FILLER_FILE = Path(__file__).with_name("filler.npz")
# A word is followed by the windows that end from this long after its start to this long after its end.
# Earlier ones hold mostly what went before it, and later ones would delay the answer.
LAGS = Span(30, 27)
# The network hears alike over 50 dB of gain, so the level need only follow slowly. It lies above the mean
# of the recent decibels, and never far below a recent peak.
MEMORY_FRAMES, ABOVE_MEAN, BELOW_PEAK, PEAK_DECAY = 300, 30.0, 0.03, 0.995


class Filler(NamedTuple):
    """Made by `scripts/make_filler.py`."""

    mean: NDArray
    whitening: NDArray


@cache
def filler() -> Filler:
    with np.load(FILLER_FILE) as arrays:
        return Filler(arrays["mean"], arrays["whitening"])


class RunningEmbedder:
    def __init__(self) -> None:
        self._embedder = Embedder(SILENCE_LEVEL)
        self._memory = np.zeros(3)

    def push(self, fine: NDArray) -> NDArray:
        """Unit vectors. Ordinary speech has a mean of zero in them, and so a mean cosine of zero with any."""
        return unit((self.push_raw(fine) - filler().mean) @ filler().whitening)

    def push_raw(self, fine: NDArray) -> NDArray:
        levels = np.empty(len(fine))
        _follow_level(power_of(fine), self._memory, levels)
        return self._embedder.push(log_mel(fine, levels[:, None]))


@kernel
def _follow_level(power: NDArray, memory: NDArray, levels: NDArray) -> None:
    n_frames, mean_log, peak = memory[0], memory[1], memory[2]
    for t in range(len(power)):
        peak = max(peak * PEAK_DECAY, power[t], 1e-30)
        n_frames = min(n_frames + 1, MEMORY_FRAMES)
        mean_log += (math.log(max(power[t], 1e-6 * peak)) - mean_log) / n_frames
        levels[t] = max(ABOVE_MEAN * math.exp(mean_log), BELOW_PEAK * peak)
    memory[0], memory[1], memory[2] = n_frames, mean_log, peak


def vectors_following(word: Span) -> slice:
    first, last = ((frame + lag) // STEP_FRAMES for frame, lag in zip(word, LAGS, strict=True))
    return slice(first, max(first, last) + 1)


def word_followed_by(first_vector: int, last_vector: int) -> Span:
    middle = STEP_FRAMES // 2
    start = STEP_FRAMES * first_vector + middle - LAGS.start_frame
    return Span(max(start, 0), STEP_FRAMES * last_vector + middle - LAGS.end_frame)
