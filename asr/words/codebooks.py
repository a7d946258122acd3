"""Vector quantisation: the codebooks of a discrete model, and the pool of a semi-continuous one.

Cepstra, deltas and delta-deltas each get their own. One codebook over all 39 features would need
far more entries, and takes to fill them, for the same detail.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from asr import hmm
from asr.errors import UsageError
from asr.features import N_STREAMS
from asr.hmm.emissions import Collector
from asr.hmm.tied import TiedMixtures
from asr.parallel import in_parallel

KMEANS_ITERATIONS = 15
POOL_ITERATIONS, POOL_SMOOTHING = 4, 10.0


@dataclass(frozen=True, eq=False)
class Quantised:
    """Discrete emissions over the nearest codeword of each stream.

    Shapes: `scale` (features,), `codewords` (streams, codebook, features per stream) in scaled
    units, and `probabilities` (states, streams, codebook).
    """

    scale: NDArray
    codewords: NDArray
    probabilities: NDArray

    def __post_init__(self) -> None:
        if self._table.probabilities.shape[1:] != self.codewords.shape[:2]:
            raise UsageError("probabilities need shape (states, streams, codebook)")

    @property
    def n_states(self) -> int:
        return len(self.probabilities)

    @property
    def n_parameters(self) -> int:
        return self._table.n_parameters + self.codewords.size

    def symbols(self, features: ArrayLike) -> NDArray:
        """Shape (frames, streams)."""
        streams = _streams(np.asarray(features, np.float32) * self.scale)
        closeness = streams @ self.codewords.swapaxes(1, 2)
        closeness -= self._half_norms
        return closeness.argmax(axis=2).T

    def log_scores(self, observations: ArrayLike) -> NDArray:
        return self._table.log_scores(self.symbols(observations))

    @cached_property
    def _half_norms(self) -> NDArray:
        return (self.codewords**2).sum(axis=2)[:, None] / 2

    @cached_property
    def _table(self) -> hmm.Discrete:
        return hmm.Discrete(self.probabilities)

    def _take(self, states: NDArray) -> Quantised:
        return replace(self, probabilities=self.probabilities[states])

    def _encode(self, observations: ArrayLike) -> NDArray:
        return self._table._encode(self.symbols(observations))

    def _evaluate(self, encoded: NDArray) -> tuple[NDArray, Collector]:
        return self._table._evaluate(encoded)

    def _updated(self, statistics: NDArray, smoothing: float) -> Quantised:
        return self._with(self._table._updated(statistics, smoothing))

    def _adapted(self, statistics: NDArray, relevance: float) -> Quantised:
        return self._with(self._table._adapted(statistics, relevance))

    def _with(self, table: hmm.Discrete) -> Quantised:
        return replace(self, probabilities=table.probabilities.astype(np.float32))


def _streams(features: NDArray) -> NDArray:
    return features.reshape(len(features), N_STREAMS, -1).swapaxes(0, 1)


def new_quantised(features: NDArray, size: int, n_states: int, seed: int) -> Quantised:
    """Fit k-means codebooks to `features`. Every state starts with all symbols equally likely."""
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning
    from threadpoolctl import threadpool_limits

    if size > len(features):
        raise UsageError(f"a codebook of {size} needs more audio than these takes hold; choose a smaller one")
    # Scaling by the square root of the deviation weighs the broad shape of the spectrum above its detail,
    # but not so far as to ignore the detail.
    scale = (1 / np.sqrt(features.std(axis=0) + 1e-3)).astype(np.float32)

    def codewords(stream: NDArray) -> NDArray:
        kmeans = KMeans(size, init="random", n_init=1, max_iter=KMEANS_ITERATIONS, random_state=seed)
        with threadpool_limits(1, "openmp"):  # Threads would add in any order, and the seed would not decide.
            return kmeans.fit(stream).cluster_centers_

    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # Repeated frames do no harm.
        books = np.stack(list(in_parallel(codewords, list(_streams(features * scale)))))
    uniform = np.full((n_states, N_STREAMS, size), 1 / size, np.float32)
    return Quantised(scale, books.astype(np.float32), uniform)


def new_tied(features: NDArray, size: int, n_states: int, seed: int) -> TiedMixtures:
    """Grow each k-means codebook into one large mixture of Gaussians, which is the pool."""
    start = new_quantised(features, size, n_states, seed)
    means = start.codewords / start.scale.reshape(N_STREAMS, 1, -1)

    def pool(stream: int) -> hmm.GaussianMixtures:
        frames = _streams(features)[stream]
        spread = np.tile(frames.var(axis=0) / 4 + 1e-3, (1, size, 1))
        mixture = hmm.GaussianMixtures(np.full((1, size), 1 / size), means[stream, None], spread)
        model = hmm.HMM(hmm.fully_connected(1), mixture)
        sequences = np.array_split(frames, 1 + len(frames) // 1024)
        model, _ = hmm.baum_welch(model, sequences, iterations=POOL_ITERATIONS, smoothing=POOL_SMOOTHING)
        return model.emissions

    pools = list(in_parallel(pool, range(N_STREAMS)))
    return TiedMixtures(
        np.vstack([p.means for p in pools]), np.vstack([p.variances for p in pools]), start.probabilities
    )
