"""When two labels are the same word."""

import unicodedata

from asr import limits
from asr.errors import CorpusError

UNKNOWN = "_unknown_"
"""The label of things to reject."""
NOISE = "_background_noise_"
"""The label of room noise to train with."""

# Marks that come along with copied text and change neither a word's look nor its sound.
# The joiners are not among them: Persian and Indic spelling needs those.
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u00ad"))


def normalize_word(text: str) -> str:
    """`text` with composed accents and single spaces. Raises CorpusError if it cannot be a word."""
    word = unicodedata.normalize("NFC", " ".join(text.translate(_INVISIBLE).split()))
    if not word:
        raise CorpusError("a word or name is empty")
    if len(word) > limits.WORD_CHARACTERS:
        raise CorpusError(f"{word[:30]!r}... is longer than {limits.WORD_CHARACTERS} characters")
    check_printable(word)
    return word


def check_printable(text: str) -> None:
    if text.isprintable():
        return
    categories = set(map(unicodedata.category, text))
    if "Cc" in categories:
        raise CorpusError(f"{text!r} holds a control character")
    if "Cs" in categories:
        raise CorpusError(f"{text!r} is not valid Unicode")


def word_key(text: str) -> str:
    """What all spellings of one word share, whatever their case, spacing and accent composition."""
    bare = " ".join(text.translate(_INVISIBLE).split())
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", bare).casefold())
