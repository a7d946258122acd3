"""A recording and its transcript to labels: `asr align`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from asr import limits
from asr.cli import options, terminal
from asr.errors import AudioError, LanguageError, UsageError


def align(
    model: options.Model,
    audio: Annotated[str, Argument(metavar="AUDIO", help="A recording of up to ten minutes.")],
    text: Annotated[
        str | None, Argument(metavar="TEXT", help="What is said.  [default: the .txt or .lab file beside it]")
    ] = None,
    phones: Annotated[bool, Option("--phones", help="Label phones, not words. A TextGrid has both.")] = False,
    format: options.Format = None,
    encoding: options.Encoding = None,
    json: options.Json = False,
) -> None:
    """Find the times of the words and phones of a known text."""
    from asr.acoustic import model_file
    from asr.acoustic.phones import PhoneModels
    from asr.audio import read
    from asr.decoding import alignment
    from asr.features import Sound
    from asr.language import format_labels

    labels = options.label_format(format, json) or "audacity"
    loaded = model_file.load(model)
    if phones and not isinstance(loaded.word_models, PhoneModels):
        raise UsageError("it has no phones; train one with --sentences --lexicon", model)
    clip = read(audio, max_seconds=limits.PHRASE_SECONDS)
    try:
        found = alignment.align(
            loaded, Sound.of(clip), _text_beside(audio, encoding) if text is None else text
        )
    except AudioError as error:
        raise AudioError(error.cause, audio) from None
    if json:
        return terminal.show_json({"path": audio, **asdict(found)})
    shown = found.phones if phones and labels != "textgrid" else found.words
    for line in format_labels(
        labels, shown, name=Path(audio).stem, duration=lambda: clip.seconds, phones=found.phones
    ):
        terminal.show(line)
    return None


def _text_beside(audio: str, encoding: str | None) -> str:
    from asr.support.text import read_text

    for path in (Path(audio).with_suffix(suffix) for suffix in (".txt", ".lab")):
        if path.is_file():
            return read_text(path, encoding=encoding, max_bytes=limits.GRAMMAR_BYTES, error=LanguageError)
    raise UsageError("give what is said, or put it in a .txt file of the same name", audio)
