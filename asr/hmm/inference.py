"""Questions to ask of a graph and a matrix of log scores, shape (frames, emissions).

An impossible sequence has a log-likelihood of minus infinity and posteriors of zero; nothing is NaN.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from asr.errors import UsageError
from asr.hmm import kernels, scaled
from asr.hmm.graph import Graph, normalise


class BestPath(NamedTuple):
    """The likeliest states and log P(frames, states). An impossible sequence has no states.

    >>> states, log_probability = hmm.viterbi(hmm.left_to_right(2), np.zeros((1, 2)))
    >>> len(states), log_probability
    (0, -inf)
    """

    states: NDArray
    log_probability: float


class Counts(NamedTuple):
    """How often each part of a graph is used, over sequences laid end to end."""

    occupancy: NDArray  # (frames, emissions)
    starts: NDArray  # (states,)
    arcs: NDArray  # (arcs,)
    ends: NDArray  # (states,)
    log_likelihoods: NDArray  # (sequences,)

    @classmethod
    def zeros(cls, graph: Graph, shape: tuple[int, ...], n_sequences: int) -> "Counts":
        sizes = shape, graph.n_states, len(graph.source), graph.n_states, n_sequences
        return cls(*(np.zeros(size) for size in sizes))


def log_sum(values: NDArray, axis: int = -1) -> NDArray:
    return np.logaddexp.reduce(values, axis=axis)


def softmax(values: NDArray) -> NDArray:
    """Probabilities along the last axis; all zero where every value is minus infinity."""
    largest = values.max(axis=-1, keepdims=True)
    return normalise(np.exp(values - np.where(largest > -np.inf, largest, 0)), np.zeros(1))


def _checked(graph: Graph, scores: ArrayLike) -> NDArray:
    matrix = np.require(scores, np.float64, ["C", "W"])
    if matrix.ndim != 2 or not len(matrix) or matrix.shape[1] <= graph.emits.max():
        raise UsageError(f"scores need a row per frame and a column per emission, not shape {matrix.shape}")
    if not matrix.max() < np.inf:
        raise UsageError("scores hold NaN or plus infinity")
    return matrix


def forward(graph: Graph, scores: ArrayLike) -> NDArray:
    """log P(frames up to t, state s at t), shape (frames, states).

    >>> graph = hmm.fully_connected(2, stay=0.7)
    >>> scores = np.log([[0.9, 0.2], [0.9, 0.2]])
    >>> np.exp(hmm.forward(graph, scores))
    array([[0.45  , 0.1   ],
           [0.3105, 0.041 ]])
    """
    matrix = _checked(graph, scores)
    alpha = np.empty((len(matrix), graph.n_states))
    kernels.forward(graph.arcs.rounds, graph.log_start, graph.emits, matrix, alpha)
    return alpha


def backward(graph: Graph, scores: ArrayLike) -> NDArray:
    """log P(frames after t, and then the end | state s at t), shape (frames, states).

    >>> graph = hmm.fully_connected(2, stay=0.7)
    >>> scores = np.log([[0.9, 0.2], [0.9, 0.2]])
    >>> np.exp(hmm.backward(graph, scores))
    array([[0.69, 0.41],
           [1.  , 1.  ]])
    """
    matrix = _checked(graph, scores)
    turned = replace(graph, source=graph.target, target=graph.source, log_start=graph.log_end)
    from_next_frame = forward(turned, matrix[::-1])[-2::-1]
    beta = np.full((len(matrix), graph.n_states), -np.inf)
    np.logaddexp.at(beta[:-1].T, graph.source, (from_next_frame[:, graph.target] + graph.log_weight).T)
    beta[-1] = graph.log_end
    return beta


def log_likelihood(graph: Graph, scores: ArrayLike) -> float:
    """log P(frames), summed over every path.

    >>> graph = hmm.fully_connected(2, stay=0.7)
    >>> scores = np.log([[0.9, 0.2], [0.9, 0.2]])
    >>> print(np.exp(hmm.log_likelihood(graph, scores)).round(4))
    0.3515
    """
    return float(log_sum(forward(graph, scores)[-1] + graph.log_end))


def state_posteriors(graph: Graph, scores: ArrayLike) -> NDArray:
    """P(state s at t | all frames), shape (frames, states).

    >>> graph = hmm.fully_connected(2, stay=0.7)
    >>> scores = np.log([[0.9, 0.2], [0.9, 0.2]])
    >>> hmm.state_posteriors(graph, scores)[0].round(3)
    array([0.883, 0.117])
    """
    return softmax(forward(graph, scores) + backward(graph, scores))


def transition_posteriors(graph: Graph, scores: ArrayLike) -> NDArray:
    """P(arc taken between t and t + 1 | all frames), shape (frames - 1, arcs).

    >>> graph = hmm.fully_connected(2, stay=0.7)
    >>> scores = np.log([[0.9, 0.2], [0.9, 0.2]])
    >>> hmm.transition_posteriors(graph, scores).round(2)  # 0 to 0, 0 to 1, 1 to 0, 1 to 1
    array([[0.81, 0.08, 0.08, 0.04]])
    """
    matrix = _checked(graph, scores)
    onward = (backward(graph, matrix) + matrix[:, graph.emits])[1:, graph.target]
    joint = forward(graph, matrix)[:-1, graph.source] + graph.log_weight + onward
    return softmax(joint) if joint.size else joint


def filtering(graph: Graph, scores: ArrayLike) -> NDArray:
    """P(state s at t | frames up to t), shape (frames, states).

    >>> graph = hmm.fully_connected(2, stay=0.7)
    >>> scores = np.log([[0.9, 0.2], [0.9, 0.2]])
    >>> hmm.filtering(graph, scores)[0].round(3)
    array([0.818, 0.182])
    """
    return softmax(forward(graph, scores))


def prediction(graph: Graph, scores: ArrayLike, steps: int = 1) -> NDArray:
    """P(state s, `steps` frames after the last | all frames, and the sequence goes on), shape (states,).

    >>> graph = hmm.fully_connected(2, stay=0.7)
    >>> scores = np.log([[0.9, 0.2], [0.9, 0.2]])
    >>> hmm.prediction(graph, scores, steps=2).round(3)
    array([0.561, 0.439])
    """
    if steps < 0:
        raise UsageError("steps must not be negative")
    belief, weights = filtering(graph, scores)[-1], np.exp(graph.log_weight)
    for _ in range(steps):
        onward = np.bincount(graph.target, belief[graph.source] * weights, graph.n_states)
        belief = normalise(onward, np.zeros(1))
    return belief


def viterbi(graph: Graph, scores: ArrayLike, *, beam: float = np.inf) -> BestPath:
    """The likeliest path. Paths more than `beam` below the best at any frame are dropped.

    >>> scores = np.log([[0.9, 0.2], [0.4, 0.6], [0.9, 0.2], [0.1, 0.8]])
    >>> hmm.viterbi(hmm.left_to_right(2), scores).states
    array([0, 0, 0, 1])
    """
    if not beam > 0:
        raise UsageError("beam must be positive")
    tokens, score, live = kernels.pass_tokens(
        graph.arcs.outgoing, graph.emits, _checked(graph, scores), float(beam)
    )
    totals = score[live:] + np.append(graph.log_end, -np.inf)[tokens[live:, 0]]
    if not (totals > -np.inf).any():
        return BestPath(np.zeros(0, np.int64), -np.inf)
    previous, trail = tokens[:, 1], [live + int(totals.argmax())]
    while previous[trail[-1]]:
        trail.append(previous[trail[-1]])
    return BestPath(tokens[trail[::-1], 0], float(totals.max()))


def expected_counts(graph: Graph, scores: ArrayLike, bounds: NDArray) -> Counts:
    """Count over every path, by its posterior. Sequence i is `scores[bounds[i]:bounds[i + 1]]`."""
    matrix = _checked(graph, scores)
    if bounds[0] != 0 or bounds[-1] != len(matrix) or (bounds[1:] <= bounds[:-1]).any():
        raise UsageError("every sequence needs at least one frame")
    counts = Counts.zeros(graph, matrix.shape, len(bounds) - 1)
    counts.log_likelihoods.fill(np.nan)
    if max(graph.log_weight.max(initial=0), graph.log_start.max(), graph.log_end.max()) <= 0:
        _count_scaled(graph, matrix, bounds, counts)
    for sequence in np.isnan(counts.log_likelihoods).nonzero()[0]:
        own = slice(bounds[sequence], bounds[sequence + 1])
        counts.occupancy[own] = 0
        of_graph = graph.arcs.rounds, graph.arcs.incoming, graph.log_start, graph.log_end, graph.emits
        counts.log_likelihoods[sequence] = kernels.count(
            *of_graph, matrix[own], counts.occupancy[own], counts.starts, counts.arcs, counts.ends
        )
    return counts


def _count_scaled(graph: Graph, scores: NDArray, bounds: NDArray, counts: Counts) -> None:
    """The weights must be at most one, or they could lift what has underflowed above the trickle."""
    (bands, places), (occupancy, starts, arcs, ends, log_likelihoods) = graph.arcs.bands, counts
    moves, end = np.zeros(len(bands.weight)), np.exp(graph.log_end)
    lengths = bounds[1:] - bounds[:-1]
    sequences = bounds, (-lengths).argsort(kind="stable"), scaled.lanes_for(lengths, graph.n_states)
    scaled.count(bands, end, graph.emits, scores, *sequences, occupancy, starts, moves, ends, log_likelihoods)
    found = moves[places] * np.exp(graph.log_weight)
    np.copyto(arcs, found, where=found > kernels.NEGLIGIBLE_POSTERIOR)


def best_path_counts(graph: Graph, scores: ArrayLike, bounds: NDArray) -> Counts:
    """Count along each sequence's Viterbi path alone."""
    matrix = _checked(graph, scores)
    paths = [viterbi(graph, sequence) for sequence in np.split(matrix, bounds[1:-1])]
    counts = path_counts(graph, [path.states for path in paths], matrix.shape[1], bounds)
    return counts._replace(log_likelihoods=np.array([path.log_probability for path in paths]))


def path_counts(graph: Graph, paths: Iterable[NDArray], n_emissions: int, bounds: NDArray) -> Counts:
    """Count along known paths. An empty path counts for nothing, and so does a move that has no arc."""
    known = [(offset, path) for offset, path in zip(bounds, paths, strict=False) if len(path)]
    counts = Counts.zeros(graph, (bounds[-1], n_emissions), len(bounds) - 1)
    if not known:
        return counts
    offsets, found = zip(*known, strict=True)
    states, lengths, n = np.concatenate(found), np.array([len(path) for path in found]), graph.n_states
    lasts = np.cumsum(lengths) - 1
    firsts = lasts + 1 - lengths
    counts.occupancy[np.arange(len(states)) + np.repeat(offsets - firsts, lengths), graph.emits[states]] = 1
    moves = np.bincount(np.delete(states[:-1] * n + states[1:], lasts[:-1]), minlength=n * n)
    return counts._replace(
        starts=np.bincount(states[firsts], minlength=n),
        arcs=moves[graph.source * n + graph.target],
        ends=np.bincount(states[lasts], minlength=n),
    )
