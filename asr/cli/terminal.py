"""Results go to standard output; progress, notices and errors go to standard error."""

import io
import json
import logging
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from asr.errors import Error
from asr.support.progress import Progress, quietly

CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        tell(prefix + record.getMessage())


class _BestEffort(io.FileIO):
    """What cannot be written is let go: a full disk or a reader that has left must not stop the work."""

    def write(self, data: Any) -> int:
        with suppress(OSError):
            return super().write(data) or len(data)
        return len(data)


def set_up() -> None:
    """Show the library's notices, and survive words that the terminal's encoding lacks."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # Closed by whoever started us, as daemons' launchers do.
            setattr(sys, name, Path(os.devnull).open(mode))  # noqa: SIM115
    # A console of Windows is no plain file, and needs its own stream.
    errors = sys.__stderr__
    if errors and errors is sys.stderr and not (sys.platform == "win32" and errors.isatty()):
        file = io.BufferedWriter(_BestEffort(errors.fileno(), "w", closefd=False))
        sys.stderr = io.TextIOWrapper(file, errors.encoding, line_buffering=True)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # What goes to a file or a program is UTF-8. Windows would use a code page, which loses words.
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    logger = logging.getLogger("asr")
    logger.handlers = [_Notices()]
    logger.setLevel(logging.INFO)


def printable(text: str) -> str:
    """Spell out control characters, so that a file name cannot steer the terminal."""
    return CONTROL_CHARACTERS.sub(lambda match: ascii(match[0])[1:-1], text)


def show(text: str = "") -> None:
    try:
        print(printable(text), flush=True)
    except OSError as failure:
        # Python flushes once more as it exits, so give that somewhere to go.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(failure, BrokenPipeError):  # The reader has seen enough.
            sys.exit(0)
        raise Error(f"cannot be written: {failure.strerror}", "standard output") from failure


def show_json(record: Mapping[str, object]) -> None:
    show(json.dumps(record, allow_nan=False))


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """The first column is a name and sits left; the others are figures and sit right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, title in enumerate(header):
        table.add_column(Text(title), justify="right" if column else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(str(cell))) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def tell(text: str = "") -> None:
    print(f"{printable(text)}\n", end="", file=sys.stderr, flush=True)  # In one piece: threads tell too.


def complain(error: Error) -> None:
    tell(f"error: {error}")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar that follows each stage in turn and then vanishes. Only a terminal gets one."""
    if not sys.stderr.isatty():
        yield quietly
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
    )
    # A thread that redraws the bar would stop training from forking its workers.
    with progress.Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False) as bar:
        task = bar.add_task("Starting", total=100)

        @lru_cache(maxsize=1)
        def draw(stage: str, percent: int) -> None:
            bar.update(task, description=printable(stage), completed=percent, refresh=True)

        yield lambda stage, done: draw(stage, int(100 * done))
