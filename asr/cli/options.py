"""Arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast, get_args

from typer import Argument, Option

from asr.errors import UsageError

if TYPE_CHECKING:
    from asr.language import LabelFormat

Model = Annotated[Path, Argument(metavar="MODEL", help="A model file made by `asr train`.")]
Sources = Annotated[list[Path], Argument(metavar="SOURCE", help="Folders of recordings, or CSV manifests.")]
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
Output = Annotated[Path, Option("--output", "-o", metavar="MODEL", help="The model file to write.")]
Grammar = Annotated[Path | None, Option(metavar="FILE", help="A JSGF grammar of what may be said.")]
Lm = Annotated[Path | None, Option("--lm", metavar="FILE", help="Example sentences, or an ARPA model.")]
Adapt = Annotated[
    bool,
    Option("--adapt", help="Fit a model of sentences to each speaker in a first pass, with no transcript."),
]
Format = Annotated[str | None, Option(metavar="ctm|audacity|textgrid", help="Print labels for other tools.")]
KnownVoices = Annotated[
    bool,
    Option(
        "--known-voices", help="Accept only those who taught the model. It is no lock: a recording passes."
    ),
]
Actions = Annotated[
    Path | None, Option(metavar="FILE.toml", help="For each word: a program, keys, text or an MQTT message.")
]
Save = Annotated[
    Path | None,
    Option(metavar="FOLDER", help="Keep the sound of each word and near miss, to review in the studio."),
]
WakeModel = Annotated[Path | None, Option(metavar="MODEL", help="Take the wake words from this model.")]
WakeThreshold = Annotated[
    float | None, Option(min=0, max=1, help="The least confidence to accept in a wake word.")
]


def check_device(device: str | None, has_audio: bool) -> None:
    if device is not None and has_audio:
        raise UsageError("give audio or a microphone's --device, not both")


def label_format(format: str | None, json: bool) -> "LabelFormat | None":
    from asr.language import LabelFormat

    if format is None:
        return None
    if json:
        raise UsageError("give --format or --json, not both")
    if format.lower() not in get_args(LabelFormat):
        raise UsageError(f"{format!r} is no label format; choose from {', '.join(get_args(LabelFormat))}")
    return cast("LabelFormat", format.lower())
