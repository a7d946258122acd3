"""When two labels are the same word."""

import unicodedata

from asr import limits
from asr.errors import CorpusError

UNKNOWN = "_unknown_"
"""The label of things to reject."""
NOISE = ("_background_noise_", "_silence_")
"""The labels of room noise, as Speech Commands has them."""

# Marks that come along with copied text and change neither a word's look nor its sound.
# The joiners are not among them: Persian and Indic spelling needs those.
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u00ad"))


def normalize_word(text: str) -> str:
    """`text` with composed accents and single spaces. Raises CorpusError if it cannot be a word."""
    word = normalize_transcript(text)
    if len(word) > limits.WORD_CHARACTERS:
        raise CorpusError(f"{word[:30]!r}... is longer than {limits.WORD_CHARACTERS} characters")
    return word


def normalize_transcript(text: str) -> str:
    """`normalize_word` for text of any length."""
    tidy = unicodedata.normalize("NFC", _single_spaced(text))
    if not tidy:
        raise CorpusError("a word or name is empty")
    categories = set() if tidy.isprintable() else set(map(unicodedata.category, tidy))
    if "Cc" in categories:
        raise CorpusError(f"{tidy[:60]!r} holds a control character")
    if "Cs" in categories:
        raise CorpusError(f"{tidy[:60]!r} is not valid Unicode")
    return tidy


def word_key(text: str) -> str:
    """What all spellings of one word share, whatever their case, spacing and accent composition."""
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", _single_spaced(text)).casefold())


def _single_spaced(text: str) -> str:
    return " ".join(text.translate(_INVISIBLE).split())
