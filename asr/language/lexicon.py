"""Pronunciations, from a file in CMUdict's or Kaldi's layout: a word and its phones on each line."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple
from urllib.parse import unquote

from asr import limits
from asr.corpus.spelling import normalize_word, without_markers, word_key
from asr.errors import CorpusError, LanguageError
from asr.language.lexicon_tables import with_tabs
from asr.language.vocabulary import as_field
from asr.support.files import FilePath
from asr.support.text import read_text
from asr.support.wording import count, some

logger = logging.getLogger(__name__)

LONGEST_PRONUNCIATION = 100  # Phones. A longer line is a sentence, in a file that is no lexicon.
MOST_NAMED = 200  # Missing words in one message.

# CMUdict itself has words such as "#HASH-MARK" and ";SEMI-COLON", and Kaldi has phones such as "#1".
_COMMENT = re.compile(r"^\s*(?:;;|##|//|#(?:\s|$)).*|\s(?:#|;;;|//)(?:\s.*|[^\W\d].*)?$")
_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_PROBABILITY = re.compile(r"\d*\.\d+(?:[eE][-+]?\d+)?|\d[eE]-\d+")
_NUMBERED = re.compile(r"([^\W\d]+)(\d)")
_JOINED_TO_PHONE = re.compile(r"\D[,;]+[^\W\d]")
_AMONG_PHONES = re.compile(r"\S[,;]|[,;]\S")  # One on its own may be a letter of its word.
_IPA_STRESS = str.maketrans("", "", "ˈˌ")

Phones = tuple[str, ...]


class Entry(NamedTuple):
    word: str
    pronunciations: list[Phones]


@dataclass(frozen=True)
class Lexicon:
    """Words are found whatever their case. The text is parsed when first needed, so models open quickly."""

    text: str = field(default="", repr=False)
    """Tidy lines: a word as `as_field` spells it, and its phones."""
    path: FilePath | None = None
    """For messages."""

    @classmethod
    def of(cls, entries: Iterable[Entry], path: FilePath | None = None) -> Lexicon:
        lines = (f"{as_field(word)} {' '.join(phones)}" for word, ways in entries for phones in ways)
        return cls("\n".join(lines), path)

    @cached_property
    def _entries(self) -> dict[str, Entry]:
        entries: dict[str, Entry] = {}
        for word, *phones in filter(None, map(str.split, self.text.split("\n"))):
            word = unquote(word)
            ways = entries.setdefault(_key(word), Entry(word, [])).pronunciations
            if phones and tuple(phones) not in ways:
                ways.append(tuple(phones))
        return entries

    def __len__(self) -> int:
        return len(self._entries)

    def __iter__(self) -> Iterator[Entry]:
        return iter(self._entries.values())

    def find(self, word: str) -> Entry | None:
        return self._entries.get(_key(word))

    def updated(self, other: Lexicon) -> Lexicon:
        """With the words of `other`, whose pronunciations win."""
        return Lexicon.of((self._entries | other._entries).values(), other.path)

    def entries_of(self, words: Iterable[str]) -> list[Entry]:
        """Spelled as in `words`. All that are missing are named in one error."""
        found = {word: self.find(word) for word in words}
        if missing := sorted(word for word, entry in found.items() if entry is None):
            cause = f"the lexicon lacks {count(len(missing), 'word')}: {some(missing, MOST_NAMED)}"
            raise LanguageError(cause, self.path)
        return [Entry(word, entry.pronunciations) for word, entry in found.items() if entry]


def read_lexicon(path: FilePath, *, encoding: str | None = None) -> Lexicon:
    """Stress, probabilities and markers such as <unk> are dropped. A file of capitals gives lower case."""
    text = read_text(path, encoding=encoding, max_bytes=limits.LANGUAGE_MODEL_BYTES, error=LanguageError)
    uncommented = (_COMMENT.sub("", line).strip() for line in text.split("\n"))
    filled = {number: line for number, line in enumerate(uncommented, 1) if line}
    try:
        filled = with_tabs(filled)
    except LanguageError as error:
        raise LanguageError(error.cause, path) from None
    # Kaldi gives every line a probability, which tells it from the number in a word such as "channel 1".
    weighted = 2 * sum(map(_holds_probability, filled.values())) > len(filled)
    lines = []
    for number, line in filled.items():
        try:
            lines.append(_word_and_phones(line, weighted))
        except CorpusError as error:
            raise LanguageError(f"line {number}: {error.cause}", path) from None
    if not (lines := [(word, phones) for word, phones in lines if without_markers(word)]):
        raise LanguageError("the lexicon holds no pronunciation", path)
    if joined := [word for word, _ in lines if _JOINED_TO_PHONE.search(word)]:
        logger.warning(f"{path}: a comma or semicolon is read as part of the word in {some(joined)}")
    plain = _without_stress({phone for _, phones in lines for phone in phones})
    shouted = not any(word.islower() for word, _ in lines if word[0].isalpha())
    entries = (
        Entry(word.lower() if shouted else word, [tuple(map(plain.__getitem__, phones))])
        for word, phones in lines
    )
    return Lexicon.of(entries, path)


def read_word_list(path: FilePath, *, encoding: str | None = None) -> list[str]:
    """One word on each line."""
    text = read_text(path, encoding=encoding, max_bytes=limits.LANGUAGE_MODEL_BYTES, error=LanguageError)
    if words := list(filter(None, map(str.strip, text.split("\n")))):
        return words
    raise LanguageError("the list holds no word", path)


def _word_and_phones(line: str, weighted: bool) -> tuple[str, list[str]]:
    """Where a tab follows the word, the word may hold spaces. `weighted` lines have numbers after it."""
    head, *rest = line.split("\t" if "\t" in line else None, 1)
    parts = head.split()
    while weighted and len(parts) > 1 and _is_weight(parts[-1]):
        del parts[-1]
    word, phones = " ".join(parts), "".join(rest).translate(_IPA_STRESS).split()
    if len(phones) > 1 and phones[0] == "1" and not phones[1].isdigit():
        del phones[0]
    while phones and _PROBABILITY.fullmatch(phones[0]):
        del phones[0]
    if not 0 < len(phones) <= LONGEST_PRONUNCIATION:
        raise CorpusError(f"expected a word and then its phones, as in 'two T UW', not {line[:60]!r}")
    if _AMONG_PHONES.search(" ".join(phones)):
        raise CorpusError(
            f"a comma or semicolon stands among the phones of {line[:60]!r}; "
            "put a tab after the word, and spaces between its phones"
        )
    return normalize_word(_VARIANT.sub("", word)), phones


def _holds_probability(line: str) -> bool:
    return any(_is_weight(field) and float(field) <= 1 for field in line.split()[1:])


def _is_weight(field: str) -> bool:
    return field == "1" or bool(_PROBABILITY.fullmatch(field))


def _without_stress(phones: set[str]) -> dict[str, str]:
    """A final 0, 1 or 2 marks stress. Where higher digits occur too, they are tones and tell words apart."""
    numbered = {phone: match for phone in phones if (match := _NUMBERED.fullmatch(phone))}
    are_tones = any(match[2] > "2" for match in numbered.values())
    return {phone: phone if are_tones or phone not in numbered else numbered[phone][1] for phone in phones}


def _key(word: str) -> str:
    return word.lower() if word.isascii() and " " not in word else word_key(word)
