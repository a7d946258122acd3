"""The screen and keys of `asr record`."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from asr.audio import Samples, level_db
from asr.cli import terminal
from asr.recording import GuidedRecording

_METER_CELLS = 30
_METER_RANGE_DB = 60
_METER_FALL_DB = 1.5

Draw = Callable[[Samples], None]


@contextmanager
def screen(recording: GuidedRecording, takes: int, keys: bool) -> Iterator[Draw]:
    """A function to call with each chunk. A terminal gets a live meter, and a log one line per prompt."""
    if not Console(stderr=True).is_interactive:
        yield _announcer(recording, takes)
        return
    level = float(-_METER_RANGE_DB)
    # Results are drawn above the meter, unless they are on their way to a file.
    with Live(
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=20,
        redirect_stdout=sys.stdout.isatty(),
    ) as live:

        def draw(chunk: Samples) -> None:
            nonlocal level
            level = max(level_db(chunk), level - _METER_FALL_DB)
            lines = [Text(), _request(recording, takes), _meter(level, recording.speaking)]
            if keys:
                lines.append(Text("r redo the last take   s skip   space pause   q stop", "dim"))
            live.update(Text("\n").join(lines))

        yield draw


def _announcer(recording: GuidedRecording, takes: int) -> Draw:
    shown = None

    def announce(chunk: Samples) -> None:
        nonlocal shown
        request = _request(recording, takes).plain
        if request != shown:
            terminal.tell(shown := request)

    return announce


def _request(recording: GuidedRecording, takes: int) -> Text:
    if recording.prompt is None:
        return Text("That was the last take. Press Enter to finish.")
    if recording.paused:
        return Text("Paused. Press space to go on.")
    word = Text(terminal.printable(recording.prompt.word), "bold cyan")
    return Text.assemble(
        "Say: ", word, f"  (take {recording.prompt.take} of {takes}, {len(recording.waiting)} to go)"
    )


def _meter(level: float, speaking: bool) -> Text:
    lit = min(_METER_CELLS, max(0, round(_METER_CELLS * (1 + level / _METER_RANGE_DB))))
    colour = "red" if level > -6 else "green" if speaking else "dim"
    return Text.assemble("[", ("#" * lit, colour), " " * (_METER_CELLS - lit), f"] {level:4.0f} dB")


@contextmanager
def keyboard() -> Iterator[Callable[[], str] | None]:
    """A function that gives the keys pressed since its last call, or None where no one can type."""
    if sys.stdin is None or not sys.stdin.isatty():
        yield None
    elif sys.platform == "win32":
        import msvcrt

        yield lambda: msvcrt.getwch() if msvcrt.kbhit() else ""
    else:
        import select
        import termios
        import tty

        stdin = sys.stdin.fileno()
        settings = termios.tcgetattr(stdin)

        def pressed() -> str:
            waiting, _, _ = select.select([stdin], [], [], 0)
            return os.read(stdin, 64).decode(errors="ignore") if waiting else ""

        try:
            tty.setcbreak(stdin)
            yield pressed
        finally:
            termios.tcsetattr(stdin, termios.TCSAFLUSH, settings)
