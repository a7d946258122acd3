"""A live stream's frames, as they become whole."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from asr.audio import Chunk, Converter
from asr.audio.samples import checked_rate
from asr.features.spectrum import FRAME_SECONDS, WINDOW_SECONDS, Spectra, bandwidth_of, spectra_of_frames

BLOCK_FRAMES = 8  # Fewer at a time would cost more in calls than in arithmetic; more would delay a word.
MOST_FRAMES = 400  # At a time, so that a huge chunk needs no more memory than a small one.


class SpectraStream:
    """Frame t is centred on t × 10 ms, as in a clip."""

    def __init__(self, sample_rate: float) -> None:
        self.bandwidth = bandwidth_of(checked_rate(sample_rate))
        rate = self.bandwidth.sample_rate
        self._converter = Converter(sample_rate, rate)
        self._hop, self._size = round(FRAME_SECONDS * rate), round(WINDOW_SECONDS * rate)
        self._waiting: NDArray = np.zeros(self._size // 2, np.float32)

    def push(self, chunk: Chunk, least_frames: int = BLOCK_FRAMES) -> Iterator[Spectra]:
        """Nothing comes until `least_frames` are whole."""
        return self._blocks(self._converter.push(chunk), least_frames)

    def flush(self, n_silent_frames: int) -> Iterator[Spectra]:
        """What is left, and then some silence."""
        silence = np.zeros((n_silent_frames + BLOCK_FRAMES) * self._hop + self._size, np.float32)
        return self._blocks(np.concatenate([self._converter.flush(), silence]), BLOCK_FRAMES)

    def _blocks(self, samples: NDArray, least_frames: int) -> Iterator[Spectra]:
        samples = np.concatenate([self._waiting, samples])
        n_whole = max(0, (len(samples) - self._size) // self._hop + 1)
        n_frames = n_whole - n_whole % BLOCK_FRAMES if n_whole >= least_frames else 0
        self._waiting = samples[n_frames * self._hop :]
        if not n_frames:
            return iter(())
        frames = as_strided(samples, (n_frames, self._size), (self._hop * samples.itemsize, samples.itemsize))
        blocks = (frames[first : first + MOST_FRAMES] for first in range(0, n_frames, MOST_FRAMES))
        return (spectra_of_frames(b - b.mean(axis=1, keepdims=True), self.bandwidth) for b in blocks)
