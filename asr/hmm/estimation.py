"""Estimating a model: accumulate statistics, which add up over sequences, and then update."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from asr.errors import UsageError
from asr.hmm.emissions import CustomEmissions, Trainable
from asr.hmm.graph import Graph, is_one, log, normalise
from asr.hmm.inference import Counts, expected_counts, path_counts
from asr.hmm.model import HMM, Kind
from asr.support.memory import keep_freed_memory

BATCH_FRAMES = 8192  # Long enough for fast matrix products, short enough to stay in the cache.

Counter = Callable[[Graph, NDArray, NDArray], Counts]


class Batch(NamedTuple):
    """Sequences laid end to end: sequence i is `observations[bounds[i]:bounds[i + 1]]`."""

    observations: NDArray
    bounds: NDArray

    @classmethod
    def of(cls, sequences: Sequence[NDArray]) -> Batch:
        try:
            observations = np.concatenate(sequences)
        except ValueError:
            raise UsageError("the sequences do not all have the same number of features") from None
        return cls(observations, np.array([0, *map(len, sequences)], np.int64).cumsum())


def batches(sequences: Iterable[ArrayLike]) -> Iterator[Batch]:
    pending: list[NDArray] = []
    n_frames = 0
    for sequence in map(np.asarray, sequences):
        if not sequence.ndim or not len(sequence):
            raise UsageError("give a list of sequences, each with at least one frame")
        pending.append(sequence)
        n_frames += len(sequence)
        if n_frames >= BATCH_FRAMES:
            yield Batch.of(pending)
            pending, n_frames = [], 0
    if pending:
        yield Batch.of(pending)


@dataclass(frozen=True)
class Statistics:
    """All that an update needs to know of some sequences."""

    emissions: NDArray
    starts: NDArray
    arcs: NDArray
    ends: NDArray
    log_likelihood: float  # Of the possible sequences; the others count for nothing.
    n_possible: int

    @classmethod
    def of(cls, counts: Counts, emissions: NDArray) -> Statistics:
        possible = counts.log_likelihoods[counts.log_likelihoods > -np.inf]
        return cls(emissions, counts.starts, counts.arcs, counts.ends, float(possible.sum()), len(possible))

    def __add__(self, other: Statistics) -> Statistics:
        return Statistics(*map(add, vars(self).values(), vars(other).values()))


def accumulate(
    graph: Graph, emissions: Trainable | CustomEmissions, batch: Batch, count: Counter = expected_counts
) -> Statistics:
    """The E step, on observations that `emissions` has encoded."""
    scores, collect = emissions.evaluate(batch.observations)
    counts = count(graph, scores, batch.bounds)
    return Statistics.of(counts, collect(counts.occupancy))


def update(model: HMM[Kind], statistics: Statistics, smoothing: float) -> HMM[Kind]:
    """The M step."""
    if not 0 <= smoothing < np.inf:
        raise UsageError("smoothing must not be negative")
    emissions = cast(Kind, model.emissions.updated(statistics.emissions, smoothing))
    return HMM(_reestimated(model.graph, statistics, smoothing), emissions)


def _reestimated(graph: Graph, statistics: Statistics, smoothing: float) -> Graph:
    """The weights that best explain these counts. A state that was never left keeps its own."""
    starts = (statistics.starts + smoothing) * (graph.log_start > -np.inf)
    arcs = (statistics.arcs + smoothing) * (graph.log_weight > -np.inf)
    # Where a state's arcs and end weight share one unit of probability, ending is a move like any
    # other. Elsewhere the end weight only says whether a sequence may stop there, and is left alone.
    leaving = np.bincount(graph.source, np.exp(graph.log_weight), graph.n_states)
    ends_by_choice = is_one(leaving + np.exp(graph.log_end), 1e-8) & (graph.log_end > -np.inf)
    ends = (statistics.ends + smoothing) * ends_by_choice
    totals = np.bincount(graph.source, arcs, graph.n_states) + ends
    visited = totals > 0
    log_totals = np.log(np.where(visited, totals, 1))
    return replace(
        graph,
        log_weight=np.where(visited[graph.source], log(arcs) - log_totals[graph.source], graph.log_weight),
        log_start=log(normalise(starts, np.exp(graph.log_start))),
        log_end=np.where(visited & ends_by_choice, log(ends) - log_totals, graph.log_end),
    )


def baum_welch(
    model: HMM[Kind],
    sequences: Iterable[ArrayLike],
    *,
    iterations: int = 20,
    tolerance: float = 1e-4,
    smoothing: float = 0.0,
) -> tuple[HMM[Kind], list[float]]:
    """Return the trained model, and the total log-likelihood before each step.

    Training stops early when a step gains less than `tolerance` per frame. `smoothing` is added to
    the count of every allowed move and every symbol, and pulls variances toward the pooled variance by
    that many frames' worth. Without it the likelihood never falls. A sequence that the model cannot
    produce is an error, because leaving it out would go unnoticed.

    >>> guess = hmm.HMM(hmm.left_to_right(2), hmm.Discrete([[0.6, 0.4], [0.4, 0.6]]))
    >>> trained, _ = hmm.baum_welch(guess, [[0, 0, 0, 1], [0, 1, 1]])
    >>> trained.emissions.probabilities.round(2)
    array([[1., 0.],
           [0., 1.]])
    """
    data = [Batch(model.emissions.encode(observed), bounds) for observed, bounds in batches(sequences)]
    if not data:
        raise UsageError("there are no sequences to train on")
    n_sequences = sum(len(batch.bounds) - 1 for batch in data)
    n_frames = sum(len(batch.observations) for batch in data)
    history: list[float] = []
    keep_freed_memory()
    for _ in range(iterations):
        statistics = reduce(add, (accumulate(model.graph, model.emissions, batch) for batch in data))
        if impossible := n_sequences - statistics.n_possible:
            raise UsageError(
                f"{impossible} of {n_sequences} sequences are impossible under the model: "
                "too short for its graph, or holding a symbol of probability zero"
            )
        model = update(model, statistics, smoothing)
        history.append(statistics.log_likelihood)
        if len(history) > 1 and abs(history[-1] - history[-2]) < tolerance * n_frames:
            break
    return model, history


def estimate(
    model: HMM[Kind], sequences: Sequence[ArrayLike], paths: Sequence[ArrayLike], *, smoothing: float = 1.0
) -> HMM[Kind]:
    """Estimate by counting, from sequences whose states are known. `model` gives the shape of the result.

    >>> shape = hmm.HMM(hmm.fully_connected(2), hmm.Discrete([[0.5, 0.5], [0.5, 0.5]]))
    >>> hmm.estimate(shape, [[0, 0, 1, 1]], paths=[[0, 0, 0, 1]], smoothing=0).emissions.probabilities[0]
    array([0.66666667, 0.33333333])
    """
    graph, known = model.graph, [np.asarray(path, np.int64) for path in paths]
    observed = [np.asarray(sequence) for sequence in sequences]
    if not known or [path.shape for path in known] != [sequence.shape[:1] for sequence in observed]:
        raise UsageError("every sequence needs a path with one state per frame")
    allowed = graph.transition > 0
    for number, path in enumerate(known):
        exists = len(path) and path.min() >= 0 and path.max() < graph.n_states
        if not exists or graph.log_start[path[0]] == -np.inf or not allowed[path[:-1], path[1:]].all():
            raise UsageError(f"path {number} is not a path through the graph")
    batch = Batch.of(observed)
    scores, collect = model.emissions.evaluate(model.emissions.encode(batch.observations))
    if scores.shape[1] <= graph.emits.max():
        raise UsageError(f"the graph has states beyond the {scores.shape[1]} that have emissions")
    counts = path_counts(graph, known, scores.shape[1], batch.bounds)
    return update(model, Statistics.of(counts, collect(counts.occupancy)), smoothing)
