"""Words in a stream: `asr listen` and `asr spot`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

import asr
from asr.cli import options, streaming
from asr.cli.stopping import until_stopped


@until_stopped()
def listen(
    model: options.Model,
    audio: streaming.Audio = None,
    rate: streaming.Rate = None,
    wake: Annotated[
        str | None,
        Option(metavar="WORD", help="Act only on what follows this taught word within five seconds."),
    ] = None,
    grammar: options.Grammar = None,
    lm: options.Lm = None,
    threshold: options.Threshold = None,
    run: streaming.Run = None,
    format: options.Format = None,
    device: options.Device = None,
    encoding: options.Encoding = None,
    json: options.Json = False,
) -> None:
    """Report every taught word that is said on its own, in a microphone, a long file or standard input."""
    plumbing = streaming.Plumbing(
        audio,
        rate,
        device,
        streaming.program_of(run),
        options.label_format(format, json),
        json,
    )
    recognizer = _ready(model, spots=wake is not None)
    plumbing.follow(
        partial(recognizer.listen, threshold=threshold, grammar=grammar, lm=lm, encoding=encoding, wake=wake)
    )


@until_stopped()
def spot(
    model: options.Model,
    audio: streaming.Audio = None,
    rate: streaming.Rate = None,
    word: Annotated[
        list[str] | None,
        Option("--word", metavar="WORD", help="A word to find; may be repeated.  [default: all]"),
    ] = None,
    threshold: options.Threshold = None,
    save: Annotated[
        Path | None,
        Option(
            metavar="FOLDER",
            help="Keep the sound of each detection. Move false ones to _unknown_ and train again.",
        ),
    ] = None,
    run: streaming.Run = None,
    format: options.Format = None,
    device: options.Device = None,
    json: options.Json = False,
) -> None:
    """Find taught words wherever they fall, inside running speech too: a wake word, for one."""
    from asr.corpus.detections import saving_detections

    plumbing = streaming.Plumbing(
        audio,
        rate,
        device,
        streaming.program_of(run),
        options.label_format(format, json),
        json,
    )
    find = partial(_ready(model, spots=True).spot, words=word or None, threshold=threshold)
    plumbing.follow(find if save is None else partial(saving_detections, find, save))


def _ready(path: Path, spots: bool) -> "asr.Recognizer":
    from asr.acoustic import model_file
    from asr.decoding import warm_up

    model = model_file.load(path)
    warm_up(model, spots)
    return asr.Recognizer(model)
