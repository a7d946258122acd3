"""What `asr listen` and `asr spot` share: opening the stream, and showing what is heard in it."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from asr.cli import options, terminal
from asr.errors import UsageError

if TYPE_CHECKING:
    from asr.audio import AudioStream
    from asr.control import Choices, Follower, ListenerOf, Report
    from asr.language import LabelFormat


@dataclass(frozen=True)
class Source:
    audio: str | None
    rate: int | None
    device: str | None

    def __post_init__(self) -> None:
        if self.rate is not None and self.audio != "-":
            raise UsageError("--rate describes raw audio on standard input; give - as the audio")
        options.check_device(self.device, self.audio is not None)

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
            return open_microphone(self.device, reopen=True)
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
    from asr.control import Control, Follower
    from asr.language import format_labels

    run = None if output.run is None else Program.of_line(output.run)
    control = Control(choices, listener_of, save=output.save, run=run, live=source.is_live)
    with control.running(), source.opened() as stream:
        follower = Follower(control, stream.sample_rate, listener_of)
        if stream.microphone:
            terminal.tell(f"Listening to {stream.microphone!r}. Press Ctrl-C to stop.")
        reports = _Reports(follower, stream)
        shown = (report for report in reports if output.events or report.kind == "command")
        if output.labels:
            words = (word for report in shown for word in report.words)
            for line in format_labels(
                output.labels, words, name=source.name, duration=lambda: follower.seconds
            ):
                terminal.show(line)
        else:
            for report in shown:
                terminal.show_json(_record(report)) if output.json else terminal.show(_line(report))
        if reports.was_interrupted:
            raise KeyboardInterrupt


class _Reports:
    """Ctrl-C ends them as the end of the stream would, so that labels that wait for the end still come."""

    def __init__(self, follower: Follower, stream: AudioStream) -> None:
        self._follower, self._stream, self.was_interrupted = follower, stream, False

    def __iter__(self) -> Iterator[Report]:
        try:
            for chunk in self._stream.chunks:
                yield from self._follower.push(chunk)
            yield from self._follower.flush()
        except KeyboardInterrupt:
            self.was_interrupted = True


def _record(report: Report) -> dict[str, object]:
    """A rejection has no `word` or `text`, so that no script takes it for a command."""
    times = {"start": report.start, "end": report.end}
    if report.kind == "rejected":
        why = {"best": report.text, "reason": report.reason, "confidence": report.confidence}
        return {"event": "rejected", **why, **times}
    record = asdict(report.said)
    if "words" in record:
        record = {"text": report.text, **times, **record}
    return record if report.kind == "command" else {"event": report.kind, **record}


def _line(report: Report) -> str:
    return f"{report.start:8.2f} to {report.end:8.2f} s  {report}"
