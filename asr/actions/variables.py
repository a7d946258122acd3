"""How `$ASR_WORD` and its kin are written, and putting their values into text."""

import json
import re
from collections.abc import Mapping

_NAMES = "ASR_WORD|ASR_CONFIDENCE|ASR_TAGS"
VARIABLE = re.compile(rf"\$({_NAMES})\b|\$\{{({_NAMES})\}}|%({_NAMES})%")
_JSON_PIECE = re.compile(rf'"(?:\\.|[^"\\])*"|{VARIABLE.pattern}')


def name_in(match: re.Match[str]) -> str:
    return "".join(match.groups(""))


def filled(text: str, variables: Mapping[str, str]) -> str:
    return VARIABLE.sub(lambda match: variables[name_in(match)], text)


def is_json(text: str) -> bool:
    """Whether it is an object or a list, once its variables have values."""
    try:
        return isinstance(json.loads(VARIABLE.sub("0", text)), dict | list)
    except (ValueError, RecursionError):
        return False


def filled_json(text: str, variables: Mapping[str, str]) -> str:
    """A word becomes a string or a part of one, whatever quotes it holds. The others are JSON already."""
    quoted = {name: json.dumps(value, ensure_ascii=False) for name, value in variables.items()}
    in_string = {name: value[1:-1] for name, value in quoted.items()}
    alone = {**variables, "ASR_WORD": quoted["ASR_WORD"]}
    return _JSON_PIECE.sub(lambda piece: filled(piece[0], in_string if piece[0][0] == '"' else alone), text)
