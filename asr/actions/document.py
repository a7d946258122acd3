"""A TOML file that people write by hand, and complaints that say where in it they belong."""

import re
import tomllib
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from asr import limits
from asr.actions.typography import plain_toml
from asr.errors import Error
from asr.support.files import FilePath
from asr.support.text import read_text

Key = str | int
"""In a table, or in an array of them."""

_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")


class Document:
    def __init__(self, path: FilePath, encoding: str | None = None) -> None:
        self.path = path
        self._lines = read_text(path, encoding=encoding, max_bytes=limits.ACTIONS_BYTES).split("\n")
        self.content = self._parsed()

    @contextmanager
    def at(self, *keys: Key) -> Iterator[None]:
        """Give a complaint raised inside the line of this nested key, unless it has a place already."""
        try:
            yield
        except Error as error:
            if error.path is not None:
                raise
            raise Error(f"line {self._line_of(keys)}: {error.cause}", self.path) from None

    def _parsed(self) -> dict[str, Any]:
        """Only a file that is refused has its typography undone."""
        text = "\n".join(self._lines)
        with suppress(ValueError, RecursionError):
            return tomllib.loads(text)
        text = plain_toml(text)
        self._lines = text.split("\n")
        try:
            return tomllib.loads(text)
        except RecursionError:
            raise Error("its brackets are nested too deeply", self.path) from None
        except ValueError as failure:
            position = _POSITION.search(str(failure))
            number = int(position[1]) if position and position[1] else len(self._lines)
            cause = f"this is not TOML: {_POSITION.sub('', str(failure))}{_hint(self._lines[number - 1])}"
            raise Error(f"line {number}: {cause}", self.path) from None

    def _line_of(self, keys: tuple[Key, ...]) -> int:
        """tomllib keeps no positions, so find the shortest start of the file that holds the key."""

        def holds(n_lines: int) -> bool:
            for end in range(n_lines, len(self._lines) + 1):  # A value may go on for some lines.
                with suppress(tomllib.TOMLDecodeError):
                    return _has(tomllib.loads("\n".join(self._lines[:end])), keys)
            return True

        return bisect_left(range(len(self._lines)), True, key=holds)


def _has(table: Any, keys: tuple[Key, ...]) -> bool:
    if not keys:
        return True
    if isinstance(table, list):  # A word of a list is found at the list.
        return isinstance(keys[0], str) or (keys[0] < len(table) and _has(table[keys[0]], keys[1:]))
    return isinstance(table, dict) and keys[0] in table and _has(table[keys[0]], keys[1:])


def _hint(line: str) -> str:
    if "\\" in line:
        return "; put text that holds a backslash in 'single quotes'"
    if line.lstrip().startswith("[words") and '"' not in line:
        return '; each word has one table, and any but plain letters need quotes: [words."lights on"]'
    return "; text needs quotes" if re.search(r"=\s*[^\W\d]", line) and '"' not in line else ""
