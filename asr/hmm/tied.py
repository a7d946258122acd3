"""Semi-continuous emissions: every state mixes the same pool of Gaussians, with weights of its own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from asr.errors import UsageError
from asr.hmm.emissions import Collector
from asr.hmm.gaussian import GaussianMixtures, powers_of
from asr.hmm.graph import as_probabilities, normalise
from asr.hmm.mixing import exponentiate

LEAST_WEIGHT = 1e-12


@dataclass(frozen=True, eq=False)
class TiedMixtures:
    """Features are cut into equal, independent streams, and the pool has a part for each.

    `means` and `variances` have shape (streams, pool, features per stream), and stay fixed in training.
    `weights` has shape (states, streams, pool).
    """

    means: NDArray
    variances: NDArray
    weights: NDArray

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", as_probabilities(self.weights, "weights").astype(np.float32))
        if self.weights.shape[1:] != self._pool.weights.shape:
            raise UsageError("weights need shape (states, streams, pool)")

    @property
    def n_states(self) -> int:
        return len(self.weights)

    @property
    def n_parameters(self) -> int:
        return self.weights.size - self.weights[..., 0].size + 2 * self.means.size

    def log_scores(self, observations: ArrayLike) -> NDArray:
        return self.evaluate(self.encode(observations))[0]

    @cached_property
    def _pool(self) -> GaussianMixtures:
        return GaussianMixtures(
            normalise(np.ones(self.means.shape[:2]), np.ones(1)), self.means, self.variances
        )

    def subset(self, states: NDArray) -> TiedMixtures:
        return replace(self, weights=self.weights[states])

    def encode(self, observations: ArrayLike) -> NDArray:
        return np.asarray(observations, np.float32)

    def evaluate(self, frames: NDArray) -> tuple[NDArray, Collector]:
        n_streams, pool_size, _ = self.means.shape
        powers = np.stack([powers_of(stream).T for stream in np.split(frames, n_streams, axis=1)])
        densities = self._pool.coefficients.reshape(pool_size, n_streams, -1).swapaxes(0, 1) @ powers
        log_largest = exponentiate(densities, axis=1) + np.float32(np.log(pool_size))
        mixed = self._weights_by_stream @ densities

        def collect(occupancy: NDArray) -> NDArray:
            per_weight = (occupancy.T.astype(np.float32) / mixed) @ densities.swapaxes(1, 2)
            return (per_weight * self._weights_by_stream).swapaxes(0, 1).astype(np.float64)

        return (np.log(mixed) + log_largest).sum(axis=0).T, collect

    @cached_property
    def _weights_by_stream(self) -> NDArray:
        return np.ascontiguousarray(np.maximum(self.weights, LEAST_WEIGHT).swapaxes(0, 1))

    def updated(self, statistics: NDArray, smoothing: float) -> TiedMixtures:
        return replace(self, weights=normalise(statistics + smoothing, self.weights))

    def adapted(self, statistics: NDArray, relevance: float) -> TiedMixtures:
        return replace(self, weights=normalise(statistics + relevance * self.weights, self.weights))
