"""Which arguments of a command a shell will read as code, and which were written as if one would."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import PureWindowsPath
from typing import NamedTuple

_UNIX_SHELLS = ("sh", "ash", "bash", "dash", "ksh", "zsh", "csh", "tcsh", "fish")
_INTERPRETER = re.compile(r"(python|perl|ruby|node|lua|php|osascript)[\d.]*")
_TAKE_A_VALUE = re.compile(r"[-+][a-zA-Z]*[oO]|--rcfile|--init-file")
_CMD_FLAG = re.compile(r"/[ckr](?![\w/])", re.IGNORECASE)
_EXPANSION = re.compile(
    r"^~\w*(?:/|$)|\$\(|\$\{?(?!ASR_(?:WORD|CONFIDENCE|TAGS|VALUES)\b)[A-Z_]{2,}|^`|/\*|^\*\."
)
_OPERATOR = re.compile(r"^[<|&]$|^[^<]*(?<![-=])>|&&|\|\||;$")


class Script(NamedTuple):
    places: range
    variable: str
    """How its shell writes a variable of the environment, with {} for the name."""


def script_in(arguments: Sequence[str]) -> Script:
    """A shell may follow `env`, `sudo` or any such. Its name alone may as well be a topic or a pet's."""
    for start, argument in enumerate(arguments):
        name, rest = _name_of(argument), arguments[start + 1 :]
        later = range(start + 1, len(arguments))
        if name in _UNIX_SHELLS and (place := _place_after_dash_c(rest)) is not None:
            return Script(later[place : place + 1], "${}")
        if name == "cmd" and (start == 0 or any(map(_CMD_FLAG.match, rest))):
            return Script(later, "%{}%")
        if name in ("powershell", "pwsh") and _is_given_code(name, rest):
            return Script(later, "$env:{}")
    return Script(range(0), "")


def code_in(arguments: Sequence[str]) -> list[str]:
    """What a shell reads as code, or an interpreter does after -c or -e."""
    code = [arguments[place] for place in script_in(arguments).places]
    if any(_INTERPRETER.fullmatch(_name_of(argument)) for argument in arguments):
        code += [argument for flag, argument in pairwise(arguments) if flag in ("-c", "-e", "--eval")]
    return code


def is_shell_syntax(argument: str) -> bool:
    """Several words in one argument are taken to be prose, or code for the program itself."""
    is_one_word = len(argument.split()) == 1
    return argument.startswith("~/") or (
        is_one_word and bool(_EXPANSION.search(argument) or _OPERATOR.search(argument))
    )


def _name_of(program: str) -> str:
    return PureWindowsPath(program).name.lower().removesuffix(".exe")


def _place_after_dash_c(arguments: Sequence[str]) -> int | None:
    """The first argument that is no option is code after -c, and otherwise the name of a file."""
    has_flag = False
    for place, argument in enumerate(arguments):
        if argument.startswith("--command="):
            return place
        if argument.startswith(("-", "+")):
            has_flag = has_flag or bool(re.fullmatch(r"-\w*c\w*|--command", argument))
        elif not (place and _TAKE_A_VALUE.fullmatch(arguments[place - 1])):
            return place if has_flag else None
    return None


def _is_given_code(powershell: str, arguments: Sequence[str]) -> bool:
    """Options may be cut short. With neither, Windows PowerShell expects code, and its successor a file."""
    for option in (argument[1:].lower() for argument in arguments if re.fullmatch(r"[-/]\w+", argument)):
        if "file".startswith(option):
            return False
        if "command".startswith(option):
            return True
    return powershell == "powershell"
