"""All that a listener can report, and so all that an action can wait for."""

from collections.abc import Sequence
from contextlib import suppress

from asr.errors import Error
from asr.language import WordGraph
from asr.language.vocabulary import UntaughtWordError, Vocabulary
from asr.support.wording import nearest


class Repertoire:
    def __init__(
        self,
        words: Sequence[str],
        sentences: WordGraph | None = None,
        keywords: Sequence[str] = (),
        left_out: Sequence[str] = (),
    ) -> None:
        """Commands are `sentences`, or else `words`. Options leave some taught words out of `keywords`."""
        if sentences is not None:
            words = sorted({*words, *(arc.word for arc in sentences.arcs if arc.word)})
        self._words, self._sentences = Vocabulary(words), sentences
        self._keywords, self._left_out = Vocabulary(keywords), Vocabulary(left_out)

    def spelled(self, text: str) -> str:
        """As it would be reported. Raises Error for what these models never report."""
        if found := self._command(text) or self._keywords.find(text) or self._left_out.find(text):
            return found
        if self._sentences is not None:
            try:
                self._words.in_prose(text)
            except UntaughtWordError as error:
                text = error.args[0]
            else:
                raise Error(f"{text!r} is not a whole sentence of the grammar, so it is never heard")
        closest = nearest(text, [*self._words.words, *self._keywords.words, *self._left_out.words])
        raise Error(f"{text!r} is not a word that is listened for; the nearest is {closest!r}")

    def is_command(self, text: str) -> bool:
        return self._command(text) is not None

    def is_keyword(self, text: str) -> bool:
        return self._keywords.find(text) is not None

    def _command(self, text: str) -> str | None:
        if self._sentences is None:
            return self._words.find(text)
        # A taught phrase may also be several taught words, and the grammar may have it either way.
        readings = [[self._words.find(part) or part for part in parts] for parts in ([text], text.split())]
        with suppress(UntaughtWordError):
            readings.append(self._words.in_prose(text))
        accepted = (said for said in dict.fromkeys(map(tuple, readings)) if self._sentences.accepts(said))
        return " ".join(next(accepted, ())) or None
