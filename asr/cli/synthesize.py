"""`asr synthesize`."""

from itertools import groupby
from typing import Annotated

from typer import Option

from asr.cli import options, terminal
from asr.cli.record import Folder, Words, next_step
from asr.support.wording import count


def synthesize(
    folder: Folder,
    words: Words,
    language: Annotated[str, Option(metavar="CODE", help="As `espeak-ng --voices` lists it.")] = "en",
    json: options.Json = False,
) -> None:
    """Teach by typing: write takes in synthetic voices. They give way to your own as those arrive."""
    from asr.recording import TakeStore, synthesis

    n_saved = 0
    for word, group in groupby(
        synthesis.synthesize(TakeStore(folder), words, language), lambda take: take.word
    ):
        takes, said_as = list(group), synthesis.pronunciation(word, language)
        n_saved += len(takes)
        if json:
            for take in takes:
                terminal.show_json(take._asdict() | {"path": str(take.path), "pronunciation": said_as})
        else:
            terminal.show(f"{word}: {count(len(takes), 'take')}, said as /{said_as}/")
    saved = f"Saved {count(n_saved, 'take')}." if n_saved else "Every word already has its synthetic takes."
    terminal.tell(f"{saved} {next_step(folder)}")
