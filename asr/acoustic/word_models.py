"""One left-to-right HMM per word, and the silence that they share, over one set of emissions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.acoustic.front_end import FrontEnd
from asr.features import USUAL_FEATURES, FeatureSet, Frames, frames_of
from asr.hmm.emissions import Emissions
from asr.hmm.graph import log

N_SILENCES = 3  # The first states of the emissions. Backgrounds vary more than any one part of a word.
SILENCE_STAYS = 0.9  # A silence lasts 0.1 s on average, and costs little for lasting longer.
SKIP = 0.02  # Of the moves out of a state; fixed, as a few takes cannot tell how often speech is hurried.
DURATION_TAIL = 0.6  # The self-loop of a state that has outlasted its table of durations.
HALF = np.log(0.5)


class SideBySide(NamedTuple):
    """Several graphs as one, with no arc between them."""

    graph: hmm.Graph
    first_states: NDArray


class Chain(NamedTuple):
    """One way to say a word: the states that it passes, in order."""

    states: NDArray
    log_probability: float = 0.0


@dataclass(frozen=True, eq=False)
class WordModels:
    """Word w is a path through `sizes[w]` states. Only `chains` knows which, so words can share them."""

    sizes: NDArray
    stay: NDArray
    """Each state's self-loop probability."""
    emissions: Emissions
    durations: NDArray | None = None
    """If given, a distribution over each state's length in frames, which replaces `stay`."""
    front_end: FrontEnd | None = None
    """Models trained on sentences have features of their own."""
    score_weight: float = 1.0
    """How much the scores count in a search for a string, so that one word penalty suits every model."""
    feature_set: FeatureSet = USUAL_FEATURES
    skips: bool = True
    """Whether a path may jump over a state."""

    @property
    def n_words(self) -> int:
        return len(self.sizes)

    @property
    def n_states(self) -> int:
        """With the silences."""
        return N_SILENCES + int(self.sizes.sum())

    @property
    def n_parameters(self) -> int:
        """The free ones."""
        timing = self.stay if self.durations is None else self.durations[:, 1:]
        of_features = self.front_end.n_parameters if self.front_end else 0
        return self.emissions.n_parameters + timing[N_SILENCES:].size + of_features

    def frames_of(self, power: NDArray) -> Frames:
        """With the features that the emissions score."""
        return self.front_end.frames_of(power) if self.front_end else frames_of(power, self.feature_set)

    @cached_property
    def chains(self) -> list[list[Chain]]:
        """Of each word."""
        own = np.split(N_SILENCES + np.arange(self.sizes.sum()), np.cumsum(self.sizes)[:-1])
        return [[Chain(states)] for states in own]

    @cached_property
    def usual_lengths(self) -> NDArray:
        """Of each word, in frames."""
        frames_per_state = 1 / (1 - self.stay)
        likeliest = (max(chains, key=lambda chain: chain.log_probability) for chains in self.chains)
        return np.array([frames_per_state[chain.states].sum() for chain in likeliest])

    def states_of(self, word: int) -> NDArray:
        """In the order of speaking, and one chain after another. A shared state may come more than once."""
        return np.concatenate([chain.states for chain in self.chains[word]])

    def numbered_within(self, word: int, states: NDArray) -> NDArray:
        """A path through `word` with its states counted from 1. Silence stays 0."""
        return np.where(states, (states[:, None] == self.states_of(word)).argmax(axis=1) + 1, 0)

    def word_graph(self, word: int) -> hmm.Graph:
        """The word alone. Without durations, the graph's states are those of `states_of`, one for one."""
        if word not in self._word_graphs:
            self._word_graphs[word] = side_by_side(list(map(self._chain_graph, self.chains[word]))).graph
        return self._word_graphs[word]

    @cached_property
    def _word_graphs(self) -> dict[int, hmm.Graph]:
        return {}

    def _chain_graph(self, chain: Chain) -> hmm.Graph:
        states = chain.states
        stay, index = self.stay[states], np.arange(len(states))
        skip = SKIP * self.skips * (index < len(states) - 2)
        stays, steps, skips = stay, ((1 - stay) * (1 - skip))[:-1], ((1 - stay) * skip)[:-2]
        graph = hmm.Graph(
            source=np.concatenate([index, index[:-1], index[:-2]]),
            target=np.concatenate([index, index[1:], index[2:]]),
            log_weight=log(np.concatenate([stays, steps, skips])),
            log_start=log(index == 0) + chain.log_probability,
            log_end=log((index == len(states) - 1) * (1 - stay)),
            emits=states,
        )
        if self.durations is None:
            return graph
        return hmm.with_durations(graph, self.durations[states], tail=DURATION_TAIL)

    @cached_property
    def recognition_graphs(self) -> list[hmm.Graph]:
        """Each word between silences, for scores whose first column stands for all the silences."""
        return [sentence_graph([self.word_graph(word)], 1) for word in range(self.n_words)]

    @cached_property
    def _all_words(self) -> SideBySide:
        return side_by_side(self.recognition_graphs)

    def log_likelihoods(self, scores: NDArray) -> NDArray:
        """log P(X|λ) of every word."""
        graph, offsets = self._all_words
        return np.logaddexp.reduceat(hmm.forward(graph, scores)[-1] + graph.log_end, offsets)


def sentence_graph(words: Sequence[hmm.Graph], n_silences: int) -> hmm.Graph:
    """The words in turn, with an optional silence before, between and after them.

    The words' states come first. The silences follow, and read the first score columns.
    """
    inside, firsts = side_by_side(words)
    n, silences = inside.n_states, np.arange(n_silences)
    position = np.repeat(np.arange(len(words)), np.diff(firsts, append=n))
    pauses = n + np.arange((len(words) + 1) * n_silences).reshape(-1, n_silences)
    entries, exits = np.flatnonzero(inside.log_start > -np.inf), np.flatnonzero(inside.log_end > -np.inf)
    ending, beginning = np.nonzero(position[exits, None] + 1 == position[entries])
    ending, beginning = exits[ending], entries[beginning]
    leave, choose = np.log(1 - SILENCE_STAYS), HALF - np.log(n_silences)
    arcs = [
        (inside.source, inside.target, inside.log_weight),
        (pauses[position[entries]].T, entries, leave + inside.log_start[entries]),
        (exits, pauses[position[exits] + 1].T, choose + inside.log_end[exits]),
        (pauses, pauses, np.log(SILENCE_STAYS)),
        (ending, beginning, HALF + inside.log_end[ending] + inside.log_start[beginning]),
    ]
    source, target, log_weight = np.hstack(
        [np.reshape(np.broadcast_arrays(*group), (3, -1)) for group in arcs]
    )
    log_start, log_end = np.full((2, n + pauses.size), -np.inf)
    log_start[: words[0].n_states], log_start[pauses[0]] = words[0].log_start + HALF, choose
    log_end[firsts[-1] : n], log_end[pauses[-1]] = words[-1].log_end + HALF, leave
    emits = np.concatenate([inside.emits, np.tile(silences, len(pauses))])
    return hmm.Graph(source, target, log_weight, log_start, log_end, emits)


def side_by_side(graphs: Sequence[hmm.Graph]) -> SideBySide:
    if len(graphs) == 1:
        return SideBySide(graphs[0], np.zeros(1, np.int64))
    offsets = np.cumsum([0] + [graph.n_states for graph in graphs[:-1]])
    parts = [
        (g.source + offset, g.target + offset, g.log_weight, g.log_start, g.log_end, g.emits)
        for g, offset in zip(graphs, offsets, strict=True)
    ]
    return SideBySide(hmm.Graph(*map(np.concatenate, zip(*parts, strict=True))), offsets)


def with_one_silence(scores: NDArray) -> NDArray:
    """A copy whose first column stands for all the silences, which makes searches smaller."""
    merged = np.array(scores, np.float64, order="C")
    merged[:, 0] = merged[:, :N_SILENCES].max(axis=1)
    return merged
