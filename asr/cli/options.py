"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Model = Annotated[Path, Argument(metavar="MODEL", help="A model file made by `asr train`.")]
Sources = Annotated[
    list[Path], Argument(metavar="SOURCE...", help="Folders of recordings, or CSV manifests.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object per line.")]
Pattern = Annotated[
    str | None, Option(help="Where paths hold the word and speaker, such as '{speaker}/{word}/*'.")
]
Encoding = Annotated[
    str | None, Option(help="The code page of a text file that is not Unicode, such as cp1251.")
]
Device = Annotated[str | None, Option(help="The microphone's number or name; see `asr devices`.")]
Seed = Annotated[int, Option(min=0, help="The same seed gives the same model.")]
Threshold = Annotated[
    float | None,
    Option(min=0, max=1, help="The least confidence to accept. Higher: fewer false words, more misses."),
]
