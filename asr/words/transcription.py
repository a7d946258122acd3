"""Strings of words: the word HMMs spliced into a word graph, and searched as one HMM."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from os import PathLike
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.errors import UsageError
from asr.features import frames_of, with_bands
from asr.hmm.graph import JUNCTION, log
from asr.hmm.inference import viterbi_in_blocks
from asr.language import WordGraph, read_grammar, read_language_model, word_loop, word_sequence
from asr.words.calibration import logistic
from asr.words.model import Model
from asr.words.recognition import match_power, seconds_of, threshold_of
from asr.words.results import Heard, Transcript
from asr.words.scoring import state_scores_in_blocks
from asr.words.settings import Search
from asr.words.takes import word_span
from asr.words.word_models import SILENCE_STAYS, side_by_side

logger = logging.getLogger(__name__)

WIDER_BEAM = 4  # Times, for a second try when the beam has lost every path that could end.
MISFIT = 4.0  # Scaled log-likelihood by which some other string may beat the grammar's best.
PAUSE_KEPT = 25  # Frames of the pause on either side that go with a word when its confidence is judged.
LEAST_LOG_ODDS = -10.0
PHRASE_THRESHOLD = 0.5  # Of the model's own: words that run together are judged less kindly than lone ones.
NO_WORDS = Transcript(words=(), confidence=0.0)


class Span(NamedTuple):
    word: int
    start: int
    end: int


class Network(NamedTuple):
    """A word graph as an HMM. `words` and `tags` say what entering a state from a junction means."""

    graph: hmm.Graph
    words: dict[int, int]
    tags: dict[int, str]

    def read(self, path: NDArray) -> tuple[list[Span], list[str]]:
        is_junction = self.graph.emits[path] == JUNCTION
        junctions, frames_before = np.flatnonzero(is_junction), np.cumsum(~is_junction)
        spans = [
            Span(self.words[path[here + 1]], int(frames_before[here]), int(frames_before[there]))
            for here, there in pairwise(junctions)
            if path[here + 1] in self.words
        ]
        return spans, [self.tags[state] for state in path[junctions].tolist() if state in self.tags]


def splice(model: Model, language: WordGraph, search: Search) -> Network:
    """Each node becomes a junction, with an optional pause after each word and before the first."""
    number, word_graph = (
        {word: index for index, word in enumerate(model.words)},
        cache(model.word_models.word_graph),
    )
    # Arcs that say one word on their way to one node share a copy of its HMM.
    copies = list(
        dict.fromkeys((number[arc.word], arc.target) for arc in language.arcs if arc.word is not None)
    )
    inside, offsets = side_by_side([word_graph(word) for word, _ in copies])
    entry, node = dict(zip(copies, offsets.tolist(), strict=True)), inside.n_states
    emits, tags = [JUNCTION] * language.n_nodes, {}

    def new_state(column: int) -> int:
        emits.append(column)
        return node + len(emits) - 1

    arcs = []
    for arc in language.arcs:
        source, target, weight = (
            node + arc.source,
            node + arc.target,
            search.language_weight * arc.log_probability,
        )
        if arc.word is not None:
            arcs.append((source, entry[number[arc.word], arc.target], weight - search.word_penalty))
        elif arc.tag is None:
            arcs.append((source, target, weight))
        else:
            tags[tagged := new_state(JUNCTION)] = arc.tag
            arcs += [(source, tagged, weight), (tagged, target, 0.0)]
    for at in sorted({language.start, *(target for _, target in copies)}):
        pause = new_state(0)
        arcs += [
            (node + at, pause, np.log(1 - SILENCE_STAYS)),
            (pause, pause, np.log(SILENCE_STAYS)),
            (pause, node + at, 0.0),
        ]
    for state in np.flatnonzero(inside.log_end > -np.inf).tolist():
        _, target = copies[np.searchsorted(offsets, state, "right") - 1]
        arcs.append((state, node + target, inside.log_end[state]))

    source, target, log_weight = np.hstack(
        [[inside.source, inside.target, inside.log_weight], np.transpose(arcs)]
    )
    states = np.arange(node + len(emits))
    start, end = log(states == node + language.start), log(states == node + language.final)
    graph = hmm.Graph(source, target, log_weight, start, end, np.append(inside.emits, emits))
    return Network(graph, {state: word for (word, _), state in entry.items()}, tags)


class Transcriber:
    """Finds argmax P(X|W)P(W) over the sentences of `language`; by default, over all strings of words.

    If `strict`, audio that some other string of words explains far better gives no words.
    """

    def __init__(
        self, model: Model, language: WordGraph | None, search: Search, strict: bool = False
    ) -> None:
        self._model, self._search = model, search
        loop = word_loop(model.words, model.log_priors)
        self._network = splice(model, language or loop, search)
        self._free = splice(model, loop, search) if strict else None

    @classmethod
    def of(
        cls,
        model: Model,
        grammar: str | PathLike[str] | None,
        lm: str | PathLike[str] | None,
        text: str | None,
        encoding: str | None,
        search: Search,
    ) -> Transcriber:
        if sum(choice is not None for choice in (grammar, lm, text)) > 1:
            raise UsageError("give only one of a grammar, a language model and a known text")
        if grammar is not None:
            return cls(model, read_grammar(grammar, model.words, encoding=encoding), search, strict=True)
        if lm is not None:
            ngrams = read_language_model(lm, model.words, encoding=encoding)
            logger.info(ngrams.describe())
            return cls(model, ngrams.graph(), search)
        return cls(model, None if text is None else word_sequence(text, model.words), search)

    def threshold(self, given: float | None) -> float:
        return threshold_of(self._model, given) * (PHRASE_THRESHOLD if given is None else 1)

    def transcribe(self, power: NDArray, threshold: float, offset: float = 0) -> Transcript:
        """`threshold` applies to the confidence of the whole string."""
        power = with_bands(power, self._model.n_bands)
        frames = frames_of(power)
        if word_span(power, frames) == (0, 0):
            return NO_WORDS

        def blocks() -> Iterator[NDArray]:
            return state_scores_in_blocks(self._model.word_models, frames)

        def best_path(network: Network) -> NDArray:
            path = viterbi_in_blocks(network.graph, blocks(), beam=self._search.beam).states
            return (
                path
                if len(path)
                else viterbi_in_blocks(network.graph, blocks(), beam=WIDER_BEAM * self._search.beam).states
            )

        path = best_path(self._network)
        spans, tags = self._network.read(path)
        if not spans:
            return NO_WORDS
        if self._free and len(free_path := best_path(self._free)):
            gap = _acoustic_gap(blocks(), _columns(self._free, free_path), _columns(self._network, path))
            if gap * self._model.calibration.acoustic_scale > MISFIT:
                return NO_WORDS

        log_odds = list(self._log_odds(power, spans))
        confidence = float(logistic(sum(log_odds) / len(log_odds)))
        words = tuple(
            Heard(
                self._model.words[span.word],
                float(logistic(odds)),
                *seconds_of(span.start, span.end, offset, len(power)),
            )
            for span, odds in zip(spans, log_odds, strict=True)
        )
        return (
            Transcript(words, confidence, tuple(tags))
            if confidence >= threshold
            else Transcript((), confidence)
        )

    def _log_odds(self, power: NDArray, spans: list[Span]) -> Iterator[float]:
        """Each word is cut out and judged as if it had been spoken alone."""
        ends, starts = [0, *(span.end for span in spans)], [*(span.start for span in spans[1:]), len(power)]
        for (word, start, end), previous_end, next_start in zip(spans, ends, starts, strict=False):
            alone = power[max(start - PAUSE_KEPT, previous_end) : min(end + PAUSE_KEPT, next_start)]
            match = match_power(self._model, alone, word)
            yield (
                max(self._model.calibration.log_odds(match.evidence), LEAST_LOG_ODDS)
                if match
                else LEAST_LOG_ODDS
            )


def _columns(network: Network, path: NDArray) -> NDArray:
    columns = network.graph.emits[path]
    return columns[columns != JUNCTION]


def _acoustic_gap(blocks: Iterator[NDArray], free: NDArray, bound: NDArray) -> float:
    """How much better the free path fits the audio."""
    gains, done = [], 0
    for scores in blocks:
        rows, here = np.arange(len(scores)), slice(done, done + len(scores))
        gains.append(scores[rows, free[here]] - scores[rows, bound[here]])
        done += len(scores)
    return float(np.concatenate(gains).sum())
