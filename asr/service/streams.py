"""One stream of audio chunks, to a transcript or to wake-word detections."""

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain

from wyoming.asr import Transcript
from wyoming.audio import AudioChunk
from wyoming.event import Event
from wyoming.wake import Detection, NotDetected

from asr.audio import Audio, Converter, Samples, from_pcm
from asr.audio.samples import checked_rate
from asr.control import Follower, Report
from asr.errors import AudioError
from asr.features import WIDE
from asr.recording.detections import NEAR_CONFIDENCE
from asr.service.commands import Command
from asr.service.handover import Handover

logger = logging.getLogger(__name__)

HANDED_SECONDS = 1.0  # A client that streams on for longer after a wake word is not about to send a command.


class Decoder:
    """The chunks of one stream to samples. A chunk may end in the middle of a frame."""

    def __init__(self, first: AudioChunk) -> None:
        self._format = first.rate, first.width, first.channels
        if not all(type(number) is int for number in self._format):
            raise AudioError("the rate, width and channels must be whole numbers")
        self.rate = checked_rate(first.rate)
        from_pcm(b"", first.width, first.channels)  # Refuses the formats that it cannot read.
        self.seconds = 0.0
        self._rest = b""

    def pieces(self, chunk: AudioChunk) -> Iterator[Samples]:
        """A second at a time, so that resampling a huge chunk takes no more memory than a small one."""
        if (chunk.rate, chunk.width, chunk.channels) != self._format:
            raise AudioError("the audio format changed in the middle of a stream")
        rate, width, channels = self._format
        data, frame = self._rest + chunk.audio, width * channels
        whole = len(data) - len(data) % frame
        self._rest = data[whole:]
        for start in range(0, whole, rate * frame):
            piece = from_pcm(data[start : min(start + rate * frame, whole)], width, channels)
            self.seconds += len(piece) / rate
            yield piece


class SpeechStream:
    """Answers once: when the command is over, or else when the stream stops."""

    def __init__(self, first: AudioChunk, command_at: Callable[[int], Command], start: Audio | None) -> None:
        """`start` is what the client heard just before this stream."""
        self._decoder = Decoder(first)
        rate = min(self._decoder.rate, WIDE.sample_rate)
        self._converter, self._command = Converter(self._decoder.rate, rate), command_at(rate)
        self._start = [start.samples] if start is not None and start.sample_rate == rate else []
        self._is_answered = False

    def push(self, chunk: AudioChunk) -> list[Event]:
        if self._is_answered:
            return []
        return self._answer(map(self._converter.push, self._decoder.pieces(chunk)))

    def stop(self) -> list[Event]:
        if self._is_answered:
            return []
        return self._answer([self._converter.flush()]) or [Transcript(self._command.stop()).event()]

    def _answer(self, pieces: Iterable[Samples]) -> list[Event]:
        start, self._start = self._start, []
        for samples in chain(start, pieces):
            if (text := self._command.push(samples)) is not None:
                self._is_answered = True
                return [Transcript(text).event()]
        return []


class WakeStream:
    """Reports each wake word as it is heard. Home Assistant never stops these, so nothing piles up."""

    def __init__(
        self, first: AudioChunk, spotter_at: Callable[[int], Follower], handover: Handover, host: str
    ) -> None:
        self._decoder, self._handover, self._host = Decoder(first), handover, host
        self._rate = min(self._decoder.rate, WIDE.sample_rate)
        self._converter, self._spotter = Converter(self._decoder.rate, self._rate), spotter_at(self._rate)
        self._timestamp = 0
        self._latest: Report | None = None

    def push(self, chunk: AudioChunk) -> list[Event]:
        # A detection carries the timestamp of the chunk that completed it, on the client's own clock.
        given = chunk.timestamp
        self._timestamp = given if type(given) is int else round(1000 * self._decoder.seconds)
        events = []
        for samples in map(self._converter.push, self._decoder.pieces(chunk)):
            events += self._detections(self._spotter.push(samples))
        self._hand_over()
        return events

    def stop(self) -> list[Event]:
        self._handover.withdraw(self)
        last = self._detections(chain(self._spotter.push(self._converter.flush()), self._spotter.flush()))
        return last if self._latest else [NotDetected().event()]

    def _detections(self, reports: Iterable[Report]) -> list[Event]:
        events = []
        for report in reports:
            if report.kind != "rejected":
                self._latest = report
                events.append(Detection(report.text, self._timestamp).event())
                logger.info(f"{self._host}: {replace(report, kind='wake')}")
            elif report.confidence >= NEAR_CONFIDENCE:  # Any talk brings many that are further off.
                logger.info(f"{self._host}: {report}")
        return events

    def _hand_over(self) -> None:
        if self._latest is None:
            return
        since = self._spotter.seconds - self._latest.end
        if since > HANDED_SECONDS:
            self._handover.withdraw(self)
        else:
            self._handover.offer(self, self._host, Audio(self._spotter.last_sound(since), self._rate))
