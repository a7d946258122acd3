"""Mixtures of Gaussians with full covariances. A log density is linear in 1, x and the products xᵢxⱼ."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from asr.errors import UsageError
from asr.hmm.emissions import Collector
from asr.hmm.gaussian import EMPTY
from asr.hmm.graph import as_probabilities, normalise
from asr.hmm.mixing import mixed
from asr.support.jit import kernel

RIDGE = 1e-3  # Of the mean variance. It keeps the covariance of constant or repeated features invertible.
SPLIT_DEVIATIONS = 0.5
LEAST_WEIGHT = 1e-30
FRAMES_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class CorrelatedMixtures:
    """`weights` has shape (states, components), `means` (states, components, features), and `covariances`
    (states, components, features, features). Arithmetic is in float32, and wants features of unit scale.
    """

    weights: NDArray
    means: NDArray
    covariances: NDArray

    def __post_init__(self) -> None:
        for name in ("weights", "means", "covariances"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), np.float32))
        shape = self.means.shape
        if len(shape) != 3 or self.weights.shape != shape[:2] or self.covariances.shape != (*shape, shape[2]):
            raise UsageError("weights, means and covariances do not agree in shape")
        as_probabilities(self.weights, "weights")

    @classmethod
    def flat(cls, n_states: int, n_features: int) -> CorrelatedMixtures:
        unit = np.tile(np.eye(n_features), (n_states, 1, 1, 1))
        return cls(np.ones((n_states, 1)), np.zeros((n_states, 1, n_features)), unit)

    @property
    def n_states(self) -> int:
        return len(self.weights)

    @property
    def n_parameters(self) -> int:
        return (
            self.weights.size
            - self.n_states
            + self.means.size
            + (self.covariances.size + self.means.size) // 2
        )

    @cached_property
    def precisions(self) -> NDArray:
        return np.linalg.inv(self.covariances.astype(np.float64))

    @cached_property
    def _coefficients(self) -> NDArray:
        """Shape (components, states, products), which makes sums over components contiguous."""
        n_features = self.means.shape[2]
        rows, columns = np.triu_indices(n_features)
        roots = np.linalg.cholesky(self.covariances).diagonal(axis1=2, axis2=3)
        linear = (self.precisions @ self.means[..., None])[..., 0]
        constants = np.log(self.weights + LEAST_WEIGHT) - np.log(np.sqrt(2 * np.pi) * roots).sum(axis=2)
        constants = constants - 0.5 * (linear * self.means).sum(axis=2)
        quadratic = self.precisions[..., rows, columns] * np.where(rows == columns, -0.5, -1)
        return np.ascontiguousarray(np.dstack([constants, linear, quadratic]).swapaxes(0, 1), np.float32)

    def log_scores(self, observations: ArrayLike) -> NDArray:
        frames, step = self.encode(observations), FRAMES_AT_ONCE
        return np.vstack([self.evaluate(frames[t : t + step])[0] for t in range(0, len(frames), step)])

    def encode(self, observations: ArrayLike) -> NDArray:
        frames = np.ascontiguousarray(observations, np.float32)
        if frames.ndim != 2 or frames.shape[1] != self.means.shape[2]:
            raise UsageError(f"observations need shape (frames, {self.means.shape[2]}), not {frames.shape}")
        return frames

    def subset(self, states: NDArray) -> CorrelatedMixtures:
        some = CorrelatedMixtures(self.weights[states], self.means[states], self.covariances[states])
        vars(some)["_coefficients"] = self._coefficients.take(states, axis=1)  # Spares inverting them again.
        return some

    def evaluate(self, frames: NDArray) -> tuple[NDArray, Collector]:
        """The statistics are occupancy, sums and sums of products: (states, components, products)."""
        rows = self._coefficients.reshape(self.weights.size, -1)
        products = np.empty((len(frames), rows.shape[1] - 1), np.float32)
        _fill_products(frames, products)
        densities = rows[:, 1:] @ products.T
        densities += rows[:, :1]
        return mixed(densities.reshape(-1, self.n_states, len(frames)), products)

    def moments(self, statistics: NDArray) -> list[NDArray]:
        """Occupancy, sums, and the upper triangle of the sums of products."""
        return np.split(statistics, [1, 1 + self.means.shape[2]], axis=-1)

    def updated(self, statistics: NDArray, smoothing: float) -> CorrelatedMixtures:
        """A component's covariance shrinks toward its state's, and that toward the one of all states."""
        occupancy, sums, products = self.moments(statistics)
        means = np.where(occupancy > EMPTY, sums / np.maximum(occupancy, EMPTY), self.means)
        rows, columns = np.triu_indices(means.shape[2])
        scatter = np.empty(self.covariances.shape)
        scatter[..., rows, columns] = scatter[..., columns, rows] = (
            products - sums[..., rows] * means[..., columns]
        )
        counts = occupancy[..., None] + EMPTY
        pooled = scatter.sum(axis=(0, 1)) / counts.sum()
        ridge = (RIDGE * pooled.diagonal().mean() + EMPTY) * np.eye(len(pooled))
        of_state = (scatter.sum(axis=1) + smoothing * pooled) / (counts.sum(axis=1) + smoothing)
        covariances = of_state[:, None]
        if means.shape[1] > 1:
            covariances = (scatter + smoothing * covariances) / (counts + smoothing)
        return CorrelatedMixtures(normalise(occupancy[..., 0] + 1, self.weights), means, covariances + ridge)

    def adapted(self, statistics: NDArray, relevance: float) -> CorrelatedMixtures:
        """Only the means move: a few sentences say too little about the rest."""
        occupancy, sums, _ = self.moments(statistics)
        return replace(self, means=(sums + relevance * self.means) / (occupancy + relevance))

    def split(self, n_components: int) -> CorrelatedMixtures:
        """Grow to `n_components` by halving each state's heaviest components along their longest axes."""
        n_new = min(n_components - self.weights.shape[1], self.weights.shape[1])
        if n_new <= 0:
            return self
        heaviest = np.arange(self.n_states)[:, None], np.argsort(-self.weights, kind="stable")[:, :n_new]
        weights, means = self.weights.copy(), self.means.copy()
        variances, axes = np.linalg.eigh(self.covariances[heaviest])
        nudge = SPLIT_DEVIATIONS * np.sqrt(variances[..., -1:]) * axes[..., -1]
        weights[heaviest] /= 2
        means[heaviest] -= nudge
        return CorrelatedMixtures(
            np.hstack([weights, weights[heaviest]]),
            np.hstack([means, self.means[heaviest] + nudge]),
            np.hstack([self.covariances, self.covariances[heaviest]]),
        ).split(n_components)


@kernel
def _fill_products(frames: NDArray, products: NDArray) -> None:
    """The upper triangle of [1, x]ᵀ[1, x], row by row, without the first 1."""
    n = frames.shape[1]
    for t in range(len(frames)):
        frame, filled = frames[t], 0
        for i in range(-1, n):
            factor, rest, row = np.float32(1) if i < 0 else frame[i], frame[max(i, 0) :], products[t, filled:]
            for j in range(len(rest)):
                row[j] = factor * rest[j]
            filled += len(rest)
