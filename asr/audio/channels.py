"""Several channels to one.

A plain mean cancels a channel against its inverted twin and halves the level beside a dead one.
So each channel is weighted by its regression on the loudest: 1 for a twin, -1 for an inverted
twin, 0 for a dead or unrelated channel.
"""

import numpy as np
from numpy.typing import NDArray

_BLOCK_SECONDS = 0.01
_MEMORY_SECONDS = 2.0


def mix(frames: NDArray[np.float32]) -> NDArray[np.float32]:
    """(frames, channels) to (frames,)."""
    if frames.shape[1] == 1 or len(frames) < 2:
        return np.ascontiguousarray(frames[:, 0])
    return frames @ _weights(_scatter(frames))


class RunningMixer:
    """`mix` for a stream. It works in fixed blocks, so the output does not depend on chunk sizes."""

    def __init__(self, sample_rate: int, channels: int) -> None:
        self.channels = channels
        self._block = round(_BLOCK_SECONDS * sample_rate)
        self._waiting = np.empty((0, channels), np.float32)
        self._scatter = np.zeros((channels, channels))
        self._weights = np.zeros(channels, np.float32)

    def push(self, frames: NDArray[np.float32]) -> NDArray[np.float32]:
        if self.channels == 1:
            return np.ascontiguousarray(frames[:, 0])
        frames = np.concatenate([self._waiting, frames])
        whole = len(frames) - len(frames) % self._block
        self._waiting = frames[whole:]
        blocks = frames[:whole].reshape(-1, self._block, self.channels)
        return np.array([self._mix(block) for block in blocks], np.float32).ravel()

    def flush(self) -> NDArray[np.float32]:
        rest, self._waiting = self._waiting, self._waiting[:0]
        return self._mix(rest) if len(rest) else rest[:, 0]

    def _mix(self, block: NDArray[np.float32]) -> NDArray[np.float32]:
        self._scatter = (1 - _BLOCK_SECONDS / _MEMORY_SECONDS) * self._scatter + _scatter(block)
        weights = _weights(self._scatter)
        # The output must not change sign in the middle of a word when another channel takes the lead.
        self._weights = -weights if weights @ self._weights < 0 else weights
        return block @ self._weights


def _scatter(frames: NDArray[np.float32]) -> NDArray[np.float64]:
    # Differencing removes offsets and most hum, which could make a dead channel the loudest.
    changes = np.diff(frames.astype(np.float64), axis=0)
    return changes.T @ changes


def _weights(scatter: NDArray[np.float64]) -> NDArray[np.float32]:
    loudest = scatter.diagonal().argmax()
    if scatter[loudest, loudest] < 1e-30:
        return np.full(len(scatter), 1 / len(scatter), np.float32)
    slopes = scatter[loudest] / scatter[loudest, loudest]
    # Of inverted twins, the first keeps its sign.
    slopes *= np.sign(slopes[np.argmax(np.abs(slopes) > 0.5)])
    return (slopes / (slopes @ slopes)).astype(np.float32)
