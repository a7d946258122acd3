"""What each Wyoming event is answered with. There are no sockets here."""

from collections.abc import Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from wyoming.asr import Transcript
from wyoming.audio import AudioChunk
from wyoming.event import Event
from wyoming.info import AsrModel, AsrProgram, Attribution, Info, WakeModel, WakeProgram
from wyoming.ping import Pong
from wyoming.wake import NotDetected

from asr.acoustic import model_file
from asr.corpus import word_key
from asr.decoding import Listener, ListenFor, Search, Standard, warm_up
from asr.decoding.search.graph import GraphSearch
from asr.errors import UsageError
from asr.service.commands import Command
from asr.service.handover import Handover
from asr.service.streams import SpeechStream, WakeStream
from asr.support.wording import some

PROGRAM = "wordhmm"


class Service:
    """What all clients share. Without a `wake_model`, the commands are the wake words too."""

    def __init__(
        self,
        model: Path,
        *,
        grammar: Path | None = None,
        encoding: str | None = None,
        threshold: float | None = None,
        wake_model: Path | None = None,
        wake_threshold: float | None = None,
        languages: Sequence[str] = ("en",),
    ) -> None:
        self._model, self._standard = model_file.load(model), Standard(threshold)
        self._graph = (
            None if grammar is None else GraphSearch.of(self._model, Search(), grammar, encoding=encoding)
        )
        self._wake_model = self._model if wake_model is None else model_file.load(wake_model)
        if wake_model is None and wake_threshold is None:
            wake_threshold = threshold
        self._wake_standard = Standard(wake_threshold)
        self.wake_words, self.handover = self._wake_model.words, Handover()
        self.info = _info(model.stem, self.wake_words, list(languages))

        # A bad threshold or grammar shows now, and the first client does not wait for the kernels.
        self._standard.check(self._model)
        self._wake_standard.check(self._wake_model)
        warm_up(self._model)
        warm_up(self._wake_model, spots=True)
        if self._graph:
            self.command(8000).push(np.pad(np.sin(np.arange(8000, dtype=np.float32)), (0, 8000)))

    def spotter(self, words: Sequence[str], sample_rate: int) -> Listener:
        return Listener(
            self._wake_model, sample_rate, ListenFor(anywhere=True, words=words), self._wake_standard
        )

    def command(self, sample_rate: int) -> Command:
        wanted = ListenFor(graph=self._graph, is_awake=True)
        return Command(sample_rate, Listener(self._model, sample_rate, wanted, self._standard))


class Conversation:
    """One client. Its audio is speech to transcribe, until it sends `detect`."""

    def __init__(self, service: Service, host: str) -> None:
        self._service, self._host = service, host
        self._wake_words: Sequence[str] | None = None
        self._stream: SpeechStream | WakeStream | None = None

    @property
    def awaits_wake_word(self) -> bool:
        return self._wake_words is not None

    def answer(self, event: Event) -> list[Event]:
        match event.type:
            case "describe":
                return [self._service.info.event()]
            case "ping":
                return [Pong(event.data.get("text")).event()]
            case "transcribe":
                self._wake_words, self._stream = None, None
            case "detect":
                self._wake_words, self._stream = self._taught(event.data.get("names")), None
            case "audio-start":
                self._stream = None
            case "audio-chunk":
                return self._push(event)
            case "audio-stop":
                return self._stop()
        return []  # The protocol has servers ignore the events that they do not know.

    def _push(self, event: Event) -> list[Event]:
        if not {"rate", "width", "channels"} <= event.data.keys():
            raise UsageError("an audio chunk must give its rate, width and channels")
        chunk = AudioChunk.from_event(event)
        self._stream = self._stream or self._new_stream(chunk)
        return self._stream.push(chunk)

    def _new_stream(self, first: AudioChunk) -> SpeechStream | WakeStream:
        service = self._service
        if self._wake_words is None:
            return SpeechStream(first, service.command, service.handover.take(self._host))
        return WakeStream(first, partial(service.spotter, self._wake_words), service.handover, self._host)

    def _stop(self) -> list[Event]:
        stream, self._stream = self._stream, None
        if stream is None:
            return [Transcript("").event() if self._wake_words is None else NotDetected().event()]
        return stream.stop()

    def _taught(self, names: object) -> Sequence[str]:
        words = self._service.wake_words
        if not names:
            return words
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise UsageError("the names to detect must be a list of words")
        keys = set(map(word_key, names))
        if wanted := [word for word in words if word_key(word) in keys]:
            return wanted
        raise UsageError(f"none of the names to detect is a taught word; there are {some(words, 12)}")


def _info(name: str, words: Sequence[str], languages: list[str]) -> Info:
    def about(name: str, description: str) -> dict[str, Any]:
        return {"name": name, "description": description, **shared}

    shared = {"attribution": Attribution(PROGRAM, ""), "installed": True, "version": version(PROGRAM)}
    speech = AsrModel(**about(name, f"The words of {name}"), languages=languages)
    # Home Assistant shows a wake model's description as its name.
    wake = [WakeModel(**about(word, word), languages=languages, phrase=word) for word in words]
    program = AsrProgram(
        **about(PROGRAM, "Your own spoken words"),
        models=[speech],
        requires_external_vad=False,  # Home Assistant's endpointer overlooks words shorter than 0.3 s.
        # As scripts/measure_enhancement.py finds.
        prefers_auto_gain_enabled=False,
        prefers_noise_reduction_enabled=False,
    )
    return Info(
        asr=[program],
        wake=[WakeProgram(**about(PROGRAM, "Your own wake words"), models=wake)],
    )
