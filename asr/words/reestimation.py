"""Baum-Welch and Viterbi training of all the words at once, with their silence tied."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.hmm.emissions import Trainable
from asr.hmm.estimation import BATCH_FRAMES, Batch, Counter, Statistics
from asr.hmm.graph import normalise
from asr.hmm.inference import Counts, expected_counts, path_counts
from asr.parallel import in_parallel
from asr.words.examples import Example, Examples
from asr.words.word_models import N_SILENCES, WordModels

STAY_RANGE = 0.2, 0.95
LONGEST_DURATION = 8  # Frames; longer stays share a geometric tail.
DURATION_PRIOR = 0.3  # The share of a duration distribution that stays geometric.
EXAMPLES_PER_JOB = 320
SLACK, STRAYING_PENALTY = 3, 10.0  # Frames beyond the endpoints; nats per frame beyond that.


@dataclass(frozen=True)
class Totals:
    """The statistics of one pass, with a row per state."""

    emissions: NDArray
    stays: NDArray
    leaves: NDArray
    log_likelihood: float


def encoded(examples: Examples, emissions: Trainable) -> Examples:
    def encode(own: Sequence[Example]) -> list[Example]:
        return [example._replace(features=emissions._encode(example.features)) for example in own]

    return list(in_parallel(encode, examples))


def in_batches(examples: Sequence[Example]) -> Iterator[Sequence[Example]]:
    size = max(1, BATCH_FRAMES * len(examples) // max(1, sum(len(example.features) for example in examples)))
    return (examples[first : first + size] for first in range(0, len(examples), size))


def gather(models: WordModels, examples: Examples, count: Counter = expected_counts) -> Totals:
    """The E step over encoded examples."""

    def count_batch(graph: hmm.Graph, scores: NDArray, bounds: NDArray, batch: Sequence[Example]) -> Counts:
        return count(graph, within_endpoints(scores, bounds, batch), bounds)

    return _gather(models, examples, count_batch)


def gather_evenly(models: WordModels, examples: Examples) -> Totals:
    """Statistics to start from: each word's frames are shared evenly among its states."""

    def count_batch(graph: hmm.Graph, scores: NDArray, bounds: NDArray, batch: Sequence[Example]) -> Counts:
        size, paths = graph.n_states - 2 * N_SILENCES, []
        for number, (features, start, end, _) in enumerate(batch):
            paths.append(np.full(len(features), size + (bounds[-1] + number) % N_SILENCES))
            paths[-1][start:end] = np.arange(end - start) * size // (end - start)
        return path_counts(graph, paths, scores.shape[1], bounds)

    return _gather(models, examples, count_batch)


def within_endpoints(scores: NDArray, bounds: NDArray, batch: Sequence[Example]) -> NDArray:
    """Keep the word's states near the word, or the outer ones would drift off to model the background."""
    spans = np.array([(example.start - SLACK, example.end + SLACK) for example in batch])
    first, last = np.repeat(spans + bounds[:-1, None], np.diff(bounds), axis=0).T
    frame = np.arange(len(scores))
    scores[:, N_SILENCES:] -= np.float32(STRAYING_PENALTY) * ((frame < first) | (frame >= last))[:, None]
    return scores


def _gather(
    models: WordModels,
    examples: Examples,
    count_batch: Callable[[hmm.Graph, NDArray, NDArray, Sequence[Example]], Counts],
) -> Totals:
    emissions = cast(Trainable, models.emissions)

    def of_job(job: tuple[int, Sequence[Example]]) -> tuple[NDArray, Totals]:
        graph, states = models.training_graph(job[0])
        own, parts = emissions._take(states), []
        for batch in in_batches(job[1]):
            observations, bounds = Batch.of([example.features for example in batch])
            scores, collect = own._evaluate(observations)
            counts = count_batch(graph, scores, bounds, batch)
            parts.append(Statistics.of(counts, collect(counts.occupancy)))
        found = sum(parts[1:], parts[0])
        column, loops = graph.emits[graph.source], graph.emits[graph.source] == graph.emits[graph.target]
        stays, moves = (np.bincount(column, found.arcs * kind, len(states)) for kind in (loops, ~loops))
        return states, Totals(
            found.emissions, stays, moves + np.bincount(graph.emits, found.ends), found.log_likelihood
        )

    # Several jobs to a word keep every core busy, however few the words are.
    jobs = [
        (word, own[first : first + EXAMPLES_PER_JOB])
        for word, own in enumerate(examples)
        for first in range(0, len(own), EXAMPLES_PER_JOB)
    ]
    return _summed(in_parallel(of_job, jobs), emissions.n_states)


def _summed(parts: Iterator[tuple[NDArray, Totals]], n_states: int) -> Totals:
    emissions, moves, log_likelihood = np.zeros(0), np.zeros((2, n_states)), 0.0
    for states, part in parts:
        if not emissions.size:
            emissions = np.zeros((n_states, *part.emissions.shape[1:]))
        emissions[states] += part.emissions
        moves[:, states] += part.stays, part.leaves
        log_likelihood += part.log_likelihood
    return Totals(emissions, moves[0], moves[1], log_likelihood)


def updated(models: WordModels, totals: Totals, smoothing: float) -> WordModels:
    """The M step."""
    stay = np.clip((totals.stays + 1) / (totals.stays + totals.leaves + 2), *STAY_RANGE)
    emissions = cast(Trainable, models.emissions)._updated(totals.emissions, smoothing)
    return replace(models, stay=stay, emissions=emissions)


def aligned(models: WordModels, examples: Examples) -> list[list[NDArray]]:
    """The state of each frame of each example, on its word's best path; empty where there is no path."""

    def of_word(word: int) -> list[NDArray]:
        graph, states = models.training_graph(word)
        own = cast(Trainable, models.emissions)._take(states)
        paths = []
        for batch in in_batches(examples[word]):
            observations, bounds = Batch.of([example.features for example in batch])
            scores = within_endpoints(own.log_scores(observations), bounds, batch)
            paths += [hmm.viterbi(graph, part).states for part in np.split(scores, bounds[1:-1])]
        return [states[graph.emits[path]] for path in paths]

    return list(in_parallel(of_word, range(models.n_words)))


def with_durations(models: WordModels, paths: Iterable[NDArray]) -> WordModels:
    """Count how long each state lasts on the best paths, and smooth the counts."""
    counts = np.zeros((len(models.stay), LONGEST_DURATION))
    for path in paths:
        arrivals = np.flatnonzero(np.diff(path, prepend=-1))
        lengths = np.diff(arrivals, append=len(path))
        np.add.at(counts, (path[arrivals], np.minimum(lengths, LONGEST_DURATION) - 1), 1)
    geometric = models.stay[:, None] ** np.arange(LONGEST_DURATION)
    geometric[:, :-1] *= 1 - models.stay[:, None]
    durations = (1 - DURATION_PRIOR) * normalise(counts, geometric) + DURATION_PRIOR * geometric
    return replace(models, durations=durations)
