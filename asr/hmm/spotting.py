"""Viterbi search of an endless sequence, in which a path may start at any frame."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.hmm.arcs import Rounds
from asr.hmm.graph import Graph
from asr.support.jit import kernel


class Endings(NamedTuple):
    """The best path through each part of the graph that ends at each frame. Shapes are (frames, parts)."""

    log_scores: NDArray
    first_frames: NDArray


class RunningViterbi:
    """The scores must be relative to a filler, which then costs nothing and needs no state of its own.

    `first_states` cuts the graph into parts, such as one for each keyword.
    """

    def __init__(self, graph: Graph, first_states: NDArray) -> None:
        self._graph, self._n_parts = graph, len(first_states)
        self._parts = np.searchsorted(first_states, np.arange(graph.n_states), "right") - 1
        self._best, self._began = np.full(graph.n_states, -np.inf), np.zeros(graph.n_states, np.int64)

    def restart(self) -> None:
        self._best[:] = -np.inf

    def best_unfinished(self, part: int, latest_start: int) -> float:
        """The score of the best path inside a part that began by that frame."""
        is_unfinished = (self._parts == part) & (self._graph.log_end == -np.inf)
        return float(self._best[is_unfinished & (self._began <= latest_start)].max(initial=-np.inf))

    def push(self, scores: NDArray, frames: NDArray) -> Endings:
        """`frames` numbers the rows of `scores`."""
        graph, shape = self._graph, (len(scores), self._n_parts)
        endings = Endings(np.full(shape, -np.inf), np.zeros(shape, np.int64))
        weights = graph.arcs.rounds, graph.log_start, graph.log_end
        by_state = np.ascontiguousarray(scores[:, graph.emits], np.float64)
        _advance(*weights, self._parts, by_state, frames, self._best, self._began, *endings)
        return endings


@kernel
def _advance(
    rounds: Rounds,
    log_start: NDArray,
    log_end: NDArray,
    parts: NDArray,
    scores: NDArray,
    frames: NDArray,
    best: NDArray,
    began: NDArray,
    ending_scores: NDArray,
    ending_starts: NDArray,
) -> None:
    source, target, log_weight = rounds
    now, now_began = np.empty(len(best)), np.empty(len(best), np.int64)
    for t in range(len(scores)):
        for state in range(len(best)):
            now[state], now_began[state] = log_start[state], frames[t]
        for arc in range(len(source)):
            if best[source[arc]] + log_weight[arc] > now[target[arc]]:
                now[target[arc]] = best[source[arc]] + log_weight[arc]
                now_began[target[arc]] = began[source[arc]]
        for state in range(len(best)):
            best[state], began[state] = now[state] + scores[t, state], now_began[state]
            if log_end[state] > -math.inf and best[state] + log_end[state] > ending_scores[t, parts[state]]:
                ending_scores[t, parts[state]] = best[state] + log_end[state]
                ending_starts[t, parts[state]] = began[state]
