"""The actions file as the graph that the listener searches.

It holds the keys of every mode and every taught word on its own, so that none is mistaken for another.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from asr import limits
from asr.actions.action import Actions
from asr.actions.phrases import Slot
from asr.errors import LanguageError
from asr.language import UNFINISHED, Arc, WordGraph
from asr.language.vocabulary import UntaughtWordError, Vocabulary

START, FINAL = 0, 1
UNFINISHED_LOG_PROBABILITY = -0.01  # So a sentence that is whole wins over the same words as a beginning.


def graph_of(actions: Actions, log_priors: Mapping[str, float]) -> WordGraph | None:
    """None if every key is one of the taught words, which `log_priors` holds."""
    tree = _Tree(log_priors)
    for action in actions:
        tree.add(action.slots or [Slot.of_text(action.text)])
    if tree.n_nodes == 2:
        return None
    beginnings = {arc.word for arc in tree.arcs if arc.source == START and arc.target != FINAL}
    for word in log_priors:
        if word not in beginnings:
            tree.add([Slot.of_text(word)])
    if (size := len({(arc.word, arc.target) for arc in tree.arcs if arc.word})) > limits.ACTION_WORDS:
        raise LanguageError(
            f"its keys need {size:,} word models, counting a list once for each place where it goes on; "
            f"the limit is {limits.ACTION_WORDS:,}"
        )
    return WordGraph(tree.n_nodes, tuple(tree.arcs), START, FINAL)


class _Tree:
    """Keys that begin alike share their nodes, and a sentence may stop short at any of them."""

    def __init__(self, log_priors: Mapping[str, float]) -> None:
        self._log_priors, self._vocabulary = log_priors, Vocabulary(log_priors)
        self._nodes: dict[tuple[int, str], int] = {}
        self._entries: dict[str, list[list[str]]] = {}
        self.arcs: dict[Arc, None] = {}

    @property
    def n_nodes(self) -> int:
        return 2 + len(self._nodes)

    def add(self, slots: Sequence[Slot]) -> None:
        here = START
        for slot in slots[:-1]:
            here = self._join(here, slot, self._node_after(here, str(slot)))
        self._join(here, slots[-1], FINAL)

    def _join(self, source: int, slot: Slot, target: int) -> int:
        if str(slot) not in self._entries:
            self._entries[str(slot)] = list(self._taught_entries(slot))
        for *early, last in self._entries[str(slot)]:
            here = source
            for word in early:
                here = self._say(here, word, self._node_after(here, word))
            self._say(here, last, target)
        return target

    def _taught_entries(self, slot: Slot) -> Iterator[list[str]]:
        """A wake word is none, and a model that is taken up later may lack some."""
        for text in slot.values:
            with suppress(UntaughtWordError):
                yield self._vocabulary.segment(text.split())

    def _say(self, source: int, word: str, target: int) -> int:
        self.arcs[Arc(source, target, word, float(self._log_priors[word]))] = None
        return target

    def _node_after(self, node: int, text: str) -> int:
        after = self._nodes.setdefault((node, text), self.n_nodes)
        self.arcs[Arc(after, FINAL, None, UNFINISHED_LOG_PROBABILITY, UNFINISHED)] = None
        return after
