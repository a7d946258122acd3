"""Undoing what word processors and web pages make of quotes and spaces, but only where they are syntax."""

import json
import re
from collections.abc import Sequence

from asr.actions.variables import is_json

_DOUBLE, _SINGLE, _HARD_SPACE = '"“”„', "'‘’‚", "\u00a0"
_OPENING = "“„‘‚"
_STRAIGHT_DOUBLE = str.maketrans(dict.fromkeys(_DOUBLE, '"'))

_AFTER_STRING = re.compile(r"[^\S\n]*(?:[,.=#\]}\n]|$)")
_TOML_PIECE = re.compile(
    rf"""(?P<sound>
        \#[^\n]* | \"\"\"(?:\\.|[^\\])*?\"{{3,5}} | '''.*?'{{3,5}}
        | (?:"(?:\\.|[^"\\\n])*" | '[^'\n]*') (?={_AFTER_STRING.pattern})
    )
    | [{_DOUBLE}]{{3}} (?P<lines>.*?) [{_DOUBLE}]{{3}} (?={_AFTER_STRING.pattern})
    | [{_SINGLE}]{{3}} (?P<raw_lines>.*?) [{_SINGLE}]{{3}} (?={_AFTER_STRING.pattern})
    | [{_DOUBLE}{_SINGLE}{_HARD_SPACE}]""",
    re.VERBOSE | re.DOTALL,
)
_MARKS = {
    **dict.fromkeys(_DOUBLE, re.compile(rf"\\.|[{_DOUBLE}\n]")),
    **dict.fromkeys(_SINGLE, re.compile(rf"(?<!\w)[{_SINGLE}]|[{_SINGLE}](?!\w)|\n")),
}
_COMMAND_PIECE = re.compile(
    rf"""\\. | "(?:\\.|[^"\\])*" | '[^']*' | {_HARD_SPACE}
    | (?<![^\s=]) (?: [“„”](?P<double>[^“”]*)[“”] | [‘‚](?P<single>.*?)[‘’](?!\w) )""",
    re.VERBOSE | re.DOTALL,
)


def plain_toml(text: str) -> str:
    """The quotes around each string are made straight. What lies between them is kept, and so are lines."""
    pieces, position, pasted_lines, line_number = [], 0, set(), 0
    while found := _TOML_PIECE.search(text, position):
        plain, end = _toml_piece(found)
        pieces += [text[position : found.start()], plain]
        line_number += text.count("\n", position, end)
        if found[0] == _HARD_SPACE:  # Whatever made this space hard did the same inside the line's strings.
            pasted_lines.add(line_number)
        position = end
    lines = "".join([*pieces, text[position:]]).split("\n")
    return "\n".join(
        line.replace(_HARD_SPACE, " ") if number in pasted_lines else line
        for number, line in enumerate(lines)
    )


def plain_command(line: str) -> str:
    """A pair of curly quotes holds an argument together. An apostrophe stays what it is."""

    def plain(piece: re.Match[str]) -> str:
        if piece["double"] is not None:
            return f'"{_escaped(piece["double"])}"'
        if piece["single"] is not None:
            return "'" + piece["single"].replace("'", "'\"'\"'") + "'"
        return " " if piece[0] == _HARD_SPACE else piece[0]

    return _COMMAND_PIECE.sub(plain, line)


def plain_payload(text: str, lists: Sequence[str] = ()) -> str:
    """Unchanged, unless only its curly quotes keep it from being JSON."""
    straight = text.translate(_STRAIGHT_DOUBLE)
    return straight if is_json(straight, lists) and not is_json(text, lists) else text


def _toml_piece(found: re.Match[str]) -> tuple[str, int]:
    """What it is in plain TOML, and where it ends."""
    if found["lines"] is not None:
        return f'"""{found["lines"]}"""', found.end()
    if found["raw_lines"] is not None:
        return f"'''{found['raw_lines']}'''", found.end()
    if found["sound"] or found[0] == _HARD_SPACE or (closing := _closing_quote(found)) is None:
        return found[0], found.end()
    inside = found.string[found.end() : closing]
    plain = f'"{_escaped(inside)}"' if found[0] in _DOUBLE else json.dumps(inside, ensure_ascii=False)
    return plain, closing + 1


def _closing_quote(opening: re.Match[str]) -> int | None:
    """The first on the line that can end a string, and does not belong to a pair inside it."""
    text, is_in_pair, last = opening.string, False, None
    for mark in _MARKS[opening[0]].finditer(text, opening.end()):
        if mark[0] == "\n":
            break
        if len(mark[0]) > 1:  # An escape.
            continue
        starts_word = not text[mark.start() - 1].isalnum()
        if _AFTER_STRING.match(text, mark.end()):
            last = mark.start()
            if not is_in_pair and not (mark[0] in _OPENING and text[last - 1].isspace()):
                break
        is_in_pair = not is_in_pair and starts_word and mark[0] not in "”’"
    return last


def _escaped(text: str) -> str:
    return re.sub(r'(\\.)|"', lambda found: found[1] or '\\"', text)
