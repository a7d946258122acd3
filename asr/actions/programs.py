"""Starting the user's programs, without a shell and without holding up the audio."""

import logging
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Self

from asr.errors import Error, UsageError

logger = logging.getLogger(__name__)

SLOW_SECONDS = 10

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
        program = os.path.expanduser(self.name)  # noqa: PTH111
        if not (found := shutil.which(program)):
            raise UsageError(f"{self.name!r} is not a program that exists and can be run")
        # Windows finds `lights.cmd` for `lights` in a search, but does not when it starts a program.
        self._arguments = [found if sys.platform == "win32" else program, *arguments[1:]]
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
        """Wait for it to end. Raises Error if it fails."""
        risky = [value for value in variables.values() if _CMD_SYNTAX.search(value)]
        if risky and sys.platform == "win32" and _RUN_BY_CMD.search(self._arguments[0]):
            raise Error(
                f"{self.name} was not started, since cmd.exe could take {risky[0]!r} for a command; "
                "rename the word, or use a PowerShell or Python script"
            )
        arguments = list(self._arguments)
        for place, name in self._variables.items():
            arguments[place] = variables[name]
        # The program must neither eat the audio on standard input nor write among the results.
        try:
            process = subprocess.Popen(
                arguments, env={**os.environ, **variables}, stdin=subprocess.DEVNULL, stdout=sys.stderr
            )
        except (OSError, ValueError) as failure:
            raise Error(f"{self.name} could not be started: {failure}") from failure
        try:
            process.wait(SLOW_SECONDS)
        except subprocess.TimeoutExpired:
            logger.warning(f"{self.name} is still running after {SLOW_SECONDS:g} seconds; it is left to run")
        if (status := process.wait()) > 0:
            raise Error(f"{self.name} exited with status {status}")
        if status and -status not in (signal.SIGINT, signal.SIGTERM):  # Those were sent to us too.
            raise Error(f"{self.name} was ended by signal {-status}")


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
