"""The power of each frame of a stream in a few bands, and the noise floor beneath it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.audio.samples import Samples

BLOCK = 4  # Frames decided at once. Blocks are counted from the stream's start, so chunk size cannot matter.
BAND_EDGES_HZ = (150, 400, 650, 950, 1300, 1750, 2300, 3000, 3800)
CLICK = 2  # A median over twice this many frames and one more removes clicks and crackle.
# In each band, the floor is the top of the quietest pause in the last 2.4 s, so that it clears a noise
# that flutters. It stays near the quietest moment, or talk with no pauses would become the floor.
PAUSE, MEMORY, SMOOTHING, FLUTTER_DB = 40, 240, 12, 9.0
SILENCE = 1e-11  # Power below the last bit of 16-bit audio.


class Measured(NamedTuple):
    """Both have shape (frames, bands)."""

    power: NDArray
    noise_floor: NDArray


def decibels_above(power: NDArray, floor: NDArray) -> NDArray:
    """The root mean square over the bands."""
    return np.sqrt((np.maximum(10 * np.log10(power / floor), 0) ** 2).mean(axis=-1))


class Meter:
    """Measures each frame against a noise floor that follows the room."""

    def __init__(self, sample_rate: int, hop: int) -> None:
        self._hop, self._window = hop, np.hanning(2 * hop).astype(np.float32) / hop
        edges = np.array([hz for hz in BAND_EDGES_HZ if hz < sample_rate / 2])
        self._edges = np.rint(edges * 2 * hop / sample_rate).astype(int)
        self.n_bands = len(edges) - 1
        self._samples = np.zeros(0, np.float32)
        self._powers: NDArray = np.zeros((0, self.n_bands), np.float32)
        self._levels = np.full((MEMORY // BLOCK - 1, 2, self.n_bands), np.inf, np.float32)

    def measure(self, samples: Samples) -> Measured:
        """Each new frame, `CLICK` frames late."""
        self._samples = np.concatenate([self._samples, samples])
        n_frames = (len(self._samples) // self._hop - 1) // BLOCK * BLOCK
        if n_frames <= 0:
            return Measured(self._powers[:0], self._powers[:0])
        frames = _windows(self._samples, 2 * self._hop)[:: self._hop][:n_frames]
        self._samples = self._samples[n_frames * self._hop :]
        spectra = np.fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * self._window)
        new = np.add.reduceat(spectra.real**2 + spectra.imag**2, self._edges, axis=1)[:, :-1] + SILENCE

        earlier = self._powers if len(self._powers) else np.tile(new[:BLOCK], (PAUSE // BLOCK, 1))
        powers = np.concatenate([earlier, new])
        self._powers = powers[-PAUSE:]
        steady = np.sort(_windows(powers, 2 * CLICK + 1), axis=2)[..., CLICK]
        # Each block looks back over a pause's length, for its mean and for its highest level.
        stretches = _windows(steady, PAUSE - 2 * CLICK)[BLOCK::BLOCK]
        means = sum(stretches[..., -lag] for lag in range(1, SMOOTHING + 1)) / np.float32(SMOOTHING)
        recent = np.concatenate([self._levels, np.stack([means, stretches.max(axis=2)], axis=1)])
        self._levels = recent[-len(self._levels) :]
        lowest_mean, lowest_top = _windows(recent, len(self._levels) + 1).min(axis=3).swapaxes(0, 1)
        floors = np.minimum(lowest_top, lowest_mean * 10 ** (FLUTTER_DB / 10))
        return Measured(steady[-n_frames:], np.repeat(floors, BLOCK, axis=0))


def _windows(array: NDArray, size: int) -> NDArray:
    """`sliding_window_view` along the first axis, without its checks, which outweigh a live chunk's sums."""
    array = np.ascontiguousarray(array)
    shape, strides = (len(array) - size + 1, *array.shape[1:], size), (*array.strides, array.strides[0])
    return np.ndarray(shape, array.dtype, array, 0, strides)
