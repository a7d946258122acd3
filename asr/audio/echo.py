"""The sound server's own echo canceller, loaded for as long as one recording lasts.

It can remove only what is played through it, so it becomes the default output meanwhile.
"""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from asr.audio.sound_server import SoundServer
from asr.errors import AudioError

MODULE = "module-echo-cancel"
# Speex spares the speech, which WebRTC cuts into while both sound, but PipeWire has only WebRTC. There the
# short filter lets a voice from the speakers through. Gain control would alter the microphone's volume.
SPEEX = 'aec_method=speex aec_args="agc=0 echo_suppress_attenuation=-80 echo_suppress_attenuation_active=-40"'
WEBRTC = (
    "aec_method=webrtc "
    'aec_args="analog_gain_control=0 digital_gain_control=0 noise_suppression=0 extended_filter=1"'
)
_OURS = re.compile(r"source_name=asr_without_echo_(\d+)\b.* sink_master=(\S+)")


class Canceller(NamedTuple):
    """The sound server's names for two sources."""

    microphone: str
    output: str


@contextmanager
def echo_cancelled(server: SoundServer, microphone: str | None) -> Iterator[Canceller]:
    """Of that source, or of the default. The server is left as it was found."""
    if (client := server.client) is None:
        raise AudioError("--cancel-echo needs PulseAudio or PipeWire, and neither answers")
    with ExitStack() as stack:
        try:
            canceller = _started(server, client, microphone, stack)
        except server.failures as failure:
            raise AudioError(
                f"the sound server could not load {MODULE}; it needs speakers and a microphone"
            ) from failure
        yield canceller


def _started(server: SoundServer, client: Any, microphone: str | None, stack: ExitStack) -> Canceller:
    for module in client.module_list():
        left = _OURS.search(module.argument or "")
        if left and not Path("/proc", left[1]).exists():  # Its listener was killed.
            _unload(server, module.index, left[1], left[2])
    defaults, process = client.server_info(), str(os.getpid())
    speakers, is_pulseaudio = defaults.default_sink_name, defaults.server_name == "pulseaudio"
    canceller = Canceller(microphone or defaults.default_source_name, f"asr_without_echo_{process}")
    if is_pulseaudio and _monitored_by(client, canceller.microphone) == speakers:
        raise AudioError(
            "--cancel-echo needs a microphone, and this input only repeats what the speakers play"
        )
    arguments = (
        f"source_name={canceller.output} sink_name={_sink_of(process)} "
        f"source_master={canceller.microphone} sink_master={speakers} {SPEEX if is_pulseaudio else WEBRTC}"
    )
    if (index := client.module_load(MODULE, arguments)) is None or index < 0:
        raise server.failures[0]
    stack.callback(_unload, server, index, process, speakers)
    _reroute(server, speakers, _sink_of(process), index)
    if client.server_info().default_source_name != defaults.default_source_name:
        client.source_default_set(defaults.default_source_name)  # Other programs keep their microphone.
    return canceller


def _monitored_by(client: Any, name: str) -> str | None:
    """The sink behind any filters. PulseAudio hangs if it is to cancel the echo of that very sink."""
    source = client.get_source_by_name(name)
    master = source.proplist.get("device.master_device")
    return source.monitor_of_sink_name or (_monitored_by(client, master) if master else None)


def _sink_of(process: str) -> str:
    return f"asr_speakers_{process}"


def _unload(server: SoundServer, module: int, process: str, speakers: str) -> None:
    """The speakers, the microphone or the server itself may have gone."""
    with suppress(*server.failures):
        _reroute(server, _sink_of(process), speakers, module)
    with suppress(*server.failures):
        server.client.module_unload(module)


def _reroute(server: SoundServer, old: str, new: str, module: int) -> None:
    """What plays now, and what will. A default that the user has chosen meanwhile is kept."""
    client = server.client
    old_sink, new_sink = client.get_sink_by_name(old), client.get_sink_by_name(new)
    if client.server_info().default_sink_name == old:
        client.sink_default_set(new)
    for playing in client.sink_input_list():
        if playing.sink == old_sink.index and playing.owner_module != module:
            with suppress(*server.failures):  # It has just ended, or refuses to be moved.
                client.sink_input_move(playing.index, new_sink.index)
