"""Keywords as graphs over running vectors. Stored models depend on every figure here.

Ordinary speech is the filler: the vectors are centred on it, so that it scores zero. Each of a word's states
is scored exactly once, however long it lasts, or a path would linger in whatever noise suits one of them.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.acoustic import side_by_side
from asr.hmm.graph import log
from asr.hmm.spotting import Endings, RunningViterbi

OFF_PACE = 0.08  # The cosine that is lost when two states share a vector, or a vector passes between two.


class KeywordSearch:
    """`directions` has each word's states. A word's score is its mean cosine with the vectors."""

    def __init__(self, directions: Sequence[NDArray]) -> None:
        graph, first_states = side_by_side([_keyword_graph(len(states)) for states in directions])
        self._search = RunningViterbi(replace(graph, emits=np.arange(graph.n_states)), first_states)
        self._columns = np.concatenate(list(map(_columns, directions))).T
        self._sizes = np.array([len(states) for states in directions])

    def push(self, vectors: NDArray) -> Endings:
        totals, first_vectors = self._search.push(vectors @ self._columns)
        return Endings(totals / self._sizes, first_vectors)


def _columns(directions: NDArray) -> NDArray:
    return np.concatenate([directions, directions[:-1] + directions[1:], np.zeros_like(directions[1:])])


def _keyword_graph(size: int) -> hmm.Graph:
    """For each of the word's states: it alone, it and the next on one vector, and a wait before the next."""
    n_states, number = 3 * size - 2, np.arange(size)
    first = np.concatenate(
        [number, number[:-1], np.full(size - 1, -1)]
    )  # Of the word's states that it scores,
    following = np.concatenate([number + 1, number[:-1] + 2, number[1:]])  # and the one that comes next.
    is_wait, cost = first < 0, OFF_PACE * (np.arange(n_states) >= size)
    goes_on = following[:, None] == first
    waits = ~is_wait[:, None] & is_wait & (following[:, None] == following)
    source, target = np.nonzero(goes_on | waits)
    return hmm.Graph(
        source, target, -cost[target], log(first == 0) - cost, log(following == size), np.arange(n_states)
    )
