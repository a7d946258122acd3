"""The words of a transcript, before there is a vocabulary to find them in."""

import unicodedata

from asr.corpus.spelling import without_markers
from asr.language.lexicon import Lexicon

SPOKEN_SIGNS = frozenset("#*%&@/\\")  # Unicode calls these punctuation, but alone each is a word.
_SPELLING = SPOKEN_SIGNS | set("'’‘")  # As in c# and 'em.


def spoken_words(text: str, lexicon: Lexicon | None = None) -> list[str]:
    """Markers are no words, and punctuation is not spoken unless the lexicon spells the word with it."""
    marks = {sign for sign in set(text) if unicodedata.category(sign).startswith("P")}
    # The bare word comes before the one with a stop: a sentence may end in "in.", which also means inches.
    strippings = ["".join(signs) for signs in (marks - _SPELLING, marks, marks - _SPELLING - {"."}, ())]

    def word_in(token: str) -> str:
        if token in SPOKEN_SIGNS or (token[0] in "-." and token[1:].isdigit()):
            return token
        listed = (word for word in map(token.strip, strippings) if lexicon is not None and lexicon.find(word))
        return next(listed, token.strip("".join(marks)))

    return list(filter(None, map(word_in, without_markers(text).split())))
