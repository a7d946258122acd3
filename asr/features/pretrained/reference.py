"""What made-up words in synthetic voices have shown about the network's vectors.

`scripts/make_reference.py` made `reference.npz`. Stored models depend on it, so it never changes.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

FILE = Path(__file__).with_name("reference.npz")
N_OUTLINE_POINTS = 8
NEAREST_SHARE = 0.05  # Of the cohort. Its very nearest word may be the spoken one by chance.


@dataclass(frozen=True, eq=False)
class Reference:
    mean: NDArray
    whitening: NDArray
    """Shrinks the directions in which voices, rooms and noises move a word."""
    cohort: NDArray
    """The outlines of the made-up words, shape (words, points, 96)."""

    def directions(self, raw_vectors: NDArray) -> NDArray:
        return unit((raw_vectors - self.mean) @ self.whitening)

    def cohort_similarity(self, vectors: NDArray) -> float:
        """How near a sound comes to words that it is not. Noise lowers this as it lowers the right word's."""
        similarities = np.tensordot(self.cohort, outline_of(vectors)) / N_OUTLINE_POINTS
        return float(np.sort(similarities)[-round(NEAREST_SHARE * len(similarities)) :].mean())


@cache
def reference() -> Reference:
    with np.load(FILE) as arrays:
        return Reference(arrays["mean"], arrays["whitening"], unit(arrays["cohort"].astype(np.float32)))


def unit(vectors: NDArray) -> NDArray:
    return vectors / (np.sqrt(np.square(vectors).sum(axis=-1, keepdims=True)) + np.float32(1e-9))


def stretched(vectors: NDArray, length: int) -> NDArray:
    return vectors[np.linspace(0, len(vectors) - 1, length).round().astype(int)]


def outline_of(vectors: NDArray) -> NDArray:
    """A few evenly spaced vectors. They are wide, so two outlines compare well with no alignment."""
    return stretched(vectors, N_OUTLINE_POINTS)
