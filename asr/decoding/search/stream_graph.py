"""The graph that a stream is searched along: the sentences of a language, amid filler.

A score matrix for it has a column for a pause between words, one for the filler, and then the words' states.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.acoustic import Model
from asr.acoustic.encoder_states import SHARPNESS, chain_graph
from asr.decoding.hypothesis import Reading
from asr.decoding.search.splicing import splice
from asr.decoding.search.step_scores import scorer_for
from asr.decoding.search.weights import Search
from asr.hmm.graph import JUNCTION, log
from asr.language import WordGraph, any_word

PAUSE, FILLER, FIRST_STATE = range(3)
# In nats, of which a good step gains 15. A sentence costs more than a word, so that it goes on where it can.
WORD_COST, SENTENCE_COST, UNFINISHED_COST = 10.0, 8.0, 5.0


class Found(NamedTuple):
    """A sentence on a path. Its spans are rows of the scores."""

    reading: Reading
    first_row: int
    is_finished: bool


class StreamGraph:
    def __init__(self, model: Model, language: WordGraph | None) -> None:
        """Without a language, a sentence is any one word."""
        self.scorer = scorer_for(model)
        sizes, language = self.scorer.sizes, language or any_word(model.words, model.log_priors)
        firsts = FIRST_STATE + sizes.cumsum() - sizes

        def graph_of(word: int) -> hmm.Graph:
            return replace(chain_graph(int(sizes[word])), emits=firsts[word] + np.arange(sizes[word]))

        self._sentences = splice(model, language, Search(1, WORD_COST), graph_of)
        inside = self._sentences.graph
        self._filler = filler = inside.n_states
        first, last = int(inside.log_start.argmax()), int(inside.log_end.argmax())
        self._finished = hmm.Graph(
            np.append(inside.source, [filler, filler, last]),
            np.append(inside.target, [filler, first, filler]),
            np.append(inside.log_weight, [0, -SENTENCE_COST, 0]),
            log_start=log(np.arange(filler + 1) == filler),
            log_end=log(np.arange(filler + 1) == filler),
            emits=np.append(inside.emits, FILLER),
        )
        self._unfinished = replace(
            self._finished, log_end=np.maximum(self._finished.log_end, -UNFINISHED_COST)
        )

    def sentences_in(self, scores: NDArray, is_over: bool) -> Iterator[Found]:
        """On the best path. Unless the speech `is_over`, that may stop inside the last one."""
        graph = self._finished if is_over else self._unfinished
        path = hmm.viterbi(graph, SHARPNESS * scores).states
        rows_before = np.append(0, np.cumsum(graph.emits[path] != JUNCTION)).tolist()
        edges = np.flatnonzero(np.diff(path != self._filler, prepend=False, append=False))
        for start, end in edges.reshape(-1, 2).tolist():
            yield Found(self._sentences.read(path[start:end]), rows_before[start], end < len(path))


@lru_cache(maxsize=4)
def stream_graph(model: Model, language: WordGraph | None) -> StreamGraph:
    """A service makes a listener for each client, and they share one graph."""
    return StreamGraph(model, language)
