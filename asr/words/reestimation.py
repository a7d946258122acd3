"""Baum-Welch and Viterbi training of all the words at once, with their silence tied."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import groupby
from operator import add
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.forking import in_processes
from asr.hmm.emissions import Trainable
from asr.hmm.estimation import Counter, Statistics, accumulate
from asr.hmm.graph import normalise
from asr.hmm.inference import Counts, expected_counts, path_counts
from asr.jit import kernel
from asr.parallel import in_parallel, pieces
from asr.words.examples import Examples
from asr.words.word_models import N_SILENCES, WordModels, between_silences

STAY_RANGE = 0.2, 0.95
LONGEST_DURATION = 8  # Frames; longer stays share a geometric tail.
DURATION_PRIOR = 0.3  # The share of a duration distribution that stays geometric.
BATCHES_PER_JOB = 4  # Several jobs to a word keep every core busy, however few the words are.
SLACK, STRAYING_PENALTY = 3, 10.0  # Frames beyond the endpoints; nats per frame beyond that.


class WordInSilence(NamedTuple):
    """One word between silences, with only the emissions that it needs."""

    graph: hmm.Graph
    emissions: Trainable
    states: NDArray
    """Those of all the words' emissions that it has."""

    @classmethod
    def of(cls, models: WordModels, word: int) -> WordInSilence:
        graph = between_silences(models.word_graph(word, first_column=N_SILENCES), N_SILENCES)
        states = np.concatenate([np.arange(N_SILENCES), models.states_of(word)])
        return cls(graph, cast(Trainable, models.emissions)._take(states), states)


@dataclass
class Totals:
    """The statistics of one pass, with a row per state."""

    emissions: NDArray
    stays: NDArray
    leaves: NDArray
    log_likelihood: float = 0.0

    def add(self, word: WordInSilence, found: Statistics) -> None:
        rows = word.states[word.graph.emits]
        source, target = rows[word.graph.source], rows[word.graph.target]
        self.emissions[word.states] += found.emissions
        np.add.at(self.stays, source, found.arcs * (source == target))
        np.add.at(self.leaves, source, found.arcs * (source != target))
        np.add.at(self.leaves, rows, found.ends)
        self.log_likelihood += found.log_likelihood


def encoded(examples: Sequence[Examples], emissions: Trainable) -> list[Examples]:
    return list(in_parallel(lambda some: replace(some, features=emissions._encode(some.features)), examples))


def gather(models: WordModels, examples: Sequence[Examples], count: Counter = expected_counts) -> Totals:
    """The E step over encoded examples."""

    def count_near_word(some: Examples, graph: hmm.Graph, scores: NDArray, bounds: NDArray) -> Counts:
        return count(graph, _within_endpoints(scores, some), bounds)

    return _gather(models, examples, count_near_word)


def gather_evenly(models: WordModels, examples: Sequence[Examples]) -> Totals:
    """Statistics to start from: each word's frames are shared evenly among its states."""

    def count_evenly(some: Examples, graph: hmm.Graph, scores: NDArray, bounds: NDArray) -> Counts:
        size, example = models.sizes[some.word], np.repeat(np.arange(len(some.spans)), np.diff(bounds))
        frame, (start, end) = np.arange(len(scores)) - bounds[example], some.spans[example].T
        silence = size + (len(scores) + example) % N_SILENCES
        states = np.where((start <= frame) & (frame < end), (frame - start) * size // (end - start), silence)
        return path_counts(graph, some.split(states), scores.shape[1], bounds)

    return _gather(models, examples, count_evenly)


def _gather(
    models: WordModels,
    examples: Sequence[Examples],
    count: Callable[[Examples, hmm.Graph, NDArray, NDArray], Counts],
) -> Totals:
    words = [WordInSilence.of(models, word) for word in range(models.n_words)]

    def of_job(job: Sequence[Examples]) -> Statistics:
        graph, emissions, _ = words[job[0].word]
        return reduce(add, (accumulate(graph, emissions, some.batch, partial(count, some)) for some in job))

    by_word = (list(own) for _, own in groupby(examples, lambda some: some.word))
    jobs = [job for own in by_word for job in pieces(own, BATCHES_PER_JOB)]
    found, n_states = list(in_parallel(of_job, jobs)), len(models.stay)
    totals = Totals(np.zeros((n_states, *found[0].emissions.shape[1:])), *np.zeros((2, n_states)))
    for job, statistics in zip(jobs, found, strict=True):
        totals.add(words[job[0].word], statistics)
    return totals


def _within_endpoints(scores: NDArray, examples: Examples) -> NDArray:
    """Keep the word's states near the word, or the outer ones would drift off to model the background."""
    penalised = np.empty(scores.shape)
    _penalise_straying(scores, examples.bounds, examples.spans, penalised)
    return penalised


@kernel
def _penalise_straying(scores: NDArray, bounds: NDArray, spans: NDArray, penalised: NDArray) -> None:
    for example in range(len(spans)):
        for t in range(bounds[example], bounds[example + 1]):
            strays = not spans[example, 0] - SLACK <= t - bounds[example] < spans[example, 1] + SLACK
            for state in range(scores.shape[1]):
                penalised[t, state] = scores[t, state] - STRAYING_PENALTY * (strays and state >= N_SILENCES)


def updated(models: WordModels, totals: Totals, smoothing: float) -> WordModels:
    """The M step."""
    stay = np.clip((totals.stays + 1) / (totals.stays + totals.leaves + 2), *STAY_RANGE)
    emissions = cast(Trainable, models.emissions)._updated(totals.emissions, smoothing)
    return replace(models, stay=stay, emissions=emissions)


def aligned(models: WordModels, examples: Sequence[Examples]) -> list[list[NDArray]]:
    """The states on each encoded example's best path through its word; none where there is no path."""
    words = [WordInSilence.of(models, word) for word in range(models.n_words)]

    def paths(some: Examples) -> list[NDArray]:
        graph, emissions, states = words[some.word]
        scores = _within_endpoints(emissions._evaluate(some.features)[0], some)
        return [states[graph.emits[hmm.viterbi(graph, part).states]] for part in some.split(scores)]

    return list(in_processes(paths, examples, BATCHES_PER_JOB))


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
