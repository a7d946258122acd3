"""CSV in which a spreadsheet finds no formula, and no word to turn into a number or a date."""

import csv
import io
import re
from collections.abc import Iterable, Mapping

FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
NUMBER_OR_DATE = re.compile(r"[0-9][0-9.,:/%eE+\- ]*")
PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]{0,10}")  # Shown just as it is written.


def csv_bytes(rows: Iterable[Mapping[str, object]]) -> bytes:
    """The first row names the columns. The byte-order mark is how Excel knows UTF-8."""
    safe = [{column: _as_text(cell) for column, cell in row.items()} for row in rows]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(safe[0]), quoting=csv.QUOTE_NONNUMERIC)
    writer.writeheader()
    writer.writerows(safe)
    return text.getvalue().encode("utf-8-sig", "backslashreplace")


def _as_text(cell: object) -> object:
    if not isinstance(cell, str) or PLAIN_INTEGER.fullmatch(cell):
        return cell
    return f"'{cell}" if FORMULA.match(cell) or NUMBER_OR_DATE.fullmatch(cell) else cell
