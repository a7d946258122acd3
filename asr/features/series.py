"""Small sums over a value that each frame has, such as its loudness."""

import numpy as np
from numpy.typing import NDArray


def quantile(values: NDArray, share: float) -> float:
    """The nearest rank. On so few values, `np.quantile` spends most of its time on its options."""
    return float(np.sort(values)[int(share * (len(values) - 1) + 0.5)])


def running_mean(values: NDArray, width: int) -> NDArray:
    """Centred on each frame, with zeros beyond the ends."""
    return np.convolve(values, np.ones(width) / width)[(width - 1) // 2 :][: len(values)]


def stretches_of(frames: NDArray, longest_step: int = 1) -> list[NDArray]:
    """Rising frame numbers, cut wherever they leap further."""
    return np.split(frames, np.flatnonzero(np.diff(frames) > longest_step) + 1) if len(frames) else []


def away_from_loud(loudness: NDArray, loud: float, reach: int) -> NDArray:
    """Whether each frame has no loud one within so many frames."""
    return running_mean(loudness > loud, 2 * reach + 1) == 0
