"""The one loop that follows a live stream. What it listens for is data."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Literal, NamedTuple
from weakref import WeakSet

from asr.acoustic import Model
from asr.audio import Chunk, Converter
from asr.audio.samples import checked_rate
from asr.decoding.judge import Standard, Verdict, verdict_on
from asr.decoding.recognition import USUAL
from asr.decoding.search.endpoints import EndpointSearch
from asr.decoding.search.keywords import KeywordSearch
from asr.decoding.stream import Stream
from asr.errors import UsageError
from asr.features.spectrum import bandwidth_of
from asr.support.wording import some

if TYPE_CHECKING:
    from asr.decoding.search.graph import GraphSearch

logger = logging.getLogger(__name__)
_warned_of: WeakSet[Model] = WeakSet()  # A service makes a listener for each client.


@dataclass(frozen=True)
class ListenerOptions:
    wake_frames: int = 500
    """A command must begin so soon after the wake word."""
    idle_frames: int = 26
    """While nothing stirs, so many gather before they are measured. That costs less, and delays no word."""
    most_frames: int = 100
    """At a time, so that a huge chunk needs no more memory than a small one."""
    last_frames: int = 100
    """Of silence after the stream's end, which outlast every wait."""


OPTIONS = ListenerOptions()


@dataclass(frozen=True)
class WakeWord:
    model: Model
    words: Iterable[str] | None = None
    """By default, all of the model's."""
    standard: Standard = USUAL


@dataclass(frozen=True)
class ListenFor:
    """By default, any taught word that is said on its own."""

    anywhere: bool = False
    """Inside running speech too."""
    words: Iterable[str] | None = None
    """With `anywhere`: only these."""
    graph: GraphSearch | None = None
    """Its sentences, in place of lone words."""
    wake: WakeWord | None = None
    """Only one command after each of these."""
    is_awake: bool = False
    """The stream itself follows a wake word."""


LONE_WORDS = ListenFor()


class Event(NamedTuple):
    kind: Literal["command", "wake", "rejected"]
    verdict: Verdict


class Listener:
    """Constant in memory. The size of the chunks makes no difference to what it hears."""

    def __init__(
        self, model: Model, sample_rate: float, wanted: ListenFor = LONE_WORDS, standard: Standard = USUAL
    ) -> None:
        model, wake = wanted.graph.model if wanted.graph else model, wanted.wake
        standard.check(model)
        rate = min(
            bandwidth_of(checked_rate(sample_rate)).sample_rate,
            max(model.sample_rate, (wake.model if wake else model).sample_rate),
        )
        self._converter, self._stream = Converter(sample_rate, rate), Stream(rate)
        self._endpoints = partial(
            EndpointSearch, self._stream, model, partial(verdict_on, model, standard=standard), wanted.graph
        )
        self._commands: EndpointSearch | KeywordSearch | None = None
        self._wake_words: KeywordSearch | None = None
        self._woken: Verdict | None = None
        if wake:
            if wake.model is model and len(model.words) == 1:
                raise UsageError(
                    "this model knows one word, so no command can follow it; `asr spot` finds the word"
                )
            self._wake_words = self._keywords(wake.model, wake.words, wake.standard)
        elif wanted.anywhere:
            self._commands = self._keywords(model, wanted.words, standard)
        else:
            self._commands = self._endpoints(is_expected=wanted.is_awake)

    @property
    def is_idle(self) -> bool:
        """Whether nothing has begun that could still become an event."""
        return all(search.is_idle for search in (self._wake_words, self._commands) if search)

    def push(self, chunk: Chunk) -> list[Event]:
        """Take integers or floats, mono or not, or bytes of 16-bit mono."""
        samples, size = self._converter.push(chunk), OPTIONS.most_frames * self._stream.hop
        events: list[Event] = []
        for first in range(0, len(samples), size):
            self._stream.append(samples[first : first + size])
            if not self.is_idle or self._stream.n_unmeasured_frames >= OPTIONS.idle_frames:
                events += self._advance()
        return events

    def flush(self) -> list[Event]:
        """The stream has ended."""
        self._stream.append(self._converter.flush())
        self._stream.end(OPTIONS.last_frames)
        return list(self._advance())

    def events_in(self, chunks: Iterable[Chunk]) -> Iterator[Event]:
        for chunk in chunks:
            yield from self.push(chunk)
        yield from self.flush()

    def _advance(self) -> Iterator[Event]:
        self._stream.measure()
        # The two searches keep in step, so that their order does not depend on the chunks.
        while self._wake_words and (frame := self._wake_words.next_frame) <= self._stream.n_frames:
            yield from self._commands_until(frame)
            for verdict in self._wake_words.advance(frame):
                yield Event("wake" if verdict.is_accepted else "rejected", verdict)
                if verdict.is_accepted:
                    self._woken = verdict
                    self._commands = self._endpoints(first_frame=verdict.span.end_frame, is_expected=True)
        yield from self._commands_until(self._stream.n_frames)

    def _commands_until(self, end_frame: int) -> Iterator[Event]:
        woken = self._woken
        for verdict in self._commands.advance(end_frame) if self._commands else ():
            if woken and verdict.span.start_frame > woken.span.end_frame + OPTIONS.wake_frames:
                self._commands = None
                return
            if woken and verdict.text == woken.text:
                continue
            yield Event("command" if verdict.is_accepted else "rejected", verdict)
            if woken and verdict.is_accepted:
                self._commands = None
                return
        if (
            woken
            and self._commands
            and self._commands.is_idle
            and end_frame > woken.span.end_frame + OPTIONS.wake_frames
        ):
            self._commands = None

    def _keywords(self, model: Model, words: Iterable[str] | None, standard: Standard) -> KeywordSearch:
        standard.check(model)
        if not model.encoders and model not in _warned_of:
            _warned_of.add(model)
            takes = "takes of the word on its own" if model.is_of_sentences else "the same takes"
            logger.warning(
                "this model has MFCCs alone, so it will miss words and invent others; "
                f"for spotting, train again from {takes} with --pretrained"
            )
        return KeywordSearch(
            self._stream, model, partial(verdict_on, model, standard=standard), _numbers_of(model, words)
        )


def _numbers_of(model: Model, words: Iterable[str] | None) -> Sequence[int]:
    from asr.corpus import word_key  # Here, so that `asr recognize` does not wait for that package.

    numbers = {word_key(word): number for number, word in enumerate(model.words)}
    words = model.words if words is None else words
    wanted = list(words) if isinstance(words, Iterable) and not isinstance(words, str) else [words]
    if strangers := [word for word in wanted if not isinstance(word, str) or word_key(word) not in numbers]:
        raise UsageError(f"the model was not taught {some(strangers)}; it knows {some(model.words, 12)}")
    if not wanted:
        raise UsageError("name at least one word to spot")
    return sorted({numbers[word_key(word)] for word in wanted})
