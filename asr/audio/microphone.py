"""Live sound, from a microphone that may be unplugged and come back."""

import logging
import queue
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

import numpy as np

from asr.audio import devices
from asr.audio.devices import Device
from asr.audio.echo import Canceller, echo_cancelled
from asr.audio.hints import DeadMicrophone
from asr.audio.hushing import c_libraries_hushed
from asr.audio.samples import Samples
from asr.audio.sound_server import SoundServer, Source, choosing
from asr.audio.streams import AudioStream, Converter, mono_stream
from asr.errors import AudioError

logger = logging.getLogger(__name__)

_BLOCK_SECONDS = 0.02
_BACKLOG_SECONDS = 5  # Older sound is dropped, since a command in it would be obeyed late.
_STALL_SECONDS = 5
_CHECK_SECONDS = 0.2  # Too short for a word from a microphone that the sound server has put in ours' place.
_RETRY_SECONDS = 1.0
# Each search leaks 12 kB in PortAudio. So there are a few after each change of hardware, and then rare ones.
_EAGER_TRIES, _RARE_TRIES = 5, 60
# Sound servers offer 32 or more channels whatever lies behind them.
_VIRTUAL_CHANNELS = 32
_DEVICE_UNAVAILABLE = -9985  # PortAudio's paDeviceUnavailable.


@contextmanager
def open_microphone(
    device: str | None = None, *, reopen: bool = False, cancel_echo: bool = False
) -> Iterator[AudioStream]:
    """With `reopen`, one that goes away is waited for, and the stream holds silence meanwhile."""
    chosen = devices.choose_device(device)
    with c_libraries_hushed(), closing(_Microphone(chosen, cancel_echo)) as microphone:
        chunks = microphone.lasting() if reopen else microphone.chunks()
        stream = mono_stream(chosen.sample_rate, chunks, None, DeadMicrophone())
        yield AudioStream(stream.sample_rate, stream.chunks, microphone.name)


class _Microphone:
    """Mono chunks at the rate that the device had at first."""

    def __init__(self, device: Device, cancel_echo: bool) -> None:
        self._device, self._others, self._cancel_echo = device, devices.names_besides(device), cancel_echo
        self._recording = _Recording(device, cancel_echo)
        self._is_served = self._recording.source is not None

    @property
    def name(self) -> str:
        return self._recording.name

    def close(self) -> None:
        self._recording.close()

    def chunks(self) -> Iterator[Samples]:
        converter = Converter(self._recording.device.sample_rate, self._device.sample_rate)
        yield from map(converter.push, self._recording.blocks())
        raise AudioError(
            f"the microphone {self.name!r} stopped sending sound; check that it is still plugged in"
        )

    def lasting(self) -> Iterator[Samples]:
        if (source := self._recording.source) and source.is_monitor and self._device.source is None:
            logger.warning(
                f"the default input, {self.name!r}, is no microphone: it hears what this computer plays; "
                "choose one from `asr devices` with --device"
            )
        while True:
            with suppress(AudioError):
                yield from self.chunks()
            logger.warning(f"the microphone {self.name!r} has gone; waiting for it")
            yield from self._silence_until_back()
            logger.info(f"Listening again, to {self.name!r}.")

    def _silence_until_back(self) -> Iterator[Samples]:
        """Silence keeps the stream's clock going, so that what was said before the gap is over after it."""
        hardware, n_unchanged, lost = None, 0, self._recording.source
        while True:
            self.close()
            time.sleep(_RETRY_SECONDS)
            yield np.zeros(round(_RETRY_SECONDS * self._device.sample_rate), np.float32)
            before, hardware = hardware, devices.state_of_hardware()
            n_unchanged = n_unchanged + 1 if hardware == before else 0
            if n_unchanged >= _EAGER_TRIES and n_unchanged % _RARE_TRIES:
                continue
            with suppress(AudioError):
                device = devices.find_again(self._device, self._others, self._is_served)
                self._recording = _Recording(device, self._cancel_echo)
                if self._recording.gives_sound() and _can_replace(self._recording.source, lost):
                    return


class _Recording:
    """At the device's own rate and channel count, since many refuse any other."""

    def __init__(self, device: Device, cancel_echo: bool) -> None:
        self.device, self._inbox = device, _Inbox()
        self._canceller: Canceller | None = None
        with ExitStack() as stack:
            self._server = stack.enter_context(SoundServer())
            if cancel_echo:
                self._canceller = stack.enter_context(echo_cancelled(self._server, device.source))
            self._stream = self._started(stack)
            self.source = self._source_in_use()
            if cancel_echo and self.source is None:
                raise AudioError(
                    f"--cancel-echo needs a microphone of the sound server's, and {device.name!r} is none; "
                    "leave out --device, or give the name that the desktop's sound settings show"
                )
            self.close = stack.pop_all().close

    @property
    def name(self) -> str:
        return self.source.name if self.source else self.device.name

    def gives_sound(self) -> bool:
        return next(self.blocks(), None) is not None

    def blocks(self) -> Iterator[Samples]:
        """They end when the microphone goes."""
        heard = checked = time.monotonic()
        while True:
            if (block := self._inbox.take(_CHECK_SECONDS)) is None:
                if not self._stream.active or time.monotonic() > heard + _STALL_SECONDS:
                    return
            else:
                yield block
                heard = time.monotonic()
            if time.monotonic() > checked + _CHECK_SECONDS:
                if not self._has_its_source():
                    return
                checked = time.monotonic()

    def _has_its_source(self) -> bool:
        """The default may follow the sound server to another microphone, but one that was named may not."""
        source = self._source_in_use() if self.source or self.device.source else None
        if source is None:
            return self._canceller is None
        if self.device.source not in (None, source.id) or not _can_replace(source, self.source):
            return False
        if self.source and source.id != self.source.id:
            logger.warning(f"the sound server changed the microphone from {self.name!r} to {source.name!r}")
        self.source = source
        return True

    def _source_in_use(self) -> Source | None:
        """Through a canceller, that is the microphone behind it."""
        source = self._server.source_in_use()
        if self._canceller is None:
            return source
        is_cancelled = source is not None and source.id == self._canceller.output
        behind = (own for own in self._server.sources() if own.id == self._canceller.microphone)
        return next(behind, None) if is_cancelled else None

    def _started(self, stack: ExitStack) -> Any:
        sounddevice, device = devices.portaudio(), self.device
        try:
            with choosing(self._canceller.output if self._canceller else device.source):
                stream = sounddevice.InputStream(
                    device=devices.portaudio_number(device),
                    samplerate=device.sample_rate,
                    channels=device.channels if device.channels < _VIRTUAL_CHANNELS else 2,
                    blocksize=round(_BLOCK_SECONDS * device.sample_rate),
                    dtype="float32",
                    callback=self._inbox.receive,
                )
                stack.callback(stream.close)
                stream.start()
        except sounddevice.PortAudioError as failure:
            if _DEVICE_UNAVAILABLE in failure.args:
                raise devices.busy(device.name) from failure
            raise AudioError(
                f"the microphone {device.name!r} cannot be opened ({failure.args[0]}); "
                "close any program that is using it, or choose another from `asr devices` with --device"
            ) from failure
        return stream


def _can_replace(source: Source | None, earlier: Source | None) -> bool:
    """A server with no microphone left falls back on a monitor, from which a film would give the commands."""
    return source is None or earlier is None or not source.is_monitor or source.id == earlier.id


class _Inbox:
    """Carries sound from PortAudio's thread, which must never wait, to the reader."""

    def __init__(self) -> None:
        self._blocks: queue.Queue[Samples] = queue.Queue(round(_BACKLOG_SECONDS / _BLOCK_SECONDS))
        self._dropped = self._warned = False

    def receive(self, block: np.ndarray, frames: int, time: object, status: Any) -> None:
        self._dropped = self._dropped or bool(status.input_overflow) or self._blocks.full()
        if self._blocks.full():
            with suppress(queue.Empty):
                self._blocks.get_nowait()
        self._blocks.put_nowait(block.copy())

    def take(self, seconds: float) -> Samples | None:
        if self._dropped and not self._warned:
            logger.warning("some sound was dropped because the computer is busy; close other programs")
            self._warned = True
        try:
            return self._blocks.get(timeout=seconds)
        except queue.Empty:
            return None
