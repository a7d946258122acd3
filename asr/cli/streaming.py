"""What `asr listen` and `asr spot` share: opening the stream, and showing what is heard in it."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from asr.cli import options, terminal
from asr.errors import UsageError

if TYPE_CHECKING:
    from asr.audio import AudioStream
    from asr.control import Choices, Control, Follower, ListenerOf, Report
    from asr.language import LabelFormat


@dataclass(frozen=True)
class Source:
    audio: str | None
    rate: int | None
    device: str | None
    cancel_echo: bool

    def __post_init__(self) -> None:
        if self.rate is not None and self.audio != "-":
            raise UsageError("--rate describes raw audio on standard input; give - as the audio")
        options.check_device(self.device, self.audio is not None)
        if self.cancel_echo and self.audio is not None:
            raise UsageError("--cancel-echo works on a microphone; leave out the audio")

    @property
    def name(self) -> str:
        return "live" if self.audio is None or self.audio == "-" else Path(self.audio).stem

    @property
    def is_live(self) -> bool:
        """Anything but a file may be."""
        with suppress(OSError, ValueError):
            if self.audio is not None:
                status = os.fstat(sys.stdin.fileno()) if self.audio == "-" else Path(self.audio).stat()
                return not stat.S_ISREG(status.st_mode)
        return True

    def opened(self) -> AbstractContextManager[AudioStream]:
        from asr.audio import open_microphone, stream_file, stream_pipe

        if self.audio is None:
            return open_microphone(self.device, reopen=True, cancel_echo=self.cancel_echo)
        return stream_pipe(sys.stdin.buffer, rate=self.rate) if self.audio == "-" else stream_file(self.audio)


@dataclass(frozen=True)
class Output:
    labels: LabelFormat | None
    json: bool
    events: bool
    run: str | None
    save: Path | None

    def __post_init__(self) -> None:
        if self.labels and self.events:
            raise UsageError("labels hold words alone; give --format or --events, not both")


def follow(source: Source, choices: Choices, listener_of: ListenerOf, output: Output) -> None:
    """Until the stream ends or the user presses Ctrl-C."""
    from asr.actions import Program
    from asr.control import Control, Follower, Report
    from asr.language import format_labels

    run = None if output.run is None else Program.of_line(output.run)
    control = Control(choices, listener_of, save=output.save, run=run, live=source.is_live)
    with control.running(), source.opened() as stream:
        follower = Follower(control, stream.sample_rate, listener_of)
        if stream.microphone:
            terminal.tell(f"Listening to {stream.microphone!r}. Press Ctrl-C to stop.")
        reports = _Reports(control, follower, stream)
        if output.labels:
            commands = (one for one in reports if isinstance(one, Report) and one.kind == "command")
            words = (word for report in commands for word in report.words)
            for line in format_labels(
                output.labels, words, name=source.name, duration=lambda: follower.seconds
            ):
                terminal.show(line)
        else:
            for news in (one for one in reports if output.events or one.kind == "command"):
                record = _record(news, has_grammar=bool(choices.grammar or choices.lm))
                terminal.show_json(record) if output.json else terminal.show(_line(news))
        if reports.was_interrupted:
            raise KeyboardInterrupt


class _ModeChange(NamedTuple):
    mode: str
    start: float
    end: float
    kind: Literal["mode"] = "mode"

    def __str__(self) -> str:
        return f"mode: {self.mode}"


class _Reports:
    """Ctrl-C ends them as the end of the stream would, so that labels that wait for the end still come."""

    def __init__(self, control: Control, follower: Follower, stream: AudioStream) -> None:
        self._control, self._follower, self._stream = control, follower, stream
        self._mode, self.was_interrupted = control.mode, False

    def __iter__(self) -> Iterator[Report | _ModeChange]:
        try:
            for chunk in self._stream.chunks:
                yield from self._change_of_mode(self._follower.seconds)  # A new file may lack the old one.
                yield from self._with_changes(self._follower.push(chunk))
            yield from self._with_changes(self._follower.flush())
        except KeyboardInterrupt:
            self.was_interrupted = True

    def _with_changes(self, reports: Iterator[Report]) -> Iterator[Report | _ModeChange]:
        for report in reports:
            yield report
            yield from self._change_of_mode(report.end)

    def _change_of_mode(self, seconds: float) -> Iterator[_ModeChange]:
        before, self._mode = self._mode, self._control.mode
        if self._mode != before:
            yield _ModeChange(self._mode, round(seconds, 3), round(seconds, 3))


def _record(news: Report | _ModeChange, has_grammar: bool) -> dict[str, object]:
    """A rejection has no `word` or `text`, so that no script takes it for a command."""
    times = {"start": news.start, "end": news.end}
    if isinstance(news, _ModeChange):
        return {"event": news.kind, "mode": news.mode, **times}
    if news.kind == "rejected":
        why = {"best": news.text, "reason": news.reason, "confidence": news.confidence}
        return {"event": news.kind, **why, **times}
    if has_grammar and news.kind == "command":
        record = {"text": news.text, **times, **asdict(news.said)}
    else:
        record = {"word": news.text, "confidence": news.confidence, **times}
    if news.values:
        record["values"] = news.values
    return record if news.kind == "command" else {"event": news.kind, **record}


def _line(news: Report | _ModeChange) -> str:
    return f"{news.start:8.2f} to {news.end:8.2f} s  {news}"
