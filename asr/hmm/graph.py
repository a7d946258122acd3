"""The states and arcs of an HMM. Only allowed transitions are stored, so a forbidden one stays forbidden."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from asr.errors import UsageError
from asr.hmm.arcs import SortedArcs

JUNCTION = -1
"""In `Graph.emits`, a state that takes no frame. Only `viterbi` searches graphs that have them."""


def log(probabilities: ArrayLike) -> NDArray:
    """The logarithm in which zero is quietly minus infinity."""
    with np.errstate(divide="ignore"):
        return np.log(probabilities)


def as_probabilities(values: ArrayLike, name: str) -> NDArray:
    array = np.asarray(values, np.float64)
    if not np.isfinite(array).all() or (array < 0).any():
        raise UsageError(f"{name} must be finite and not negative")
    return array


def is_one(totals: NDArray, tolerance: float = 1e-4) -> NDArray:
    """`np.isclose` takes longer than the rest of a small model's update."""
    return np.abs(totals - 1) <= 1e-5 + tolerance


def normalise(counts: NDArray, otherwise: NDArray) -> NDArray:
    """Scale the last axis to sum to one. A row with no counts takes its values from `otherwise`."""
    totals = counts.sum(axis=-1, keepdims=True)
    if totals.all():
        return counts / totals
    return np.where(totals > 0, counts / np.where(totals > 0, totals, 1), otherwise)


@dataclass(frozen=True, eq=False)
class Graph:
    """A sparse Markov chain with start and end weights, all as natural logarithms.

    `source`, `target` and `log_weight` have one entry per arc; the others have one per state.
    `emits` is the column of the score matrix that a state reads, so states can share an emission.

    >>> ring = hmm.Graph([0, 1, 2], [1, 2, 0], [0, 0, 0], [0, -np.inf, -np.inf], [0, 0, 0], emits=[0, 0, 1])
    >>> hmm.viterbi(ring, np.zeros((5, 2))).states
    array([0, 1, 2, 0, 1])
    """

    source: NDArray
    target: NDArray
    log_weight: NDArray
    log_start: NDArray
    log_end: NDArray
    emits: NDArray

    def __post_init__(self) -> None:
        # The kernels check no bounds, so everything that they index by is checked here.
        for name in ("source", "target", "emits"):
            object.__setattr__(self, name, np.array(getattr(self, name), np.int64).ravel())
        for name in ("log_weight", "log_start", "log_end"):
            object.__setattr__(self, name, np.array(getattr(self, name), np.float64).ravel())
            if not (getattr(self, name) < np.inf).all():
                raise UsageError(f"{name} holds NaN or plus infinity")
        if not len(self.source) == len(self.target) == len(self.log_weight):
            raise UsageError("source, target and log_weight need one entry per arc")
        if not 0 < len(self.emits) == len(self.log_start) == len(self.log_end):
            raise UsageError("log_start, log_end and emits need one entry per state")
        ends = np.concatenate([self.source, self.target])
        if (ends < 0).any() or (ends >= self.n_states).any() or (self.emits < JUNCTION).any():
            raise UsageError("an arc or an emission refers to a state that does not exist")

    @classmethod
    def from_matrix(cls, transition: ArrayLike, start: ArrayLike, end: ArrayLike | None = None) -> Graph:
        """Build from weights, taken as given and not normalised. Without `end`, any state may end freely.

        >>> graph = hmm.Graph.from_matrix([[0.6, 0.4], [0, 1]], start=[1, 0])
        >>> graph.source, graph.target
        (array([0, 0, 1]), array([0, 1, 1]))
        """
        matrix = as_probabilities(transition, "transition")
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise UsageError(f"transition must be a square matrix, not of shape {matrix.shape}")
        source, target = np.nonzero(matrix)
        log_start = log(as_probabilities(start, "start"))
        log_end = np.zeros(len(matrix)) if end is None else log(as_probabilities(end, "end"))
        return cls(source, target, log(matrix[source, target]), log_start, log_end, np.arange(len(matrix)))

    @property
    def n_states(self) -> int:
        return len(self.emits)

    @property
    def transition(self) -> NDArray:
        """The dense matrix of transition probabilities, shape (states, states)."""
        matrix = np.zeros((self.n_states, self.n_states))
        np.add.at(matrix, (self.source, self.target), np.exp(self.log_weight))
        return matrix

    @cached_property
    def arcs(self) -> SortedArcs:
        """For the kernels; not part of the public API."""
        has_junctions = bool((self.emits == JUNCTION).any())
        return SortedArcs(self.source, self.target, self.log_weight, self.log_start, has_junctions)
