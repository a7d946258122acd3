"""Vector quantisation: the emissions of a discrete model.

Cepstra, deltas and delta-deltas each get their own codebook. One over all 39 features would need
far more entries, and takes to fill them, for the same detail.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from asr import hmm
from asr.errors import UsageError
from asr.hmm.emissions import Collector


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
        streams = split_streams(np.asarray(features, np.float32) * self.scale, len(self.codewords))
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

    def subset(self, states: NDArray) -> Quantised:
        return replace(self, probabilities=self.probabilities[states])

    def encode(self, observations: ArrayLike) -> NDArray:
        return self._table.encode(self.symbols(observations))

    def evaluate(self, encoded: NDArray) -> tuple[NDArray, Collector]:
        return self._table.evaluate(encoded)

    def updated(self, statistics: NDArray, smoothing: float) -> Quantised:
        return self._with(self._table.updated(statistics, smoothing))

    def adapted(self, statistics: NDArray, relevance: float) -> Quantised:
        return self._with(self._table.adapted(statistics, relevance))

    def _with(self, table: hmm.Discrete) -> Quantised:
        return replace(self, probabilities=table.probabilities.astype(np.float32))


def split_streams(features: NDArray, n_streams: int) -> NDArray:
    """Shape (streams, frames, features per stream)."""
    return features.reshape(len(features), n_streams, -1).swapaxes(0, 1)
