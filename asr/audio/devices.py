"""Finding microphones. PortAudio is loaded only here, so that all else works without it."""

import logging
import re
import sys
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from asr.audio.cards import busy_microphones, plugged_in
from asr.audio.sound_server import ROUTES, SoundServer
from asr.errors import AudioError

logger = logging.getLogger(__name__)

_CARD_NUMBERS = re.compile(r" \(hw:\d+,\d+\)$")  # They change when a device is plugged in again.
_MME_NAME_CHARACTERS = 31  # Windows' oldest sound system, which is PortAudio's default there, cuts names.

_NO_PORTAUDIO = (
    "a microphone needs the PortAudio library; install it with `sudo apt install libportaudio2`, "
    "`sudo dnf install portaudio` or `brew install portaudio`"
)
_NO_ROUTE = "PortAudio cannot reach the sound server; install libasound2-plugins or pipewire-alsa"
_NO_DEVICE = "no microphone was found; plug one in, and allow this terminal to use it in the privacy settings"


@dataclass(frozen=True)
class Device:
    number: int
    name: str
    sample_rate: int
    channels: int
    default: bool
    source: str | None = None
    """The sound server's own name for it, if it is one of its sources."""
    monitor: bool = False
    """Whether it gives what some speakers play."""


def list_devices() -> list[Device]:
    """PortAudio's devices, then the sound server's. Raises AudioError if nothing can record."""
    devices = _portaudio_devices()
    with SoundServer() as server:
        sources = [source for source in server.sources() if source.name not in (d.name for d in devices)]
    if route := _route_among(devices):
        first = len(portaudio().query_devices())
        devices += [
            Device(
                number, source.name, route.sample_rate, source.channels, False, source.id, source.is_monitor
            )
            for number, source in enumerate(sources, first)
        ]
    if devices:
        return devices
    if held := busy_microphones():
        raise busy(held[0])
    raise AudioError(_NO_ROUTE if sources else _NO_DEVICE)


def choose_device(wanted: str | None) -> Device:
    """The device with this number, name or part of a name; without one, the system's default."""
    devices, held = list_devices(), busy_microphones()
    if wanted is None:
        chosen = next((device for device in devices if device.default), devices[0])
    elif wanted.isdecimal() or any(device.source and _is_meant(device, wanted) for device in devices):
        chosen = _matching(wanted, devices)
    elif name := next((name for name in held if _holds(name, wanted)), None):
        raise busy(name)
    else:
        return _matching(wanted, devices)
    # PortAudio gives a busy device's number, and its place as the default, to the next.
    if held and _CARD_NUMBERS.search(chosen.name):
        logger.warning(
            f"the microphone {held[0]!r} is busy, so this is {chosen.name!r}; --device takes a name"
        )
    return chosen


def names_besides(device: Device) -> set[str]:
    return {other.name for other in _portaudio_devices()} - {device.name}


def state_of_hardware() -> object:
    """What changes when a microphone may have come back. Only Linux tells, so elsewhere it always changes."""
    if sys.platform != "linux":
        return object()
    with SoundServer() as server:
        return server.sources(), plugged_in(), busy_microphones()


def find_again(device: Device, others: Collection[str], needs_server: bool) -> Device:
    """The same microphone after it went away, and never one of the `others` that were there beside it."""
    with SoundServer() as server:
        if needs_server and not server.sources():  # The default would now lead to some card instead.
            raise AudioError("the sound server is not running")
    _restart_portaudio()
    for found in list_devices():
        same_name = _CARD_NUMBERS.sub("", found.name) == _CARD_NUMBERS.sub("", device.name)
        if found.source == device.source and (found.source or (same_name and found.name not in others)):
            return found
    raise AudioError(f"the microphone {device.name!r} is not there")


def portaudio_number(device: Device) -> int:
    route = _route_among(_portaudio_devices()) if device.source else None
    return (route or device).number


def busy(name: str) -> AudioError:
    return AudioError(
        f"the microphone {name!r} is busy; close any program that is using it, "
        "or share it through a sound server, whose sources `asr devices` lists"
    )


def _portaudio_devices() -> list[Device]:
    sounddevice = portaudio()
    default = sounddevice.default.device[0]
    return [
        Device(number, found["name"], round(found["default_samplerate"]), channels, number == default)
        for number, found in enumerate(sounddevice.query_devices())
        if (channels := found["max_input_channels"])
    ]


def _route_among(devices: list[Device]) -> Device | None:
    return next((device for name in ROUTES for device in devices if device.name == name), None)


def _matching(wanted: str, devices: list[Device]) -> Device:
    exact = [
        d for d in devices if wanted.casefold() in (str(d.number), d.name.casefold()) or wanted == d.source
    ]
    partial = [] if wanted.isdecimal() else [d for d in devices if _is_meant(d, wanted)]
    # Windows lists one microphone once for each of its sound systems, under the same name.
    found = exact or partial
    # A card that the sound server also offers is better shared through that.
    found = [device for device in found if device.source] or found
    longest = max((device.name for device in found), key=len, default="")
    are_one = all(device.name == longest or _is_cut_from(device.name, longest) for device in found)
    if are_one and len({device.source for device in found}) == 1:
        return found[0]
    choices = ", ".join(f"{device.number} ({device.name})" for device in found or devices)
    problem = "several microphones match" if found else "no microphone matches"
    raise AudioError(f"{problem} {wanted!r}; give --device one of {choices}")


def _is_meant(device: Device, wanted: str) -> bool:
    """A headset's name is also in that of its speakers' monitor, so that one needs more than a part of it."""
    name, part = device.name.casefold(), wanted.casefold()
    return _holds(name, part) and (not device.monitor or "monitor" in part or name == part)


def _holds(name: str, wanted: str) -> bool:
    return wanted.casefold() in name.casefold() or _is_cut_from(name, wanted)


def _is_cut_from(name: str, whole: str) -> bool:
    return name.strip().casefold() == whole[:_MME_NAME_CHARACTERS].strip().casefold()


def _restart_portaudio() -> None:
    """It looks for devices only as it starts, and sounddevice has no public way to start it again."""
    sounddevice = portaudio()
    with suppress(sounddevice.PortAudioError):  # The last start may have failed.
        sounddevice._terminate()  # noqa: SLF001
    try:
        sounddevice._initialize()  # noqa: SLF001
    except sounddevice.PortAudioError as failure:
        raise AudioError(f"the sound system did not start ({failure})") from failure


def portaudio() -> Any:
    try:
        import sounddevice
    except OSError as failure:
        raise AudioError(_NO_PORTAUDIO) from failure
    except Exception as failure:
        # PortAudio starts during the import, so its own error class cannot be named here.
        raise AudioError(f"the sound system did not start ({failure}); check that it is running") from failure
    return sounddevice
