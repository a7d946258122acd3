"""`listen` on a real sound server that loses its microphones, and dies."""

import json
import re
import subprocess
import sys
from contextlib import contextmanager

import pytest
import soundfile
from small_corpus import spoken
from sounds import RATE, spaced
from support import json_lines, run_asr
from virtual_microphone import microphone  # noqa: F401

# ruff: noqa: F811


@pytest.fixture
def say(microphone, tmp_path):
    def say(word, sink="room"):
        soundfile.write(tmp_path / "word.wav", spaced([spoken(word)], gap=0.7), RATE)
        microphone.play(tmp_path / "word.wav", sink)

    return say


@contextmanager
def listening(microphone, model_path, *options):
    with microphone.start_asr("listen", model_path, "--json", *options) as process:
        try:
            yield process
            process.terminate()
            assert (process.wait(60), process.stdout.read()) == (0, "")
        finally:
            process.kill()


def notice(process):
    """An idle virtual microphone gives zeros, a first start compiles, and a busy machine drops sound.

    The room that the tests play to is heard through a monitor.
    """
    return next(
        line for line in process.stderr if not re.search("zeros|Compiling|dropped|is no microphone", line)
    ).strip()


def test_the_sound_server_is_killed_and_started_again(microphone, model_path, say):
    with listening(microphone, model_path) as process:
        assert notice(process).startswith("Listening to 'Monitor of Null Output'")
        say("lights")
        assert json.loads(process.stdout.readline())["word"] == "lights"
        microphone.stop_server()
        assert notice(process) == "warning: the microphone 'Monitor of Null Output' has gone; waiting for it"
        microphone.start_server()
        assert notice(process) == "Listening again, to 'Monitor of Null Output'."
        say("stop")
        assert json.loads(process.stdout.readline())["word"] == "stop"


def test_a_named_microphone_is_waited_for_and_no_other_is_heard(microphone, model_path, say):
    unplug = microphone.plug_in_headset()
    listed = json_lines(run_asr("devices", "--json", env=microphone.environment))
    assert [device["source"] for device in listed if device["name"] == "Headset"] == ["usb"]
    with listening(microphone, model_path, "--device", "headset") as process:
        assert notice(process).startswith("Listening to 'Headset'")
        unplug()
        assert "'Headset' has gone" in notice(process)
        say("lights")
        microphone.plug_in_headset()
        assert notice(process) == "Listening again, to 'Headset'."
        say("stop", "booth")
        assert json.loads(process.stdout.readline())["word"] == "stop"


def test_it_says_when_the_default_becomes_another_microphone(microphone, model_path):
    unplug = microphone.plug_in_headset()
    settings = "master=room.monitor", "source_name=cam", "source_properties=device.description=Webcam"
    microphone.pactl("load-module", "module-remap-source", *settings)
    microphone.pactl("set-default-source", "usb")
    with listening(microphone, model_path) as process:
        assert notice(process).startswith("Listening to 'Headset'")
        unplug()
        assert "changed the microphone from 'Headset' to 'Webcam'" in notice(process)


def test_the_default_is_not_followed_to_what_the_speakers_play(microphone, model_path, say):
    unplug = microphone.plug_in_headset()
    microphone.pactl("set-default-source", "usb")
    with listening(microphone, model_path) as process:
        assert notice(process).startswith("Listening to 'Headset'")
        unplug()
        assert "'Headset' has gone" in notice(process)
        for sink in ("room", "booth"):
            say("lights", sink)
        microphone.plug_in_headset()
        assert notice(process) == "Listening again, to 'Headset'."
        say("stop", "booth")
        assert json.loads(process.stdout.readline())["word"] == "stop"


def test_a_monitor_that_is_the_default_from_the_start_gets_a_warning(microphone, model_path):
    with listening(microphone, model_path) as process:
        warning = next(line for line in process.stderr if line.startswith("warning"))
        assert "'Monitor of Null Output', is no microphone" in warning


def test_a_headsets_name_means_its_microphone_and_never_its_speakers(microphone):
    microphone.pactl(
        "load-module", "module-null-sink", "sink_name=ears", "sink_properties=device.description=Headset"
    )
    unplug = microphone.plug_in_headset()

    def chosen(wanted):
        script = f"from asr.audio.devices import choose_device; print(choose_device({wanted!r}).source)"
        done = subprocess.run(
            [sys.executable, "-c", script], env=microphone.environment, capture_output=True, text=True
        )
        return (done.stdout or done.stderr).splitlines()[-1]

    assert (chosen("head"), chosen("monitor of head")) == ("usb", "ears.monitor")
    unplug()
    assert "no microphone matches 'head'" in chosen("head")
