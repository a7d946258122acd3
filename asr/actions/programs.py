"""Starting the user's programs, without a shell and without holding up the audio."""

import json
import logging
import os
import re
import select
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from typing import IO, Self

from asr.actions.shells import code_in, is_shell_syntax, script_in
from asr.actions.typography import plain_command
from asr.actions.variables import VARIABLE, Said, name_in, text_of
from asr.errors import Error, UsageError

logger = logging.getLogger(__name__)

SLOW_SECONDS = 10

# Windows runs a batch file in cmd.exe, which pastes %ASR_WORD% into a line and only then parses it.
_RUN_BY_CMD = re.compile(r"\.(bat|cmd)$|(^|[\\/])cmd\.exe$", re.IGNORECASE)
_CMD_SYNTAX = re.compile(r"[&|<>^%!()]")


class Program:
    """A program and its arguments, which may hold `{lists}`, or be a variable's name such as `$ASR_WORD`."""

    def __init__(self, arguments: Sequence[str], origin: str = "--run", lists: Sequence[str] = ()) -> None:
        """Warnings begin with `origin`, which says where it was written."""
        self.name = arguments[0] if arguments else ""
        program = os.path.expanduser(self.name)  # noqa: PTH111
        if not (found := shutil.which(program)):
            raise UsageError(f"{self.name!r} is not a program that exists and can be run")
        # Windows finds `lights.cmd` for `lights` in a search, but does not when it starts a program.
        self._arguments = [found if sys.platform == "win32" else program, *arguments[1:]]
        _check_that_no_value_is_code(code_in(arguments), lists)
        script = script_in(arguments)
        self._fixed = {0, *script.places}
        for place, argument in enumerate(arguments[1:], 1):
            if place in script.places:
                self._arguments[place] = plain_command(argument)
                doubt = _doubt_in_script(argument, script.variable)
            else:
                doubt = None if VARIABLE.fullmatch(argument) else _doubt_in_argument(argument)
            if doubt:
                logger.warning(f"{origin}: {self.name} gets {argument!r} as it stands; {doubt}")

    @classmethod
    def of_line(cls, line: str, origin: str = "--run", lists: Sequence[str] = ()) -> Self:
        """Split as a shell would."""
        escaped = line.replace("\\", "\\\\") if sys.platform == "win32" else line
        try:
            arguments = shlex.split(plain_command(escaped))
        except ValueError as failure:
            raise UsageError(f"cannot read the command {line!r}: {failure}") from None
        return cls(arguments, origin, lists)

    def run(self, said: Said) -> None:
        """Wait for it to end. Raises Error if it fails."""
        risky = [
            text
            for text in (*said.variables.values(), *map(text_of, said.values.values()))
            if _CMD_SYNTAX.search(text)
        ]
        if risky and sys.platform == "win32" and _RUN_BY_CMD.search(self._arguments[0]):
            raise Error(
                f"{self.name} was not started, since cmd.exe could take {risky[0]!r} for a command; "
                "rename the word, or use a PowerShell or Python script"
            )
        arguments = [
            argument if place in self._fixed else said.argument(argument)
            for place, argument in enumerate(self._arguments)
        ]
        # The program must neither eat the audio on standard input nor write among the results.
        output = sys.stderr if _can_be_written(sys.stderr) else subprocess.DEVNULL
        try:
            process = subprocess.Popen(
                arguments,
                env={**os.environ, **said.variables},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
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


def _check_that_no_value_is_code(code: Sequence[str], lists: Sequence[str]) -> None:
    for name in lists:
        if any(f"{{{name}}}" in text.replace(f"${{{name}}}", "") for text in code):
            example = ["sh", "-c", 'echo "$1"', "sh", f"{{{name}}}"]
            raise UsageError(
                f"{{{name}}} stands in a script, where its value would be read as code; "
                f"give it as an argument after the script, as in {json.dumps(example)}"
            )


def _doubt_in_argument(argument: str) -> str | None:
    if match := VARIABLE.search(argument):
        return f"only an argument that is just {match[0]} is replaced"
    if is_shell_syntax(argument):
        shell = "cmd /c" if sys.platform == "win32" else "sh -c"
        return f"no shell reads it, so write it out in full or give the command to `{shell}`"
    return None


def _doubt_in_script(script: str, variable: str) -> str | None:
    for match in VARIABLE.finditer(script):
        if (right := variable.format(name_in(match))) != re.sub("[{}]", "", match[0]):
            return f"its shell knows the variable as {right}"
    return None


def _can_be_written(stream: IO[str]) -> bool:
    """A program whose first message fails, or brings SIGPIPE, may never get to its work."""
    if sys.platform == "win32":
        return True
    try:
        os.write(stream.fileno(), b"")
        state = select.poll()
        state.register(stream, select.POLLOUT)
        return not any(events & (select.POLLERR | select.POLLHUP) for _, events in state.poll(0))
    except (OSError, ValueError):
        return False
