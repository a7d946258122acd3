"""What `asr listen` and `asr spot` share: opening the stream, and acting on what is heard in it."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

from typer import Argument, Option

import asr
from asr.cli import options, terminal
from asr.cli.recognize import phrase
from asr.errors import UsageError

if TYPE_CHECKING:
    from asr.actions import Performer, Program, Said
    from asr.audio import AudioStream, Samples
    from asr.language import LabelFormat

Event: TypeAlias = "asr.Heard | asr.Transcript"


Audio = Annotated[str | None, Argument(metavar="AUDIO|-", help="With none, the microphone.")]
Rate = Annotated[int | None, Option(help="Standard input is raw 16-bit mono PCM at this rate, not WAV.")]
Run = Annotated[
    str | None,
    Option(metavar="COMMAND", help="Start this for each word, with ASR_WORD and ASR_CONFIDENCE set."),
]


def program_of(run: str | None) -> "Program | None":
    from asr.actions import Program

    return None if run is None else Program.of_line(run)


@dataclass(frozen=True)
class Plumbing:
    """The options that say where the sound comes from, and where the results go."""

    audio: str | None
    rate: int | None
    device: str | None
    program: "Program | None"
    labels: "LabelFormat | None"
    json: bool

    def __post_init__(self) -> None:
        if self.rate is not None and self.audio != "-":
            raise UsageError("--rate describes raw audio on standard input; give - as the audio")
        options.check_device(self.device, self.audio is not None)

    def follow(self, hear: Callable[[Iterable["Samples"], int], Iterable[Event]]) -> None:
        """Until the stream ends or the user presses Ctrl-C."""
        from asr.actions import Performer
        from asr.language import format_labels

        with (
            Performer(live=self.audio in (None, "-")) as performer,
            _opened(self.audio, self.rate, self.device) as stream,
            suppress(KeyboardInterrupt),
        ):
            chunks = _Timed(stream)
            events = _launching(hear(chunks, stream.sample_rate), performer, self.program)
            if self.audio is None:
                terminal.tell(f"Listening to {stream.microphone!r}. Press Ctrl-C to stop.")
            if self.labels:
                name = "live" if self.audio is None or self.audio == "-" else Path(self.audio).stem
                for line in format_labels(self.labels, _words(events), name=name, duration=chunks.seconds):
                    terminal.show(line)
            else:
                for event in events:
                    _show(event, self.json)


class _Timed:
    """A stream's chunks, and how long those that have passed were."""

    def __init__(self, stream: "AudioStream") -> None:
        self._stream, self._n_samples = stream, 0

    def __iter__(self) -> Iterator["Samples"]:
        for chunk in self._stream.chunks:
            self._n_samples += len(chunk)
            yield chunk

    def seconds(self) -> float:
        return self._n_samples / self._stream.sample_rate


def _opened(audio: str | None, rate: int | None, device: str | None) -> AbstractContextManager["AudioStream"]:
    from asr.audio import open_microphone, stream_file, stream_pipe

    if audio is None:
        return open_microphone(device, reopen=True)
    return stream_pipe(sys.stdin.buffer, rate=rate) if audio == "-" else stream_file(audio)


def _launching(events: Iterable[Event], performer: "Performer", program: "Program | None") -> Iterator[Event]:
    from asr.actions import Action

    with suppress(KeyboardInterrupt):  # Ends the events, so that labels that wait for the end still come.
        for event in events:
            said = _said(event)
            performer.perform(Action(said.text, program), said)
            yield event


def _said(event: Event) -> "Said":
    from asr.actions import Said

    if isinstance(event, asr.Transcript):
        return Said(event.text, event.confidence, event.tags)
    return Said(event.word, event.confidence)


def _words(events: Iterable[Event]) -> Iterator["asr.Heard"]:
    for event in events:
        yield from event.words if isinstance(event, asr.Transcript) else [event]


def _show(event: Event, json: bool) -> None:
    record = asdict(event)
    if isinstance(event, asr.Transcript):
        record = {"text": event.text, "start": event.words[0].start, "end": event.words[-1].end, **record}
        text = phrase(event)
    else:
        text = f"{event.word} ({event.confidence:.2f})"
    if json:
        terminal.show_json(record)
    else:
        terminal.show(f"{record['start']:8.2f} to {record['end']:8.2f} s  {text}")
