"""Mixtures of diagonal Gaussians. A log density is linear in [1, x, x²], and so are the statistics."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from asr.errors import UsageError
from asr.hmm.discrete import draw
from asr.hmm.emissions import Collector
from asr.hmm.graph import as_probabilities, is_one, normalise
from asr.hmm.mixing import mixed
from asr.hmm.vectors import VECTOR_BYTES, aligned, load, store, zeros
from asr.support.jit import kernel

# A variance is kept above these shares of the feature's own variance and mean square. The first stops
# a component from collapsing onto one frame; the second keeps a constant feature finite.
VARIANCE_FLOOR, CONSTANT_FEATURE_FLOOR = 1e-4, 1e-10
EMPTY = 1e-6  # A component with less occupancy than this keeps its mean and variance.
LOG_OF_ZERO = -1e30  # Minus infinity would meet a zero in the matrix product.
SPLIT_DEVIATIONS = 0.2
BLOCK_FRAMES = 3 * VECTOR_BYTES // 4  # `_fill_densities` writes a multiple of this.
CACHED_DENSITIES = 3 << 16  # Scored at once. More would leave the cache, and fewer slow the product.


@dataclass(frozen=True, eq=False)
class GaussianMixtures:
    """`weights` has shape (states, components); `means` and `variances` (states, components, features).

    Observations have shape (frames, features). Arithmetic is in float32 if `means` is, which is twice
    as fast and wants features of about unit scale; otherwise it is in float64.

    >>> low_and_high = hmm.GaussianMixtures([[1], [1]], means=[[[0]], [[2]]], variances=[[[1]], [[1]]])
    >>> low_and_high.log_scores([[0.0]]).round(2)
    array([[-0.92, -2.92]])
    """

    weights: NDArray
    means: NDArray
    variances: NDArray

    def __post_init__(self) -> None:
        dtype = np.float32 if np.asarray(self.means).dtype == np.float32 else np.float64
        for name in ("weights", "means", "variances"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), dtype))
        shape = self.means.shape
        if len(shape) != 3 or 0 in shape or self.variances.shape != shape or self.weights.shape != shape[:2]:
            raise UsageError("means and variances need shape (states, components, features), as weights do")
        if not is_one(as_probabilities(self.weights, "weights").sum(axis=1)).all():
            raise UsageError("each state's weights must sum to one")
        if not (np.isfinite(self.means) & np.isfinite(self.variances) & (self.variances > 0)).all():
            raise UsageError("means must be finite, and variances finite and positive")

    @classmethod
    def from_data(
        cls, observations: ArrayLike, n_states: int, n_components: int = 1, *, seed: int = 0
    ) -> GaussianMixtures:
        """A start for Baum-Welch: means at random frames, each with the variance of all the frames.

        >>> hmm.GaussianMixtures.from_data(np.eye(5), n_states=3, n_components=2).means.shape
        (3, 2, 5)
        """
        frames = _as_frames(observations, np.float64)
        shape = n_states, n_components
        chosen = np.random.default_rng(seed).choice(
            len(frames), shape, replace=len(frames) < n_states * n_components
        )
        variance = np.maximum(frames.var(axis=0), _variance_floor(frames.mean(axis=0), frames.var(axis=0)))
        return cls(np.full(shape, 1 / n_components), frames[chosen], np.tile(variance, (*shape, 1)))

    @property
    def n_states(self) -> int:
        return len(self.weights)

    @property
    def n_parameters(self) -> int:
        return self.weights.size - self.n_states + 2 * self.means.size

    def log_scores(self, observations: ArrayLike) -> NDArray:
        """log p(observation | state), shape (frames, states)."""
        frames = self.encode(observations)
        step = BLOCK_FRAMES * (1 + CACHED_DENSITIES // (BLOCK_FRAMES * self.weights.size))
        scores = np.empty((len(frames), self.n_states), frames.dtype, order="F")
        for t in range(0, len(frames), step):
            scores[t : t + step] = self.evaluate(frames[t : t + step])[0]
        return scores

    def sample(self, states: NDArray, rng: np.random.Generator) -> NDArray:
        """One observation for each of `states`."""
        chosen = states, draw(self.weights[states], rng)
        return rng.normal(self.means[chosen], np.sqrt(self.variances[chosen]))

    def split(self, n_components: int) -> GaussianMixtures:
        """Grow to `n_components` by halving each state's heaviest components and nudging the halves apart.

        >>> hmm.GaussianMixtures([[1]], means=[[[0]]], variances=[[[1]]]).split(2).means.ravel()
        array([-0.2,  0.2])
        """
        n_new = min(n_components - self.weights.shape[1], self.weights.shape[1])
        if n_new <= 0:
            return self
        heaviest = np.arange(self.n_states)[:, None], np.argsort(-self.weights, kind="stable")[:, :n_new]
        weights, means = self.weights.copy(), self.means.copy()
        nudge = SPLIT_DEVIATIONS * np.sqrt(self.variances[heaviest])
        weights[heaviest] /= 2
        means[heaviest] -= nudge
        return GaussianMixtures(
            np.hstack([weights, weights[heaviest]]),
            np.hstack([means, self.means[heaviest] + nudge]),
            np.hstack([self.variances, self.variances[heaviest]]),
        ).split(n_components)

    @cached_property
    def coefficients(self) -> NDArray:
        """A row per component and state, in that order, which makes sums over components contiguous."""
        means, precisions = self.means.astype(np.float64), 1 / self.variances.astype(np.float64)
        log_weights = np.log(
            self.weights, out=np.full(self.weights.shape, LOG_OF_ZERO), where=self.weights > 0
        )
        constants = log_weights - 0.5 * (means**2 * precisions + np.log(2 * np.pi / precisions)).sum(axis=2)
        rows = np.dstack([constants, means * precisions, -0.5 * precisions]).swapaxes(0, 1)
        return np.ascontiguousarray(rows.reshape(self.weights.size, -1), self.means.dtype)

    def encode(self, observations: ArrayLike) -> NDArray:
        frames, n_features = _as_frames(observations, self.means.dtype), self.means.shape[2]
        if frames.shape[1] != n_features:
            raise UsageError(f"observations have {frames.shape[1]} features; the model has {n_features}")
        return frames

    def subset(self, states: NDArray) -> GaussianMixtures:
        return GaussianMixtures(self.weights[states], self.means[states], self.variances[states])

    def evaluate(self, frames: NDArray) -> tuple[NDArray, Collector]:
        """The statistics are occupancy, sum and sum of squares: (states, components, 1 + 2 * features)."""
        frames = np.require(frames, self.means.dtype, ["C", "W"])
        n_padded = len(frames) + -len(frames) % BLOCK_FRAMES
        densities = aligned(self.weights.size * n_padded, frames).reshape(-1, n_padded)
        _fill_densities(self.coefficients, frames, densities)
        return mixed(densities.reshape(-1, self.n_states, n_padded), frames, with_squares=True)

    def updated(self, statistics: NDArray, smoothing: float) -> GaussianMixtures:
        """Variances shrink toward the pooled within-component variance, which few frames cannot mislead."""
        occupancy, sums, squares = moments(statistics)
        (total,), all_sums, all_squares = moments(statistics.sum(axis=(0, 1)))
        if total < EMPTY:
            return self
        seen = occupancy > EMPTY
        means = np.divide(sums, occupancy, out=self.means.astype(np.float64), where=seen)
        scatter = np.maximum(squares - sums * means, 0) * seen
        pooled = scatter.sum(axis=(0, 1)) / total
        variances = (scatter + smoothing * pooled) / np.maximum(occupancy + smoothing, EMPTY)
        floor = _variance_floor(all_sums / total, all_squares / total - (all_sums / total) ** 2)
        # A floor above the present variance could lower the likelihood.
        variances = np.where(seen, np.maximum(variances, np.minimum(floor, self.variances)), self.variances)
        weights = normalise(occupancy[..., 0] + min(smoothing, 1), self.weights)
        return GaussianMixtures(weights, means.astype(self.means.dtype), variances)

    def adapted(self, statistics: NDArray, relevance: float) -> GaussianMixtures:
        """Variances stay: a few takes say too little about them."""
        occupancy, sums, _ = moments(statistics)
        means = (sums + relevance * self.means) / (occupancy + relevance)
        prior_counts = relevance * self.weights.shape[1] * self.weights
        weights = normalise(occupancy[..., 0] + prior_counts, self.weights)
        return GaussianMixtures(weights, means.astype(self.means.dtype), self.variances)


def powers_of(frames: NDArray) -> NDArray:
    """[1, x, x²] for each frame."""
    return np.concatenate([np.ones((len(frames), 1), frames.dtype), frames, frames**2], axis=1)


@kernel
def _fill_densities(coefficients: NDArray, frames: NDArray, densities: NDArray) -> None:
    """`coefficients @ powers_of(frames).T`, for two Gaussians and three vectors of frames at a time."""
    n, width, zero = frames.shape[1], VECTOR_BYTES // frames.itemsize, zeros(frames)
    block = aligned(n * 3 * width, frames).reshape(n, 3 * width)
    for first in range(0, densities.shape[1], 3 * width):
        some = frames[first : first + 3 * width]
        for k in range(n):
            for t in range(len(some)):
                block[k, t] = some[t, k]
            for t in range(len(some), 3 * width):
                block[k, t] = 0
        for g in range(0, len(coefficients), 2):
            one, other = np.uint64(g), np.uint64(min(g + 1, len(coefficients) - 1))
            a = b = c = zero + coefficients[one, 0]
            d = e = f = zero + coefficients[other, 0]
            for k in range(n):
                x, y, z = (
                    load(block, (k, 0), zero),
                    load(block, (k, width), zero),
                    load(block, (k, 2 * width), zero),
                )
                of_x, of_square = np.uint64(1 + k), np.uint64(1 + n + k)
                p, q = coefficients[one, of_x], coefficients[one, of_square]
                a, b, c = a + x * (p + q * x), b + y * (p + q * y), c + z * (p + q * z)
                p, q = coefficients[other, of_x], coefficients[other, of_square]
                d, e, f = d + x * (p + q * x), e + y * (p + q * y), f + z * (p + q * z)
            store(densities, (one, first), a)
            store(densities, (one, first + width), b)
            store(densities, (one, first + 2 * width), c)
            store(densities, (other, first), d)
            store(densities, (other, first + width), e)
            store(densities, (other, first + 2 * width), f)


def moments(statistics: NDArray) -> list[NDArray]:
    """Occupancy, sums and sums of squares, from the statistics of `GaussianMixtures`."""
    middle = 1 + statistics.shape[-1] // 2
    return [statistics[..., :1], statistics[..., 1:middle], statistics[..., middle:]]


def _as_frames(observations: ArrayLike, dtype: DTypeLike) -> NDArray:
    frames = np.asarray(observations, dtype)
    if frames.ndim not in (1, 2) or not frames.size:
        raise UsageError(f"observations need shape (frames, features), not {frames.shape}")
    if not max(frames.max(), -frames.min()) < np.finfo(frames.dtype).max ** (1 / 3):
        raise UsageError("observations hold NaN, infinity, or values too large to square")
    return frames.reshape(len(frames), -1)


def _variance_floor(mean: NDArray, variance: NDArray) -> NDArray:
    floor = np.maximum(VARIANCE_FLOOR * variance, CONSTANT_FEATURE_FLOOR * mean**2)
    return np.where(floor > 0, floor, CONSTANT_FEATURE_FLOOR)
