"""Transcripts as numbered words, with their pronunciations if there is a lexicon."""

import logging
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from asr import limits
from asr.corpus import word_key
from asr.corpus.spelling import normalize_word
from asr.errors import CorpusError
from asr.language.lexicon import Lexicon
from asr.language.transcripts import spoken_words
from asr.training.takes import Take

logger = logging.getLogger(__name__)


class Script(NamedTuple):
    words: tuple[str, ...]
    takes: Sequence[Take]
    sentences: Sequence[Sequence[int]]
    """The words of each take."""
    lexicon: Lexicon | None

    @classmethod
    def of(cls, takes: Sequence[Take], lexicon: Lexicon | None) -> "Script":
        """A word keeps the spelling that the transcripts use most."""
        said = {take: spoken_words(take.word, lexicon) for take in takes}
        for take in [take for take, words in said.items() if not words]:
            logger.warning(f"skipped {take.name}: its transcript holds no word")
            del said[take]
        if not said:
            raise CorpusError("there are no sentences to learn from")
        spellings: dict[str, str] = {}
        for word, _ in Counter(word for words in said.values() for word in words).most_common():
            spellings.setdefault(word_key(word), normalize_word(word))
        if len(spellings) > limits.WORDS and lexicon is None:
            raise CorpusError(f"{len(spellings):,} words are more than the limit of {limits.WORDS:,}")
        words = tuple(sorted(spellings.values()))
        number = {word_key(word): index for index, word in enumerate(words)}
        return cls(words, list(said), [[number[word_key(w)] for w in own] for own in said.values()], lexicon)

    def subset(self, kept: Sequence[int]) -> "Script":
        return self._replace(takes=[self.takes[i] for i in kept], sentences=[self.sentences[i] for i in kept])

    @property
    def counts(self) -> list[int]:
        """How often each word is said."""
        said = Counter(word for sentence in self.sentences for word in sentence)
        return [said[word] for word in range(len(self.words))]
