"""What each Wyoming event is answered with. There are no sockets here."""

import logging
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from wyoming.asr import Transcript
from wyoming.audio import AudioChunk
from wyoming.event import Event
from wyoming.info import AsrModel, AsrProgram, Attribution, Info, WakeModel, WakeProgram
from wyoming.ping import Pong
from wyoming.wake import NotDetected

from asr.control import Choices, Control, Follower, Setup
from asr.corpus import word_key
from asr.decoding import Listener
from asr.errors import UsageError
from asr.service.commands import Command
from asr.service.handover import Handover
from asr.service.streams import SpeechStream, WakeStream
from asr.support.wording import some

logger = logging.getLogger(__name__)

PROGRAM = "wordhmm"


class Service:
    """What all clients share. Without a wake model, the commands are the wake words too."""

    def __init__(
        self, choices: Choices, languages: Sequence[str] = ("en",), save: Path | None = None
    ) -> None:
        self.control = Control(choices, _commands, lambda setup, rate: setup.keywords(rate, None), save=save)
        self.handover, self._name, self._languages = Handover(), choices.model.stem, list(languages)

    @property
    def info(self) -> Info:
        return _info(self._name, self.control.setup.wake_model.words, self._languages)


def _commands(setup: Setup, sample_rate: int) -> Listener:
    return setup.lone_words(sample_rate, is_awake=True)


class Conversation:
    """One client. Its audio is speech to transcribe, until it sends `detect`."""

    def __init__(self, service: Service, host: str) -> None:
        self._service, self._host = service, host
        self._names: list[str] | None = None
        """Of the wake words to detect. An empty list asks for all."""
        self._lacking: list[str] = []
        self._stream: SpeechStream | WakeStream | None = None

    @property
    def awaits_wake_word(self) -> bool:
        return self._names is not None

    def answer(self, event: Event) -> list[Event]:
        match event.type:
            case "describe":
                return [self._service.info.event()]
            case "ping":
                return [Pong(event.data.get("text")).event()]
            case "transcribe":
                self._names, self._stream = None, None
            case "detect":
                self._names, self._stream = _checked_names(event.data.get("names")), None
                self._wake_words(self._service.control.setup)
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
        control, handover = self._service.control, self._service.handover
        if self._names is not None:
            return WakeStream(
                first, lambda rate: Follower(control, rate, self._spotter), handover, self._host
            )

        def command_at(rate: int) -> Command:
            return Command(rate, Follower(control, rate, _commands), self._host)

        return SpeechStream(first, command_at, handover.take(self._host))

    def _stop(self) -> list[Event]:
        stream, self._stream = self._stream, None
        if stream is None:
            return [Transcript("").event() if self._names is None else NotDetected().event()]
        return stream.stop()

    def _spotter(self, setup: Setup, sample_rate: int) -> Listener | None:
        return setup.keywords(sample_rate, words) if (words := self._wake_words(setup)) else None

    def _wake_words(self, setup: Setup) -> Sequence[str]:
        """A name that the model lacks is no error, after which Home Assistant would reconnect for ever."""
        taught, names = {word_key(word): word for word in setup.wake_model.words}, self._names or []
        lacking = [name for name in names if word_key(name) not in taught]
        if lacking and lacking != self._lacking:
            named = some([repr(name[:60]) for name in lacking])
            logger.warning(
                f"{self._host} waits for {named}, which is not a wake word here; "
                f"choose again in its settings, from {some(setup.wake_model.words, 12)}"
            )
        self._lacking = lacking
        keys = set(map(word_key, names)) or taught.keys()
        return [word for key, word in taught.items() if key in keys]


def _checked_names(names: object) -> list[str]:
    if not names:
        return []
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise UsageError("the names to detect must be a list of words")
    return names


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
        # Gain does not help, and noise reduction loses words across a room and under talk.
        prefers_auto_gain_enabled=False,
        prefers_noise_reduction_enabled=False,
    )
    return Info(
        asr=[program],
        wake=[WakeProgram(**about(PROGRAM, "Your own wake words"), models=wake)],
    )
