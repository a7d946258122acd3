"""The one loop that follows a live stream. What it listens for is data."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple
from weakref import WeakSet

from asr.acoustic import Model
from asr.audio import Chunk, Converter
from asr.audio.samples import checked_chunks, checked_rate
from asr.corpus import word_key
from asr.decoding.commands import Commands
from asr.decoding.judge import Criteria, Verdict
from asr.decoding.keywords import Keywords
from asr.decoding.recognition import USUAL
from asr.decoding.search.graph import GraphSearch
from asr.errors import UsageError
from asr.features.encoders import STEP_FRAMES
from asr.features.spectrum import bandwidth_of
from asr.features.stream import SpeechStream
from asr.support.wording import some

logger = logging.getLogger(__name__)
_warned_of: WeakSet[Model] = WeakSet()  # A service makes a listener for each client.

WAKE_FRAMES = 500  # A command must begin so soon after the wake word.


@dataclass(frozen=True)
class WakeWord:
    model: Model
    words: Iterable[str] | None = None
    """By default, all of the model's."""
    criteria: Criteria = USUAL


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

    @classmethod
    def of(cls, verdict: Verdict) -> Event:
        return cls("command" if verdict.is_accepted else "rejected", verdict)


class Listener:
    """Constant in memory. The size of the chunks makes no difference to what it hears."""

    def __init__(
        self, model: Model, sample_rate: float, wanted: ListenFor = LONE_WORDS, criteria: Criteria = USUAL
    ) -> None:
        model, wake = wanted.graph.model if wanted.graph else model, wanted.wake
        criteria.check(model)
        models = model, wake.model if wake else model
        rate = min(
            bandwidth_of(checked_rate(sample_rate)).sample_rate, max(own.sample_rate for own in models)
        )
        encoder = next((own.encoder_states.encoder for own in models if own.encoder_states), None)
        self._converter, self._stream = Converter(sample_rate, rate), SpeechStream(rate, encoder)
        self._new_commands = partial(Commands, self._stream, model, wanted.graph, criteria)
        self._commands: Commands | Keywords | None = None
        self._wake_words: Keywords | None = None
        self._woken: Verdict | None = None
        if wake:
            if wake.model is model and len(model.words) == 1:
                raise UsageError(
                    "this model knows one word, so no command can follow it; `asr spot` finds the word"
                )
            self._wake_words = self._keywords(wake.model, wake.words, wake.criteria)
        elif wanted.anywhere:
            self._commands = self._keywords(model, wanted.words, criteria)
        else:
            self._commands = self._new_commands(is_awake=wanted.is_awake)

    @property
    def is_idle(self) -> bool:
        """Whether nothing has begun that could still become an event."""
        return not self._stream.is_sounding and all(
            one.is_idle for one in (self._wake_words, self._commands) if one
        )

    def push(self, chunk: Chunk) -> list[Event]:
        """Take integers or floats, mono or not, or bytes of 16-bit mono."""
        return list(self._events_at(self._stream.through(self._converter.push(chunk), not self.is_idle)))

    def flush(self) -> list[Event]:
        """The stream has ended."""
        events = list(self._events_at(self._stream.through(self._converter.flush())))
        return events + list(self._events_at(self._stream.through_the_end()))

    def events_in(self, chunks: Iterable[Chunk]) -> Iterator[Event]:
        for chunk in chunks:
            yield from self.push(chunk)
        yield from self.flush()

    def commands_in(self, chunks: Iterable[Chunk]) -> Iterator[Any]:
        """What was said in each. This is no generator, so that a bad argument shows at once."""
        return (verdict.said for kind, verdict in self.events_in(checked_chunks(chunks)) if kind == "command")

    def _events_at(self, steps: Iterable[int]) -> Iterator[Event]:
        for _ in steps:
            for verdict in self._wake_words.advance() if self._wake_words else ():
                yield Event("wake" if verdict.is_accepted else "rejected", verdict)
                if verdict.is_accepted:
                    first_step = -(-verdict.explained.end_frame // STEP_FRAMES)
                    self._woken, self._commands = verdict, self._new_commands(first_step, is_awake=True)
            if self._commands and self._woken:
                yield from self._after_waking(self._commands, self._woken)
            elif self._commands:
                yield from map(Event.of, self._commands.advance())

    def _after_waking(self, commands: Commands | Keywords, woken: Verdict) -> Iterator[Event]:
        """One command, if it begins in time."""
        deadline = woken.span.end_frame + WAKE_FRAMES
        for verdict in commands.advance():
            is_late = verdict.span.start_frame > deadline
            if verdict.text != woken.text and not is_late:
                yield Event.of(verdict)
            if is_late or (verdict.is_accepted and verdict.text != woken.text):
                self._commands = None
                return
        if (
            commands.is_idle
            and self._stream.n_steps * STEP_FRAMES > deadline
            and not self._stream.is_sounding
        ):
            self._commands = None

    def _keywords(self, model: Model, words: Iterable[str] | None, criteria: Criteria) -> Keywords:
        criteria.check(model)
        if not model.stored_states and model not in _warned_of:
            _warned_of.add(model)
            takes = "takes of the word on its own" if model.is_of_sentences else "the same takes"
            logger.warning(
                "this model has MFCCs alone, so it will miss words and invent others; "
                f"for spotting, train again from {takes} with --pretrained"
            )
        return Keywords(self._stream, model, _numbers_of(model, words), criteria)


def _numbers_of(model: Model, words: Iterable[str] | None) -> Sequence[int]:
    numbers = {word_key(word): number for number, word in enumerate(model.words)}
    words = model.words if words is None else words
    wanted = list(words) if isinstance(words, Iterable) and not isinstance(words, str) else [words]
    if strangers := [word for word in wanted if not isinstance(word, str) or word_key(word) not in numbers]:
        raise UsageError(f"the model was not taught {some(strangers)}; it knows {some(model.words, 12)}")
    if not wanted:
        raise UsageError("name at least one word to spot")
    return sorted({numbers[word_key(word)] for word in wanted})
