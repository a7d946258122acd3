"""The statistics that make an encoder's vectors comparable, from `scripts/make_reference.py`.

Stored models depend on each file in `references/`, so none of them ever changes.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

FOLDER = Path(__file__).with_name("references")
OUTLINE_POINTS = 8
NEAREST_SHARE = 0.05  # Of the cohort. Its very nearest word may be the spoken one by chance.


@dataclass(frozen=True, eq=False)
class Reference:
    mean: NDArray
    """Of each step of a word, since a network may know where it is. The last row serves all later steps."""
    whitening: NDArray
    """Shrinks the directions in which voices, rooms and noises move a word."""
    cohort: NDArray
    """Made-up words, each at a few even steps: shape (words, points, dimensions)."""

    @classmethod
    def named(cls, name: str) -> Self:
        with np.load(FOLDER / f"{name}.npz") as arrays:
            mean, whitening, cohort = (
                arrays[key].astype(np.float32) for key in ("mean", "whitening", "cohort")
            )
        return cls(np.atleast_2d(mean), whitening, unit(cohort))

    @property
    def n_dimensions(self) -> int:
        return self.whitening.shape[1]

    def centred(self, raw_vectors: NDArray) -> NDArray:
        return raw_vectors - self.mean.take(np.arange(len(raw_vectors)), axis=0, mode="clip")

    def directions(self, raw_vectors: NDArray) -> NDArray:
        return unit(self.centred(raw_vectors) @ self.whitening)

    def cohort_similarity(self, vectors: NDArray) -> float:
        """How near a sound comes to words that it is not. Noise lowers this as it lowers the right word's."""
        similarities = np.tensordot(self.cohort, stretched(vectors, OUTLINE_POINTS)) / OUTLINE_POINTS
        return float(np.sort(similarities)[-round(NEAREST_SHARE * len(similarities)) :].mean())


@dataclass(frozen=True, eq=False)
class RunningMap:
    """The least-squares map from a word's vectors amid other sound to those of the word alone."""

    mean: NDArray
    """Of ordinary speech, which thereby has a mean cosine of zero with any word."""
    matrix: NDArray

    @classmethod
    def named(cls, name: str) -> Self:
        with np.load(FOLDER / f"{name}-running.npz") as arrays:
            return cls(arrays["mean"].astype(np.float32), arrays["matrix"].astype(np.float32))

    def directions(self, raw_vectors: NDArray) -> NDArray:
        return unit((raw_vectors - self.mean) @ self.matrix)


def unit(vectors: NDArray) -> NDArray:
    return vectors / (np.sqrt(np.square(vectors).sum(axis=-1, keepdims=True)) + np.float32(1e-9))


def stretched(vectors: NDArray, length: int) -> NDArray:
    return vectors[np.linspace(0, len(vectors) - 1, length).round().astype(int)]
