"""All that a listener can report, and so all that an action can wait for."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from asr.actions.phrases import Slot
from asr.actions.variables import LIST
from asr.errors import Error
from asr.language import WordGraph
from asr.language.vocabulary import UntaughtWordError, Vocabulary
from asr.support.wording import nearest

_ONLY_LONE_WORDS = (
    "`asr spot` finds one word at a time, and this key has several; "
    "use `asr listen`, with --wake if other speech is about"
)


class Repertoire:
    def __init__(
        self,
        words: Sequence[str],
        sentences: WordGraph | None = None,
        keywords: Sequence[str] = (),
        left_out: Sequence[str] = (),
    ) -> None:
        """Commands are `sentences`, or else strings of `words`. Options leave words out of `keywords`."""
        if sentences is not None:
            words = sorted({*words, *(arc.word for arc in sentences.arcs if arc.word)})
        self._words, self._sentences = Vocabulary(words), sentences
        self._keywords, self._left_out = Vocabulary(keywords), Vocabulary(left_out)

    @property
    def words_to_string(self) -> Sequence[str]:
        """Those of which the file itself makes sentences. A grammar takes that over."""
        return self._words.words if self._sentences is None else ()

    def slots_of(self, key: str, lists: Mapping[str, Slot]) -> list[Slot]:
        """As it would be reported. Raises Error for what these models never report."""
        if found := self._command(key) or self._keywords.find(key) or self._left_out.find(key):
            return [Slot.of_text(found)]
        if not (slots := list(self._slots_in(key, lists))):
            raise Error("a key must name a word")
        if len(slots) > 1 and not self._words.words:
            raise Error(_ONLY_LONE_WORDS)
        choices = [[self._words_in(text) for text in slot.values] for slot in slots]
        if self._sentences is not None and not self._sentences.accepts_one_of(choices):
            raise Error(f"{key!r} is not a whole sentence of the grammar, so it is never heard")
        return slots

    def spelled(self, text: str) -> str:
        """One or more taught words, as they would be reported."""
        return " ".join(self._words_in(text))

    def is_command(self, text: str) -> bool:
        return self._command(text) is not None

    def is_keyword(self, text: str) -> bool:
        return self._keywords.find(text) is not None

    def _slots_in(self, key: str, lists: Mapping[str, Slot]) -> Iterator[Slot]:
        parts = LIST.split(key)
        for number, part in enumerate(parts):
            if number % 2 == 0:
                yield from [Slot.of_text(self.spelled(part.strip()))] if part.strip() else []
            elif part not in lists:
                remedy = f"the nearest is {nearest(part, lists)!r}" if lists else "add it under [lists]"
                raise Error(f"there is no list {part!r}; {remedy}")
            elif parts[1::2].count(part) > 1:
                raise Error(
                    f"{{{part}}} stands twice, and would have two values; copy it under a second name"
                )
            else:
                yield lists[part]

    def _words_in(self, text: str) -> list[str]:
        """Where there are no commands, the words are those to spot."""
        vocabulary = self._words if self._words.words else self._left_out
        try:
            words = vocabulary.segment(text.split())
        except UntaughtWordError as error:
            if any(map(vocabulary.find, text.split())) or vocabulary.find(text.partition(" ")[2]):
                text = error.args[0]
            closest = nearest(text, [*self._words.words, *self._keywords.words, *self._left_out.words])
            raise Error(f"{text!r} is not a word that is listened for; the nearest is {closest!r}") from None
        if len(words) > 1 and not self._words.words:
            raise Error(_ONLY_LONE_WORDS)
        return words

    def _command(self, text: str) -> str | None:
        # A taught phrase may also be several taught words, and a grammar may have it either way.
        readings = [[self._words.find(part) for part in parts] for parts in ([text], text.split())]
        with suppress(UntaughtWordError):
            readings += [] if LIST.search(text) else [list(self._words.in_prose(text))]
        for reading in readings:
            words = [word for word in reading if word]
            if words and words == reading and (self._sentences is None or self._sentences.accepts(words)):
                return " ".join(words)
        return None
