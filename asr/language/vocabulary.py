"""Finding the taught words in text, where one word may be spelled as several tokens, or several as one."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple
from urllib.parse import quote, unquote

from asr.corpus.spelling import without_markers, word_key
from asr.errors import LanguageError
from asr.language.unspaced import pieces_of

# What would end a field, start a comment, or be taken for a marker such as <s> or for an escape.
_UNSAFE_IN_FIELD = re.compile(r"\s|^[<;]|%(?=[0-9A-Fa-f]{2})")


def as_field(word: str) -> str:
    """Spell a word for formats whose fields end at white space: `zoom in` is `zoom%20in`."""
    return _UNSAFE_IN_FIELD.sub(lambda match: quote(match[0]), word)


class UntaughtWordError(LanguageError):
    """The token at `position` is no taught word, nor the start of one."""

    def __init__(self, token: str, position: int) -> None:
        super().__init__(f"{token[:60]!r} is not a taught word")
        self.args = (token, position)
        self.position = position


class _Piece(NamedTuple):
    """The least text that could be a word."""

    text: str
    """With a space in front, if it starts a token."""
    token: int


def _pieces(tokens: Sequence[str]) -> list[_Piece]:
    return [_Piece(text, index) for index, token in enumerate(tokens) for text in pieces_of(f" {token}")]


class Vocabulary:
    """The taught words, found whatever their case and given back as the model spells them."""

    def __init__(self, words: Iterable[str]) -> None:
        self.words = tuple(words)
        self._by_key = {word_key(word): word for word in self.words}
        self._lengths = sorted({len(_pieces(key.split())) for key in self._by_key}, reverse=True)

    def find(self, text: str) -> str | None:
        return self._by_key.get(word_key(text))

    def from_field(self, field: str) -> str | None:
        """Undo `as_field`. Other tools join the parts of a word with underscores, so try that too."""
        return self.find(unquote(field)) or self.find(field) or self.find(field.replace("_", " "))

    def in_prose(self, text: str) -> list[str]:
        """The words of a sentence as people type it, with any punctuation and markers around them."""
        spoken = without_markers(text, keep=self.find)
        words = self.segment([token for token in spoken.split() if _bare(token) or self.find(token)])
        # A sentence may end in "in.", which a lexicon also lists for inches.
        return [self.find(word.removesuffix(".")) or word for word in words]

    def segment(self, tokens: Sequence[str]) -> list[str]:
        """Group tokens into words, taking the longest word that lets the rest be grouped too."""
        pieces, stuck_at = _pieces(tokens), 0
        tried = {0}
        chosen: list[tuple[str, int]] = []
        while (position := chosen[-1][1] if chosen else 0) < len(pieces):
            stuck_at = max(stuck_at, position)
            if match := self._longest_word(pieces, position, tried):
                chosen.append(match)
                tried.add(match[1])
            elif chosen:
                chosen.pop()
            else:
                token = pieces[stuck_at].token
                raise UntaughtWordError(tokens[token], token)
        return [word for word, _ in chosen]

    def _longest_word(self, pieces: Sequence[_Piece], start: int, tried: set[int]) -> tuple[str, int] | None:
        """The longest word that starts here and ends somewhere not yet `tried`, with its end."""
        for length in self._lengths:
            end = start + length
            if end <= len(pieces) and end not in tried:
                text = "".join(piece.text for piece in pieces[start:end]).lstrip(" ")
                bare = _bare(text)
                # Were a whole token stripped as punctuation, a word such as "?" would be lost.
                if word := self.find(text) or (bare == bare.strip() and self.from_field(bare)):
                    return word, end
        return None


def _bare(text: str) -> str:
    """Without the punctuation around it. A sign or a point before a digit belongs to the number."""
    if text.isalnum() or re.fullmatch(r"[-.]\d+", text):
        return text
    return text.strip("".join(mark for mark in set(text) if unicodedata.category(mark)[0] == "P"))


def split_words(text: str, vocabulary: Iterable[str]) -> list[str]:
    """The words of a transcript as the vocabulary spells them. An untaught one raises LanguageError."""
    return Vocabulary(vocabulary).in_prose(text)
