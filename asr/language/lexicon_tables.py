"""A lexicon that was saved as a table, rewritten with one tab between each word and its phones."""

import csv
import re
from contextlib import suppress

from asr.errors import LanguageError

Lines = dict[int, str]
"""By their numbers in the file."""

_DELIMITERS = ";,|"  # With semicolons, a comma may be a decimal one.
_WORD_TITLE = re.compile(r"(word|spelling|grapheme|orthography|term)s?", re.IGNORECASE)
_PHONES_TITLE = re.compile(r"(pron|pronunciation|phone|phoneme|transcription)s?|ipa|arpabet", re.IGNORECASE)
_DEFINITION = re.compile(r"(\S+?)\s*[:=]\s+(.+)")
_GROUPED_DIGITS = re.compile(r"(?<=\d),(?=\d{3}\b)")
_WEIGHT = re.compile(r"\d*[.,]\d+(?:[eE][-+]?\d+)?|\d[eE]-\d+")
_LINES_ABOVE_HEADER = 30


def with_tabs(lines: Lines) -> Lines:
    """Lines in CMUdict's or Kaldi's layout stay as they are."""
    if all(map(_DEFINITION.fullmatch, lines.values())):
        return {number: _DEFINITION.sub(r"\1\t\2", line) for number, line in lines.items()}
    if not (delimiter := _delimiter_of(lines)):
        first = next(iter(lines))
        return {n: line for n, line in lines.items() if n != first or not _columns(line.split())}
    rows = {number: _cells(line, delimiter, number) for number, line in lines.items()}
    rows = {number: row for number, row in rows.items() if any(row) and not row[0].startswith("sep=")}
    for number, header in list(rows.items())[:_LINES_ABOVE_HEADER]:
        if columns := _columns(header):
            below = {n: row for n, row in rows.items() if n > number and row != header}
            rows = {n: _chosen(row, columns, len(header), n) for n, row in below.items()}
            break
    return {number: _tabbed(row, lines[number], number) for number, row in rows.items()}


def _delimiter_of(lines: Lines) -> str | None:
    """Words such as ",COMMA" and "1,000" hold one too, but a table has it on most lines."""
    for delimiter in _DELIMITERS:
        if 2 * sum(delimiter in line for line in lines.values()) > len(lines):
            after_word = re.compile(rf'[{delimiter}]*("[^"]+"|[^\s{delimiter}]+) *[{delimiter}]')
            if any(after_word.match(_GROUPED_DIGITS.sub("", line)) for line in lines.values()):
                return delimiter
    # A lone quote is a stress mark or part of a word, so tabs make a table only with whole cells in quotes.
    has_quoted_cell = re.compile(r'"[^"\t]+"\t.+|[^\t]+\t"[^"]+"').fullmatch
    n_quoted = sum(bool(has_quoted_cell(line)) for line in lines.values())
    is_titled = any(_columns(line.split("\t")) for line in list(lines.values())[:_LINES_ABOVE_HEADER])
    return "\t" if is_titled or 2 * n_quoted > len(lines) else None


def _cells(line: str, delimiter: str, number: int) -> list[str]:
    with suppress(csv.Error):
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
        return [cell.strip() for cell in row]
    if len(line) > csv.field_size_limit():
        raise LanguageError(f"line {number} is too long for a word and its phones")
    if line.startswith('"'):
        raise LanguageError(f"line {number}: a quote is misplaced or left open in {line[:60]!r}")
    return [cell.strip() for cell in line.split(delimiter)]  # X-SAMPA marks stress with a quote.


def _columns(header: list[str]) -> list[int] | None:
    """Of the word and of the phones, if this row names both."""
    found = [
        [index for index, title in enumerate(header) if pattern.fullmatch(title.strip())]
        for pattern in (_WORD_TITLE, _PHONES_TITLE)
    ]
    return [indices[0] for indices in found] if all(found) else None


def _chosen(row: list[str], columns: list[int], n_titles: int, number: int) -> list[str]:
    word, phones = (row[index] if index < len(row) else "" for index in columns)
    if not (word and phones):
        raise LanguageError(f"line {number}: the word or its phones are missing")
    # Phones in the last column may run on, one to a cell.
    return [word, phones, *(row[n_titles:] if columns[1] == n_titles - 1 else ())]


def _tabbed(row: list[str], line: str, number: int) -> str:
    word, *cells = filter(None, row)
    cells = [cell for cell in cells if not _WEIGHT.fullmatch(cell)]
    if len(cells) > 1 and cells[0] == "1" and not cells[1].isdigit():
        del cells[0]
    if not cells or (len(cells) > 1 and any(" " in cell for cell in cells)):
        raise LanguageError(
            f"line {number}: expected a word and one pronunciation, with the commas, semicolons or tabs "
            f"of the other lines, as in 'two,T UW', not {line[:60]!r}"
        )
    return f"{' '.join(word.split())}\t{' '.join(cells)}"
