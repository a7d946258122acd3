"""The `asr` command. Commands import what they need when they run, so that `--help` starts at once."""

import atexit
import gc
import sys
from typing import Annotated

import typer

from asr.cli import terminal
from asr.cli.align import align
from asr.cli.compare import compare
from asr.cli.demo import demo
from asr.cli.encoder import encoder
from asr.cli.evaluate import evaluate
from asr.cli.help import PlainCommand
from asr.cli.listen import listen, spot
from asr.cli.lm import lm
from asr.cli.recognize import recognize, transcribe
from asr.cli.record import devices, record, split
from asr.cli.serve import serve
from asr.cli.studio import studio
from asr.cli.synthesize import synthesize
from asr.cli.train import adapt, add, info, train, vocabulary
from asr.errors import Error, UsageError

app = typer.Typer(
    help="Teach a computer your own spoken words, and recognise them offline.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

COMMANDS = (
    demo,
    record,
    split,
    synthesize,
    devices,
    train,
    add,
    adapt,
    vocabulary,
    encoder,
    info,
    recognize,
    listen,
    spot,
    transcribe,
    align,
    lm,
    evaluate,
    compare,
    studio,
    serve,
)
for command in COMMANDS:
    app.command(cls=PlainCommand)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        terminal.show(f"asr {version('wordhmm')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # Numba makes some 300,000 lasting objects. Searching them for garbage, as they load and again on
    # the way out, would be a quarter of the time that it takes to recognise a file.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    terminal.set_up()
    try:
        app(prog_name="asr")
    except Error as error:
        terminal.complain(error)
        sys.exit(2 if isinstance(error, UsageError) else 1)
