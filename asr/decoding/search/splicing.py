"""The word HMMs spliced into a word graph, which makes one large HMM for the same Viterbi kernel."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.acoustic import SILENCE_STAYS, Model, side_by_side
from asr.acoustic.phones import PhoneModels
from asr.decoding.hypothesis import Reading
from asr.decoding.search.weights import Search
from asr.features import Span
from asr.hmm.graph import JUNCTION, log
from asr.language import WordGraph

# A word that no recording held borrows its states from others, so they fit it less well than they fit those.
# Without this allowance, in nats a phone, half of such words lose to a similar word that was heard.
UNHEARD_ALLOWANCE, MOST_ALLOWED_PHONES = 7.0, 5


class Spliced(NamedTuple):
    graph: hmm.Graph
    words: dict[int, int]
    """The word that begins at a state."""
    tags: dict[int, str]
    """The tag that a junction stands for."""
    steps: NDArray
    """Which of its word's `states_of` each state is."""

    def read(self, path: NDArray) -> Reading:
        is_junction = self.graph.emits[path] == JUNCTION
        junctions, frames_before = np.flatnonzero(is_junction), np.cumsum(~is_junction).tolist()
        said = [(here, there) for here, there in pairwise(junctions) if path[here + 1] in self.words]
        return Reading(
            words=[self.words[path[here + 1]] for here, _ in said],
            spans=[Span(frames_before[here], frames_before[there]) for here, there in said],
            tags=[self.tags[state] for state in path[junctions].tolist() if state in self.tags],
        )

    def states_by_frame(self, path: NDArray) -> NDArray:
        return path[self.graph.emits[path] != JUNCTION]


def one_state_each(word: int) -> hmm.Graph:
    """For scores that have a row for each span, and after that of the pause a column for each word."""
    no_arcs = np.zeros(0, np.int64)
    return hmm.Graph(no_arcs, no_arcs, np.zeros(0), np.zeros(1), np.zeros(1), np.array([1 + word]))


def splice(
    model: Model, language: WordGraph, search: Search, graph_of: Callable[[int], hmm.Graph]
) -> Spliced:
    """Each node becomes a junction, with an optional pause after each word and before the first."""
    number = {word: index for index, word in enumerate(model.words)}
    models, allowances = model.word_models, _allowances(model)
    # Arcs that say one word on their way to one node share a copy of its HMM.
    copies = list(dict.fromkeys((number[arc.word], arc.target) for arc in language.arcs if arc.word))
    inside, offsets = side_by_side([graph_of(word) for word, _ in copies])
    entries: dict[tuple[int, int], list[tuple[int, float]]] = {copy: [] for copy in copies}
    for state, copy, log_start in _ends(inside.log_start, offsets):
        entries[copies[copy]].append((state, log_start - search.word_penalty + allowances[copies[copy][0]]))
    emits, tags = inside.emits.tolist(), {}

    def new_state(column: int) -> int:
        emits.append(column)
        return len(emits) - 1

    junction = [new_state(JUNCTION) for _ in range(language.n_nodes)]
    arcs = []
    for arc in language.arcs:
        source, target = junction[arc.source], junction[arc.target]
        weight = search.language_weight * arc.log_probability
        if arc.word:
            arcs += [(source, state, weight + own) for state, own in entries[number[arc.word], arc.target]]
        elif arc.tag is None:
            arcs.append((source, target, weight))
        else:
            tags[tagged := new_state(JUNCTION)] = arc.tag
            arcs += [(source, tagged, weight), (tagged, target, 0.0)]

    stay, enter = np.log([SILENCE_STAYS, 1 - SILENCE_STAYS])
    for node in sorted({language.start, *(target for _, target in copies)}):
        pause = new_state(0)
        arcs += [(junction[node], pause, enter), (pause, pause, stay), (pause, junction[node], 0.0)]

    for state, copy, log_end in _ends(inside.log_end, offsets):
        arcs.append((state, junction[copies[copy][1]], log_end))

    within = [inside.source, inside.target, inside.log_weight]
    sources, targets, log_weights = np.hstack([within, np.transpose(arcs)])
    start, end = (log(np.arange(len(emits)) == junction[node]) for node in (language.start, language.final))
    graph = hmm.Graph(sources, targets, log_weights, start, end, np.array(emits))
    words = {state: word for (word, _), own in entries.items() for state, _ in own}
    within_copy = np.arange(inside.n_states) - np.repeat(offsets, np.diff(offsets, append=inside.n_states))
    steps = within_copy // (1 if models.durations is None else models.durations.shape[1])
    return Spliced(graph, words, tags, np.pad(steps, (0, len(emits) - len(steps))))


def _allowances(model: Model) -> list[float]:
    """Of each word. Where most are unheard they get less, or one of the many would always win by chance."""
    models, unheard = model.word_models, np.array(model.summary.takes) == 0
    if not isinstance(models, PhoneModels) or not unheard.any():
        return [0.0] * len(model.words)
    n_phones = np.array([min(len(way.phones) for way in ways) for ways in models.pronunciations])
    share = min(1, (~unheard).sum() / unheard.sum())
    return (unheard * share * UNHEARD_ALLOWANCE * np.minimum(n_phones, MOST_ALLOWED_PHONES)).tolist()


def _ends(log_weights: NDArray, offsets: NDArray) -> Iterator[tuple[int, int, float]]:
    """Each state at which a word can start or end: the state, its copy of the word, and its weight."""
    states = np.flatnonzero(log_weights > -np.inf)
    copies = np.searchsorted(offsets, states, "right") - 1
    return zip(states.tolist(), copies.tolist(), log_weights[states].tolist(), strict=True)
