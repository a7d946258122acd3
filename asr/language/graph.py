"""Word graphs: which strings of words may be said, and how likely each one is."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from asr import limits
from asr.errors import LanguageError
from asr.language.vocabulary import split_words
from asr.support.files import FilePath

UNFINISHED = "\0unfinished"
"""The tag of a way out in the middle of a sentence. No grammar can spell it."""


class Arc(NamedTuple):
    """A step that says `word`, or says nothing and may then carry a `tag`. Logs are natural."""

    source: int
    target: int
    word: str | None = None
    log_probability: float = 0.0
    tag: str | None = None


@dataclass(frozen=True)
class WordGraph:
    """Every path from `start` to `final` is a sentence. No cycle of empty arcs has positive weight."""

    n_nodes: int
    arcs: tuple[Arc, ...]
    start: int
    final: int

    def accepts(self, words: Iterable[str]) -> bool:
        """Whether some path from the start to the end spells these words."""
        return self.accepts_one_of([[list(words)]])

    def accepts_one_of(self, slots: Iterable[Iterable[Sequence[str]]]) -> bool:
        """Whether some path spells one string of words from each slot in turn."""
        targets = defaultdict(list)
        for arc in self.arcs:
            targets[arc.source, arc.word].append(arc.target)

        def with_empty_arcs(waiting: list[int]) -> set[int]:
            reached = set()
            while waiting:
                if (node := waiting.pop()) not in reached:
                    reached.add(node)
                    waiting += targets[node, None]
            return reached

        def after(nodes: set[int], words: Sequence[str]) -> set[int]:
            for word in words:
                nodes = with_empty_arcs([target for node in nodes for target in targets[node, word]])
            return nodes

        nodes = with_empty_arcs([self.start])
        for choices in slots:
            nodes = {node for words in choices for node in after(nodes, words)}
        return self.final in nodes


def any_word(words: Sequence[str], log_priors: Iterable[float]) -> WordGraph:
    """One word."""
    arcs = (Arc(0, 1, word, float(log_prior)) for word, log_prior in zip(words, log_priors, strict=True))
    return WordGraph(n_nodes=2, arcs=tuple(arcs), start=0, final=1)


def word_loop(words: Sequence[str], log_priors: Iterable[float]) -> WordGraph:
    """One or more words, in any order."""
    return WordGraph(n_nodes=2, arcs=(*any_word(words, log_priors).arcs, Arc(1, 0)), start=0, final=1)


def word_sequence(text: str, vocabulary: Iterable[str]) -> WordGraph:
    """The words of a known transcript, and nothing else."""
    words = split_words(text, vocabulary)
    if not words:
        raise LanguageError("the transcript holds no word")
    arcs = [Arc(position, position + 1, word) for position, word in enumerate(words)]
    return searchable_graph(arcs, start=0, final=len(words))


def searchable_graph(
    arcs: Sequence[Arc], *, start: int, final: int, path: FilePath | None = None
) -> WordGraph:
    """The arcs that lie on a path from `start` to `final`, checked for size and numbered afresh."""
    ahead = _reachable(start, ((arc.source, arc.target) for arc in arcs))
    behind = _reachable(final, ((arc.target, arc.source) for arc in arcs))
    number = {node: index for index, node in enumerate(sorted(ahead & behind))}
    useful = tuple(
        Arc(number[source], number[target], word, log_probability, tag)
        for source, target, word, log_probability, tag in arcs
        if source in number and target in number
    )
    # Arcs that say the same word on their way to the same node share one copy of its HMM.
    copies = len({(arc.word, arc.target) for arc in useful if arc.word is not None})
    if not copies:
        raise LanguageError("it allows no sentence that holds a word", path)
    if copies > limits.WORD_COPIES:
        cause = f"too large to search: it needs {copies:,} word models; the limit is {limits.WORD_COPIES:,}"
        raise LanguageError(cause, path)
    return WordGraph(len(number), useful, number[start], number[final])


def _reachable(origin: int, steps: Iterable[tuple[int, int]]) -> set[int]:
    neighbours = defaultdict(list)
    for here, there in steps:
        neighbours[here].append(there)
    reached, frontier = {origin}, [origin]
    while frontier:
        new = set(neighbours[frontier.pop()]) - reached
        reached |= new
        frontier += new
    return reached
