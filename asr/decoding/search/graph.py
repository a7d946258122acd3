"""Strings of words: argmax P(X|W)P(W) over a graph of the sentences that may be said."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.acoustic import Model
from asr.acoustic.state_scores import blocks_for_search
from asr.decoding.hypothesis import Hypothesis, Reading
from asr.decoding.search import languages
from asr.decoding.search.splicing import Spliced, one_state_each, splice
from asr.decoding.search.weights import Search
from asr.errors import UsageError
from asr.features import NOWHERE, Sound, with_bands, word_span
from asr.hmm.pruned import Pruning, pruned_viterbi
from asr.language import Arc, WordGraph, word_loop
from asr.support.files import FilePath


@dataclass(frozen=True)
class PruningOptions:
    live_paths: float = 7.0
    live_per_word: float = 0.003
    live_per_state: float = 0.0002
    """The most paths that live at once, for each nat of the beam. Unshared states keep more alive."""
    widenings: tuple[float, ...] = (1, 4, math.inf)
    """Of the beam, while it loses every path that could end."""


OPTIONS = PruningOptions()


class GraphSearch:
    """Searches the sentences of `language`; by default, all strings of words."""

    def __init__(self, model: Model, language: WordGraph | None, search: Search) -> None:
        self.model, self._search = model, search
        self.language = language or word_loop(model.words, model.log_priors)
        self.spliced = splice(model, self.language, search, model.word_models.word_graph)

    @classmethod
    def of(
        cls,
        model: Model,
        search: Search,
        grammar: FilePath | None = None,
        lm: FilePath | None = None,
        text: str | None = None,
        encoding: str | None = None,
    ) -> GraphSearch:
        if sum(choice is not None for choice in (grammar, lm, text)) > 1:
            raise UsageError("give only one of a grammar, a language model and a known text")
        if grammar is not None:
            return cls(*languages.of_grammar(model, grammar, encoding), search)
        if lm is not None:
            return cls(*languages.of_ngrams(model, lm, encoding), search)
        return cls(model, None, search) if text is None else cls(*languages.of_text(model, text), search)

    def hypothesis_in(self, sound: Sound) -> Hypothesis | None:
        """None where the audio holds no string."""
        return self.hypothesis_along(self.best_path(sound.power), sound)

    def hypothesis_along(self, path: NDArray, sound: Sound) -> Hypothesis | None:
        reading = self.spliced.read(path)
        return Hypothesis(sound, reading=reading, reread=self.reread) if reading.words else None

    def best_path(self, power: NDArray) -> NDArray:
        """Through the states of `spliced`. It is empty if the audio is silent, or too short."""
        models, power = self.model.word_models, with_bands(power, self.model.n_bands)
        frames, path = models.frames_of(power), np.zeros(0, np.int64)
        per_nat = (
            OPTIONS.live_paths
            + OPTIONS.live_per_word * models.n_words
            + OPTIONS.live_per_state * models.n_states
        )
        for widening in OPTIONS.widenings if word_span(power, frames) != NOWHERE else ():
            pruning = Pruning(widening * self._search.beam, widening * self._search.beam * per_nat)
            path = pruned_viterbi(
                self.spliced.graph, blocks_for_search(models, frames), models.score_weight, pruning
            ).states
            if len(path):
                break
        return path

    def may_go_on(self, words: Sequence[str]) -> bool:
        """Whether they begin a longer sentence."""
        arcs = self._word_arcs_from({self.language.start})
        for word in words:
            arcs = self._word_arcs_from({arc.target for arc in arcs if arc.word == word})
        return bool(arcs)

    def reread(self, log_likelihoods: NDArray) -> Reading:
        """The best sentence with a word for each row of log P(X|λ)."""
        scores = np.pad(log_likelihoods, ((0, 0), (1, 0)), constant_values=-np.inf)  # No span is a pause.
        return self._of_spans.read(hmm.viterbi(self._of_spans.graph, scores).states)

    @cached_property
    def _of_spans(self) -> Spliced:
        return splice(self.model, self.language, self._search, one_state_each)

    @cached_property
    def _arcs_from(self) -> dict[int, list[Arc]]:
        arcs = defaultdict(list)
        for arc in self.language.arcs:
            arcs[arc.source].append(arc)
        return dict(arcs)

    def _word_arcs_from(self, nodes: set[int]) -> list[Arc]:
        """Those that can come next, after any arcs that say nothing."""
        found, frontier = [], list(nodes)
        while frontier:
            for arc in self._arcs_from.get(frontier.pop(), ()):
                if arc.word:
                    found.append(arc)
                elif arc.target not in nodes:
                    nodes.add(arc.target)
                    frontier.append(arc.target)
        return found
