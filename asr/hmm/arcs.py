"""A graph's arcs, sorted into the orders that the kernels read."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.errors import UsageError


class Adjacency(NamedTuple):
    """Arcs grouped by one of their ends: those of state s lie between `first[s]` and `first[s + 1]`."""

    first: NDArray
    other_end: NDArray
    log_weight: NDArray
    arc: NDArray

    @classmethod
    def group(cls, by: NDArray, other_end: NDArray, log_weight: NDArray, n_states: int) -> Adjacency:
        order = np.argsort(by, kind="stable")
        first = np.searchsorted(by[order], np.arange(n_states + 1))
        unsigned = np.uint32  # Spares the kernels a test for negative indices.
        return cls(
            first.astype(unsigned),
            other_end[order].astype(unsigned),
            log_weight[order],
            order.astype(unsigned),
        )


class Rounds(NamedTuple):
    """Every state's first incoming arc, then every second one, and so on.

    Neighbours in this order do not wait for each other's sums, so the processor overlaps them.
    The first round has an arc for each state in turn, of probability zero where nothing leads there.
    """

    source: NDArray
    target: NDArray
    log_weight: NDArray


class Bands(NamedTuple):
    """Probabilities. Most arcs stay, step to the next state or skip one, and those need no index.

    `weight` has every state's incoming stay, then step, then skip, and then the arcs that are none of these,
    whose ends are `source` and `target`.
    """

    start: NDArray
    weight: NDArray
    source: NDArray
    target: NDArray


@dataclass(frozen=True, eq=False)
class SortedArcs:
    """Each order is made when it is first needed."""

    source: NDArray
    target: NDArray
    log_weight: NDArray
    log_start: NDArray
    has_junctions: bool

    @cached_property
    def incoming(self) -> Adjacency:
        self._require_no_junctions()
        return Adjacency.group(self.target, self.source, self.log_weight, len(self.log_start))

    def _require_no_junctions(self) -> None:
        if self.has_junctions:
            raise UsageError("only viterbi can search a graph whose states do not all emit")

    @cached_property
    def bands(self) -> tuple[Bands, NDArray]:
        """And where each arc is found among the moves that `scaled.count` counts, by its source."""
        self._require_no_junctions()
        n, jump = len(self.log_start), self.target - self.source
        is_other = (jump < 0) | (jump > 2)
        band_starts = np.where(is_other, 3 * n - 1 + is_other.cumsum(), jump * n)
        weight = np.bincount(band_starts + self.target * ~is_other, np.exp(self.log_weight), 3 * n)
        source, target = self.source[is_other].astype(np.uint32), self.target[is_other].astype(np.uint32)
        return Bands(np.exp(self.log_start), weight, source, target), band_starts + self.source * ~is_other

    @cached_property
    def rounds(self) -> Rounds:
        first, source, log_weight, arc = self.incoming
        target = self.target[arc].astype(source.dtype)
        rank = np.arange(len(arc)) - first[target]
        states, is_first = np.arange(len(self.log_start), dtype=source.dtype), rank == 0
        first_source, first_weight = states.copy(), np.full(len(states), -np.inf)
        first_source[target[is_first]], first_weight[target[is_first]] = (
            source[is_first],
            log_weight[is_first],
        )
        later = np.argsort(rank, kind="stable")[is_first.sum() :]
        return Rounds(
            np.concatenate([first_source, source[later]]),
            np.concatenate([states, target[later]]),
            np.concatenate([first_weight, log_weight[later]]),
        )

    @cached_property
    def outgoing(self) -> Adjacency:
        """Includes one more state, the origin, whose arcs carry the start weights."""
        origin, starts = len(self.log_start), np.flatnonzero(self.log_start > -np.inf)
        return Adjacency.group(
            np.concatenate([self.source, np.full(len(starts), origin)]),
            np.concatenate([self.target, starts]),
            np.concatenate([self.log_weight, self.log_start[starts]]),
            origin + 1,
        )
