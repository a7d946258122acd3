"""What every listener to a stream has in common, and the one that waits for a wake word."""

from collections.abc import Callable, Iterable, Iterator
from typing import Generic, Protocol, TypeVar

import numpy as np

from asr.acoustic import Model
from asr.audio import Chunk, Converter, Samples
from asr.decoding.results import Heard, Transcript
from asr.decoding.spotting import Spotter
from asr.errors import UsageError
from asr.support.recent import Recent

Event = TypeVar("Event", Heard, Transcript)
Found = TypeVar("Found", covariant=True)

WAKE_SECONDS = 5.0  # A command must begin so soon after the wake word.
LONGEST_COMMAND_SECONDS = 20.0
STEP_SECONDS = 0.08  # The stream is cut the same way whatever its chunks, so that they cannot matter.
KEPT_SECONDS = 2  # The wake word is found a little after its end, where the command may already have begun.
LEAD_SECONDS = 0.5  # Of silence before the command, which the wake word is replaced by.


class Listener(Protocol[Found]):
    def push(self, chunk: Chunk) -> Iterable[Found]: ...

    def flush(self) -> Iterable[Found]: ...


def heard_by(listener: Listener[Found], chunks: Iterable[Chunk]) -> Iterator[Found]:
    for chunk in chunks:
        yield from listener.push(chunk)
    yield from listener.flush()


class AfterWakeWord(Generic[Event]):
    """Passes on one command for each wake word. `listener_at` starts a listener at a time in the stream."""

    def __init__(
        self,
        model: Model,
        sample_rate: float,
        wake: str,
        threshold: float | None,
        listener_at: Callable[[float], Listener[Event]],
    ) -> None:
        if len(model.words) == 1:
            raise UsageError(
                "this model knows one word, so no command can follow it; `asr spot` finds the word"
            )
        self._rate = round(sample_rate)
        self._listener_at: Callable[[float], Listener[Event]] = listener_at
        self._converter = Converter(sample_rate, self._rate)
        self._spotter = Spotter(model, self._rate, [wake], threshold)
        self._samples = Recent(KEPT_SECONDS * self._rate)
        self._waiting = np.zeros(0, np.float32)
        self._listener: Listener[Event] | None = None
        self._wake = Heard("", 0, 0, 0)

    def push(self, chunk: Chunk) -> list[Event]:
        samples, size = (
            np.concatenate([self._waiting, self._converter.push(chunk)]),
            round(STEP_SECONDS * self._rate),
        )
        *steps, self._waiting = np.split(samples, range(size, len(samples) + 1, size))
        return [command for step in steps for command in self._step(step)]

    def flush(self) -> list[Event]:
        found = self._step(np.concatenate([self._waiting, self._converter.flush()]))
        return found + self._first_command(self._listener.flush() if self._listener else [])

    def _step(self, samples: Samples) -> list[Event]:
        self._samples.append(samples)
        if wake_words := self._spotter.push(samples):
            self._wake = wake_words[-1]
            self._listener = self._listener_at(self._wake.end - LEAD_SECONDS)
            since = self._samples.between(round(self._wake.end * self._rate), self._samples.end)
            samples = np.pad(since, (round(LEAD_SECONDS * self._rate), 0))
        if self._samples.end / self._rate > self._wake.end + WAKE_SECONDS + LONGEST_COMMAND_SECONDS:
            self._listener = None
        return self._first_command(self._listener.push(samples) if self._listener else [])

    def _first_command(self, events: Iterable[Event]) -> list[Event]:
        for event in events:
            words = event.words if isinstance(event, Transcript) else (event,)
            if [heard.word for heard in words] != [self._wake.word]:
                self._listener = None
                return [event] if words[0].start <= self._wake.end + WAKE_SECONDS else []
        return []
