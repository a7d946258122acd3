"""Random settings for the copies of a take, with a row per copy.

If one word's few copies were noisier than another's, noise would become that word's mark. So each
setting is spread evenly over the copies, and equal generators give equal settings, whatever the takes.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray


def uniform(low: float, high: float, shape: tuple[int, ...], rng: Generator) -> NDArray:
    """Down each column, one value from each equal part of the range. `rng` moves on alike for any shape."""
    own = rng.spawn(1)[0]
    return low + (high - low) * (own.random(shape).argsort(axis=0) + own.random(shape)) / max(shape[0], 1)


def normal(shape: tuple[int, ...], rng: Generator) -> NDArray:
    share = uniform(0, 1, shape, rng)
    return 4.91 * (share**0.14 - (1 - share) ** 0.14)  # Tukey's approximation to the normal quantile.


def gain(decibels: NDArray | float) -> NDArray:
    return np.asarray(10 ** (decibels / 10), np.float32)


def interpolation(positions: NDArray, size: int) -> NDArray:
    """Weights that read a row of `size` values at these positions, shape (..., size, positions)."""
    return np.maximum(0, 1 - np.abs(positions[..., None, :] - np.arange(size)[:, None])).astype(np.float32)


def curves(n: int, length: int, knots: int, rng: Generator) -> NDArray:
    """Random lines through standard normal knots, shape (n, length)."""
    return normal((n, knots), rng) @ interpolation(np.linspace(0, knots - 1, length), knots)
