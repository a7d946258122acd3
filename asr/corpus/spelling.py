"""When two labels are the same word."""

import re
import unicodedata
from collections.abc import Callable

from asr import limits
from asr.errors import CorpusError

UNKNOWN = "_unknown_"
"""The label of things to reject."""
NOISE = ("_background_noise_", "_silence_")
"""The labels of room noise, as Speech Commands has them."""
RESERVED = (UNKNOWN, *NOISE)

# Marks that come along with copied text and change neither a word's look nor its sound.
# The joiners are not among them: Persian and Indic spelling needs those.
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u00ad"))
_APOSTROPHES = dict.fromkeys(map(ord, "’‘ʼ＇"), "'")
# How corpora note a sound that is no word: [door slams], <cough>, {laugh}, Sphinx's ++um++ and Kaldi's !SIL.
_MARKER = re.compile(r"(\[[^][]+\]|<[^<>\s][^<>]*>|\{[^{}]+\}|\+\+\w+\+\+|!SIL\b)(?:[.,;:!?]+(?!\w))?")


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
    """What all spellings of one word share, whatever their case, spacing, apostrophes and composition."""
    plain = _single_spaced(text).translate(_APOSTROPHES)
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", plain).casefold())


def without_markers(transcript: str, keep: Callable[[str], object] = lambda _: False) -> str:
    """Only the words of a transcript, and the markers that `keep` takes for words."""
    return " ".join(_MARKER.sub(lambda marker: marker[0] if keep(marker[1]) else " ", transcript).split())


def _single_spaced(text: str) -> str:
    return " ".join(text.translate(_INVISIBLE).split())
