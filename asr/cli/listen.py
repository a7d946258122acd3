"""`asr listen`."""

import json as json_text
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import asr
from asr.cli import options, terminal
from asr.cli.launcher import Launcher
from asr.cli.recognize import phrase
from asr.errors import UsageError

if TYPE_CHECKING:
    from asr.audio import AudioStream, Samples


def listen(
    model: options.Model,
    audio: Annotated[str | None, Argument(metavar="AUDIO|-", help="With none, the microphone.")] = None,
    rate: Annotated[
        int | None, Option(help="Standard input is raw 16-bit mono PCM at this rate, not WAV.")
    ] = None,
    grammar: options.Grammar = None,
    lm: options.Lm = None,
    threshold: options.Threshold = None,
    run: Annotated[
        str | None,
        Option(metavar="COMMAND", help="Start this for each word, with ASR_WORD and ASR_CONFIDENCE set."),
    ] = None,
    format: options.Format = None,
    device: options.Device = None,
    encoding: options.Encoding = None,
    json: options.Json = False,
) -> None:
    """Report every taught word in a live microphone, a long file or standard input."""
    from asr.language import format_labels
    from asr.words.listening import warm_up

    labels = options.label_format(format, json)
    if rate is not None and audio != "-":
        raise UsageError("--rate describes raw audio on standard input; give - as the audio")
    launcher, recognizer, n_samples = Launcher(run), asr.load(model), 0

    def counted(chunks: Iterable["Samples"]) -> Iterator["Samples"]:
        nonlocal n_samples
        for chunk in chunks:
            n_samples += len(chunk)
            yield chunk

    def words(events: Iterable["asr.Heard | asr.Transcript"]) -> Iterator["asr.Heard"]:
        with suppress(KeyboardInterrupt):  # The usual way to stop; labels that wait for the end still come.
            for event in events:
                launcher.launch(_environment(event))
                if not labels:
                    _show(event, json)
                yield from event.words if isinstance(event, asr.Transcript) else [event]

    warm_up(recognizer._model)
    with launcher, _opened(audio, rate, device) as stream:
        events = recognizer.listen(
            counted(stream.chunks),
            stream.sample_rate,
            threshold=threshold,
            grammar=grammar,
            lm=lm,
            encoding=encoding,
        )
        if audio is None:
            terminal.tell("Listening. Press Ctrl-C to stop.")
        name = "live" if audio in (None, "-") else Path(str(audio)).stem
        for line in format_labels(
            labels or "ctm", words(events), name=name, duration=lambda: n_samples / stream.sample_rate
        ):
            if labels:
                terminal.show(line)


def _opened(audio: str | None, rate: int | None, device: str | None) -> AbstractContextManager["AudioStream"]:
    from asr.audio import open_microphone, stream_file, stream_pipe

    if audio is None:
        return open_microphone(device)
    return stream_pipe(sys.stdin.buffer, rate=rate) if audio == "-" else stream_file(audio)


def _show(event: "asr.Heard | asr.Transcript", json: bool) -> None:
    if isinstance(event, asr.Transcript):
        start, end, text = event.words[0].start, event.words[-1].end, phrase(event)
        record = {"text": event.text, "start": start, "end": end, **asdict(event)}
    else:
        start, end, text, record = (
            event.start,
            event.end,
            f"{event.word} ({event.confidence:.2f})",
            asdict(event),
        )
    if json:
        terminal.show_json(record)
    else:
        terminal.show(f"{start:8.2f} to {end:8.2f} s  {text}")


def _environment(event: "asr.Heard | asr.Transcript") -> dict[str, str]:
    said, tags = (event.text, event.tags) if isinstance(event, asr.Transcript) else (event.word, ())
    return {"ASR_WORD": said, "ASR_CONFIDENCE": f"{event.confidence:.3f}", "ASR_TAGS": json_text.dumps(tags)}
