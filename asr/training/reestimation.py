"""Baum-Welch and Viterbi training: the one loop of splitting, counting and updating.

A lone word is a sentence of one word. Which states a word passes through, its own or those that phones
share, is up to its `WordModels`. For one HMM with nothing shared, read `hmm.baum_welch` first.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from itertools import groupby
from operator import add
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.acoustic import N_SILENCES, Network, WordModels
from asr.acoustic.word_models import sentence_graph
from asr.hmm.emissions import Trainable
from asr.hmm.estimation import Counter, Statistics, accumulate
from asr.hmm.graph import normalise
from asr.hmm.inference import Counts, best_path_counts, expected_counts
from asr.support.forking import in_processes
from asr.support.jit import kernel
from asr.support.parallel import in_parallel, pieces
from asr.support.progress import Progress
from asr.training.batches import WordBatch

PASSES_PER_SPLIT = 2  # More raise the likelihood of the takes, and not the accuracy on new ones.
VARIANCE_PRIOR_FRAMES = 30  # With one frame's worth, three takes leave variances far too small.
STAY_RANGE = 0.2, 0.95  # A few takes must not make a state fleeting or endless.
LONGEST_DURATION = 8  # Frames; longer stays share a geometric tail.
DURATION_PRIOR = 0.3  # The share of a duration distribution that stays geometric.
BATCHES_PER_JOB = 8  # Several jobs to a word keep every core busy, however few the words are.
SLACK, STRAYING_PENALTY = 3, 10.0  # Frames beyond the endpoints; nats per frame beyond that.


@dataclass
class Trainer:
    training: str
    smoothing: float
    progress: Progress
    curve: list[float] = field(default_factory=list)
    """The log-likelihood per frame before each pass."""

    def trained(self, models: WordModels, batches: Sequence[WordBatch], sizes: Sequence[int]) -> WordModels:
        """One pass over encoded batches for each of `sizes`, with at least so many Gaussians per state."""
        count = best_path_counts if self.training == "viterbi" else expected_counts
        for done, size in enumerate(sizes):
            self.progress("Training", done / len(sizes))
            if isinstance(models.emissions, hmm.GaussianMixtures):
                models = replace(models, emissions=models.emissions.split(size))
            totals = gather(models, batches, count)
            self.curve.append(totals.log_likelihood / sum(int(batch.bounds[-1]) for batch in batches))
            models = updated(models, totals, self.smoothing)
        return models


def doubling_to(size: int) -> list[int]:
    """The Gaussians per state in each pass, on the way up from one."""
    return [] if size == 1 else doubling_to(1 << (size - 1).bit_length() - 1) + [size] * PASSES_PER_SPLIT


class Spoken(NamedTuple):
    """The graph of some words among silences, over only the emissions that it needs."""

    graph: hmm.Graph
    states: NDArray
    """Which of all the words' emissions those are. The silences come first."""

    @classmethod
    def of(cls, models: WordModels, words: Sequence[int]) -> Spoken:
        graph = sentence_graph([models.word_graph(word) for word in words], N_SILENCES)
        states, columns = np.unique(graph.emits, return_inverse=True)
        return cls(replace(graph, emits=columns), states)


@dataclass
class Totals:
    """The statistics of one pass, with a row per state."""

    emissions: NDArray
    stays: NDArray
    leaves: NDArray
    log_likelihood: float = 0.0

    def add(self, spoken: Spoken, found: Statistics) -> None:
        graph, rows = spoken.graph, spoken.states[spoken.graph.emits]
        self.emissions[spoken.states] += found.emissions
        np.add.at(self.stays, rows[graph.source], found.arcs * (graph.source == graph.target))
        np.add.at(self.leaves, rows[graph.source], found.arcs * (graph.source != graph.target))
        np.add.at(self.leaves, rows, found.ends)
        self.log_likelihood += found.log_likelihood


def encoded(batches: Sequence[WordBatch], emissions: Trainable) -> list[WordBatch]:
    return list(in_parallel(lambda batch: replace(batch, stored=emissions.encode(batch.features)), batches))


def gather(models: WordModels, batches: Sequence[WordBatch], count: Counter = expected_counts) -> Totals:
    """The E step over encoded batches. A sequence that is too short for its words counts for nothing."""

    def count_near_words(batch: WordBatch, graph: hmm.Graph, scores: NDArray, bounds: NDArray) -> Counts:
        return count(graph, _within_endpoints(scores, batch), bounds)

    return gather_by_batch(models, batches, count_near_words)


def gather_by_batch(
    models: WordModels,
    batches: Sequence[WordBatch],
    count: Callable[[WordBatch, hmm.Graph, NDArray, NDArray], Counts],
) -> Totals:
    def of_job(job: Sequence[WordBatch]) -> tuple[Spoken, Statistics]:
        spoken = Spoken.of(models, job[0].words)
        own = cast(Trainable, models.emissions).subset(spoken.states)
        return spoken, reduce(
            add, (accumulate(spoken.graph, own, b.sequences, partial(count, b)) for b in job)
        )

    alike = (list(own) for _, own in groupby(batches, lambda batch: batch.words))
    parts = in_parallel(of_job, [job for own in alike for job in pieces(own, BATCHES_PER_JOB)])
    (spoken, found), n_states = next(parts), models.n_states
    totals = Totals(np.zeros((n_states, *found.emissions.shape[1:])), *np.zeros((2, n_states)))
    totals.add(spoken, found)
    for spoken, found in parts:
        totals.add(spoken, found)
    return totals


def _within_endpoints(scores: NDArray, batch: WordBatch) -> NDArray:
    """Keep the words' states near the speech, or the outer ones would drift off to model the background."""
    penalised = np.empty(scores.shape)
    _penalise_straying(scores, batch.bounds, batch.spans, penalised)
    return penalised


@kernel
def _penalise_straying(scores: NDArray, bounds: NDArray, spans: NDArray, penalised: NDArray) -> None:
    for sequence in range(len(spans)):
        for t in range(bounds[sequence], bounds[sequence + 1]):
            strays = not spans[sequence, 0] - SLACK <= t - bounds[sequence] < spans[sequence, 1] + SLACK
            for state in range(scores.shape[1]):
                penalised[t, state] = scores[t, state] - STRAYING_PENALTY * (strays and state >= N_SILENCES)


def updated(models: WordModels, totals: Totals, smoothing: float) -> WordModels:
    """The M step."""
    emissions = cast(Trainable, models.emissions).updated(totals.emissions, smoothing)
    return replace(models, stay=stay_from(totals.stays, totals.leaves), emissions=emissions)


def stay_from(stays: NDArray, leaves: NDArray) -> NDArray:
    return np.clip((stays + 1) / (stays + leaves + 2), *STAY_RANGE)


def aligned(models: WordModels, batches: Sequence[WordBatch]) -> list[NDArray]:
    """The *place* of each frame on each encoded sequence's best path; none where there is no path.

    Places count the silences and then all the words' states, laid end to end. For whole words they are
    the states. Unlike a state that phones share, a place still tells the word, pronunciation and phone.
    """
    models, firsts = replace(models, durations=None), first_places(models)

    def paths(batch: WordBatch) -> list[NDArray]:
        (graph, states), emissions = Spoken.of(models, batch.words), models.emissions
        if isinstance(emissions, Network):
            scores = emissions.log_scores(batch.features)[:, states]
        else:
            scores = cast(Trainable, emissions).subset(states).evaluate(batch.features)[0]
        of_words = np.concatenate([firsts[word] + np.arange(models.sizes[word]) for word in batch.words])
        places = np.concatenate([of_words, graph.emits[len(of_words) :]])
        return [
            places[hmm.viterbi(graph, own).states] for own in batch.split(_within_endpoints(scores, batch))
        ]

    return [path for found in in_processes(paths, batches, BATCHES_PER_JOB) for path in found]


def first_places(models: WordModels) -> NDArray:
    """Of each word."""
    return N_SILENCES + np.cumsum(models.sizes) - models.sizes


def states_of_places(models: WordModels) -> NDArray:
    return np.concatenate([np.arange(N_SILENCES), *map(models.states_of, range(models.n_words))])


def with_durations(models: WordModels, paths: Iterable[NDArray]) -> WordModels:
    """Count how long each state lasts on these paths of states, and smooth the counts."""
    counts = np.zeros((len(models.stay), LONGEST_DURATION))
    for path in paths:
        arrivals = np.flatnonzero(np.diff(path, prepend=-1))
        lengths = np.diff(arrivals, append=len(path))
        np.add.at(counts, (path[arrivals], np.minimum(lengths, LONGEST_DURATION) - 1), 1)
    geometric = models.stay[:, None] ** np.arange(LONGEST_DURATION)
    geometric[:, :-1] *= 1 - models.stay[:, None]
    durations = (1 - DURATION_PRIOR) * normalise(counts, geometric) + DURATION_PRIOR * geometric
    return replace(models, durations=durations)
