"""Starting the user's programs, without a shell and without holding up the audio."""

import logging
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import PureWindowsPath
from typing import Self

from asr.errors import UsageError

logger = logging.getLogger(__name__)

MOST_AT_ONCE = 32

_NAMES = "ASR_WORD|ASR_CONFIDENCE|ASR_TAGS"
_VARIABLE = re.compile(rf"\$({_NAMES})\b|\$\{{({_NAMES})\}}|%({_NAMES})%")
_UNIX_SHELLS = ("sh", "ash", "bash", "dash", "ksh", "zsh", "csh", "tcsh", "fish")
_WINDOWS_SHELLS = ("cmd", "powershell", "pwsh")
# Windows runs a batch file in cmd.exe, which pastes %ASR_WORD% into a line and only then parses it.
_RUN_BY_CMD = re.compile(r"\.(bat|cmd)$|(^|[\\/])cmd\.exe$", re.IGNORECASE)
_CMD_SYNTAX = re.compile(r"[&|<>^%!()]")


class Program:
    """A program and its arguments. One that is exactly a variable's name, as `$ASR_WORD`, gets its value."""

    def __init__(self, arguments: Sequence[str]) -> None:
        self.name = arguments[0] if arguments else ""
        if not (found := shutil.which(self.name)):
            raise UsageError(f"{self.name!r} is not a program that exists and can be run")
        # Windows finds `lights.cmd` for `lights` in a search, but does not when it starts a program.
        self._arguments = [found if sys.platform == "win32" else self.name, *arguments[1:]]
        self._variables: dict[int, str] = {}
        script = _shell_script(arguments)
        for place, argument in enumerate(arguments):
            if place in script or not (match := _VARIABLE.search(argument)):
                continue
            if match[0] == argument:
                self._variables[place] = "".join(match.groups(""))
            else:
                logger.warning(
                    f"{self.name} gets {argument!r} as it stands; "
                    f"only an argument that is just {match[0]} is replaced"
                )

    @classmethod
    def of_line(cls, line: str) -> Self:
        """Split as a shell would."""
        try:
            arguments = shlex.split(line.replace("\\", "\\\\") if sys.platform == "win32" else line)
        except ValueError as failure:
            raise UsageError(f"cannot read the command {line!r}: {failure}") from None
        return cls(arguments)

    def run(self, variables: Mapping[str, str]) -> None:
        """Wait for it to end, and report a failure."""
        risky = [value for value in variables.values() if _CMD_SYNTAX.search(value)]
        if risky and sys.platform == "win32" and _RUN_BY_CMD.search(self._arguments[0]):
            logger.warning(
                f"{self.name} was not started, since cmd.exe could take {risky[0]!r} for a command; "
                "rename the word, or use a PowerShell or Python script"
            )
            return
        arguments = list(self._arguments)
        for place, name in self._variables.items():
            arguments[place] = variables[name]
        # The program must neither eat the audio on standard input nor write among the results.
        try:
            done = subprocess.run(
                arguments, env={**os.environ, **variables}, stdin=subprocess.DEVNULL, stdout=sys.stderr
            )
        except (OSError, ValueError) as failure:
            logger.warning(f"{self.name} could not be started: {failure}")
        else:
            if done.returncode > 0:
                logger.warning(f"{self.name} exited with status {done.returncode}")


def _shell_script(arguments: Sequence[str]) -> range:
    """The arguments that a shell would take for code. It reads the variables from its environment."""
    for start, argument in enumerate(arguments):
        name = PureWindowsPath(argument).name.lower().removesuffix(".exe")
        if name in _WINDOWS_SHELLS:
            return range(start, len(arguments))
        if name in _UNIX_SHELLS:
            later = range(start + 1, len(arguments))
            flag = next((at for at in later if re.fullmatch(r"-\w*c\w*|--command", arguments[at])), start)
            script = next((at for at in later if at > flag and not arguments[at].startswith("-")), flag)
            return range(start, script + 1)
    return range(0)


class Launcher:
    """On leaving, it waits for the programs that it started."""

    def __init__(self, program: Program | None) -> None:
        self._program, self._workers = program, ThreadPoolExecutor(MOST_AT_ONCE)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._workers.shutdown(cancel_futures=failure is not None)

    def launch(self, variables: Mapping[str, str]) -> None:
        if self._program:
            self._workers.submit(self._program.run, variables)
