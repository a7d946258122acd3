"""The steps of docs/service.md against real Home Assistant core, from the wake word to a light that turns on.

    uv venv --python 3.14 /tmp/ha && uv pip install --python /tmp/ha homeassistant
    /tmp/ha/bin/python scripts/try_home_assistant.py .venv/bin/asr

It needs Linux, espeak-ng and `unshare`. After installing what the integrations require, it moves into a
network namespace that has only loopback. Home Assistant's discovery and cloud integrations are never set up.
"""

import asyncio
import fcntl
import io
import ipaddress
import json
import os
import random
import socket
import struct
import subprocess
import sys
import tempfile
import wave
from collections.abc import AsyncIterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

RATE, CHUNK_BYTES = 16_000, 1024
WAKE_WORD, RENAMED = "hey kitchen", "hello kitchen"
ON, OFF, UNTAUGHT = "turn on the lights", "turn off the lights", "what time is it"
INTEGRATIONS = ("homeassistant", "wyoming", "light")
# Imported by those, though never set up.
IMPORTED = ("hassio", "network", "zeroconf", "camera", "stream")
SERVICE_TYPE = "_wyoming._tcp.local."


def install_requirements() -> None:
    components = Path(str(find_spec("homeassistant").origin)).parent / "components"
    waiting, seen, requirements = [*INTEGRATIONS, *IMPORTED], set(), []
    while waiting:
        if (name := waiting.pop()) not in seen:
            seen.add(name)
            manifest = json.loads((components / name / "manifest.json").read_text())
            waiting += manifest.get("dependencies", [])
            requirements += manifest.get("requirements", [])
    install = [sys.executable, "-m", "uv", "pip", "install", "--quiet", "--python", sys.executable]
    subprocess.run([*install, *requirements], check=True)


def bring_up_loopback() -> None:
    set_flags, up_and_running = 0x8914, 0x41
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, set_flags, struct.pack("16sH22x", b"lo", up_and_running))


def spoken(text: str) -> bytes:
    """Another take each time."""
    import audioop  # Home Assistant installs it.

    manner = ["-s", str(random.randint(150, 180)), "-p", str(random.randint(42, 58)), "-a", "50"]
    with wave.open(io.BytesIO(subprocess.check_output(["espeak-ng", "--stdout", *manner, text]))) as wav:
        return audioop.ratecv(wav.readframes(wav.getnframes()), 2, 1, wav.getframerate(), RATE, None)[0]


def quiet(seconds: float) -> bytes:
    return b"".join(struct.pack("<h", round(random.gauss(0, 8))) for _ in range(round(seconds * RATE)))


def teach(asr: str, model: str, phrases: list[str], takes: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        with wave.open("takes.wav", "wb") as wav:
            wav.setparams((1, 2, RATE, 0, "NONE", ""))
            wav.writeframes(quiet(1) + b"".join(spoken(text) + quiet(1) for text in phrases * takes))
        subprocess.run([asr, "split", "takes.wav", folder, *phrases], check=True, capture_output=True)
        subprocess.run([asr, "train", folder, "-o", model], check=True, capture_output=True)


def expect(step: str, found: object, wanted: object) -> None:
    print(f"{'ok  ' if found == wanted else 'FAIL'} {step}: {found}", flush=True)
    if found != wanted:
        raise SystemExit(f"expected {wanted}")


async def started_home_assistant() -> Any:
    from homeassistant import bootstrap, config_entries, core, core_config, loader, setup

    hass = core.HomeAssistant(str(Path.cwd()))
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    await core_config.async_process_ha_core_config(hass, {})
    config = {"ffmpeg": {"ffmpeg_bin": "true"}}  # Only spoken answers would need it.
    for name in INTEGRATIONS:
        expect(f"set up {name}", await setup.async_setup_component(hass, name, config), True)
    await hass.async_start()
    return hass


async def add_service(hass: Any) -> None:
    """What its own discovery would pass on is found here, on loopback."""
    from homeassistant.helpers.service_info.zeroconf import ZeroconfServiceInfo
    from zeroconf.asyncio import AsyncServiceBrowser, AsyncZeroconf

    names: asyncio.Queue[str] = asyncio.Queue()
    async with (
        asyncio.timeout(300),
        AsyncZeroconf(interfaces=["127.0.0.1"]) as client,
        AsyncServiceBrowser(client.zeroconf, SERVICE_TYPE, [lambda name, **_: names.put_nowait(name)]),
    ):
        info = await client.async_get_service_info(SERVICE_TYPE, await names.get())
    address = ipaddress.ip_address(info.parsed_addresses()[0])
    found = ZeroconfServiceInfo(address, [address], info.port, info.server, info.type, info.name, {})
    flow = await hass.config_entries.flow.async_init("wyoming", context={"source": "zeroconf"}, data=found)
    added = await hass.config_entries.flow.async_configure(flow["flow_id"], {})
    await hass.async_block_till_done()
    expect("discovered", (added["title"], added["data"]["port"]), ("wordhmm", 10300))


async def furnish(hass: Any) -> tuple[Any, str]:
    """A light in the kitchen, and the id of a satellite that is in no area yet."""
    from homeassistant.components import light
    from homeassistant.helpers import area_registry, device_registry, entity_registry

    class Lamp(light.LightEntity):
        _attr_name = _attr_unique_id = "lamp"
        _attr_color_mode = light.ColorMode.ONOFF
        _attr_supported_color_modes = frozenset([light.ColorMode.ONOFF])
        _attr_is_on = False

        async def async_turn_on(self, **_: object) -> None:
            self._attr_is_on = True

        async def async_turn_off(self, **_: object) -> None:
            self._attr_is_on = False

    await hass.data[light.DATA_COMPONENT].async_add_entities([lamp := Lamp()])
    kitchen = area_registry.async_get(hass).async_get_or_create("Kitchen")
    entity_registry.async_get(hass).async_update_entity(lamp.entity_id, area_id=kitchen.id)
    (entry,) = hass.config_entries.async_entries("wyoming")
    satellite = device_registry.async_get(hass).async_get_or_create(
        config_entry_id=entry.entry_id, identifiers={("wyoming", "satellite")}
    )
    return lamp, satellite.id


async def choose_wake_word(hass: Any, word: str) -> None:
    from homeassistant.components import assist_pipeline

    await assist_pipeline.async_update_pipeline(
        hass,
        assist_pipeline.async_get_pipeline(hass),
        stt_engine="stt.wordhmm",
        stt_language="en",
        wake_word_entity="wake_word.wordhmm",
        wake_word_id=word,
    )


async def say(hass: Any, satellite: str, command: str, pause: float = 0.4) -> str:
    """Streams in real time, as a satellite does. Returns the kind of answer, or the error's code."""
    from homeassistant.components import assist_pipeline, stt
    from homeassistant.core import Context

    sound = quiet(2) + spoken(WAKE_WORD).rstrip(b"\0") + quiet(pause) + spoken(command) + quiet(6)

    async def chunks() -> AsyncIterator[bytes]:
        for first in range(0, len(sound), CHUNK_BYTES):
            yield sound[first : first + CHUNK_BYTES]
            await asyncio.sleep(CHUNK_BYTES / 2 / RATE)

    events: dict[str, Any] = {}
    await assist_pipeline.async_pipeline_from_audio_stream(
        hass,
        context=Context(),
        event_callback=lambda event: events.update({event.type: event.data}),
        stt_metadata=stt.SpeechMetadata("en", "wav", "pcm", 16, RATE, 1),
        stt_stream=chunks(),
        device_id=satellite,
        start_stage=assist_pipeline.PipelineStage.WAKE_WORD,
        end_stage=assist_pipeline.PipelineStage.INTENT,
    )
    if "intent-end" not in events:
        return events.get("error", {}).get("code", "not woken")
    response = events["intent-end"]["intent_output"]["response"]
    print(f"     Home Assistant says: {response['speech'].get('plain', {}).get('speech')}", flush=True)
    return response["response_type"]


async def try_it(hass: Any, asr: str) -> None:
    from homeassistant.components import wake_word
    from homeassistant.helpers import device_registry

    await add_service(hass)
    lamp, satellite = await furnish(hass)
    await choose_wake_word(hass, WAKE_WORD)
    expect("a satellite in no area", (await say(hass, satellite, ON), lamp.is_on), ("error", False))
    device_registry.async_get(hass).async_update_device(satellite, area_id="kitchen")
    expect(ON, (await say(hass, satellite, ON), lamp.is_on), ("action_done", True))
    expect(UNTAUGHT, (await say(hass, satellite, UNTAUGHT), lamp.is_on), ("stt-no-text-recognized", True))
    expect(f"{OFF}, in one breath", (await say(hass, satellite, OFF, 0), lamp.is_on), ("action_done", False))

    await asyncio.to_thread(teach, asr, "wake.asr", [RENAMED], 10)
    await asyncio.sleep(35)  # Home Assistant asks for the wake words every 30 seconds.
    offered = await wake_word.async_get_wake_word_detection_entity(
        hass, "wake_word.wordhmm"
    ).get_supported_wake_words()
    expect("wake words after training again", [word.id for word in offered], [RENAMED])
    began = hass.loop.time()
    expect("the old wake word", await say(hass, satellite, ON), "not woken")
    expect("its stream stayed open", hass.loop.time() - began > 8, True)


async def main(asr: str) -> None:
    from homeassistant.const import __version__

    print(f"Home Assistant {__version__} on Python {sys.version.split()[0]}", flush=True)
    teach(asr, "wake.asr", [WAKE_WORD], 10)
    teach(asr, "commands.asr", [ON, OFF], 5)
    with subprocess.Popen([asr, "serve", "commands.asr", "--wake-model", "wake.asr", "--zeroconf"]) as server:
        try:
            hass = await started_home_assistant()
            try:
                await try_it(hass, asr)
            finally:
                await hass.async_stop()
        finally:
            server.terminate()
    expect("the service's exit status", server.returncode, 0)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    if not os.environ.get("ASR_ISOLATED"):
        install_requirements()
        subprocess.run([sys.argv[1], "encoder", "whisper-base"], check=True)
        isolated = ["unshare", "--map-root-user", "--net", sys.executable, *sys.argv]
        os.execvpe(isolated[0], isolated, os.environ | {"ASR_ISOLATED": "1"})
    bring_up_loopback()
    random.seed(0)
    program = str(Path(sys.argv[1]).absolute())
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        asyncio.run(main(program))
