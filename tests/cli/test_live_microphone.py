"""`listen` on a real sound server that loses its microphones, and dies."""

import json
import re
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
    """An idle virtual microphone gives zeros, a first start compiles, and a busy machine drops sound."""
    return next(line for line in process.stderr if not re.search("zeros|Compiling|dropped", line)).strip()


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
    microphone.pactl("set-default-source", "usb")
    with listening(microphone, model_path) as process:
        assert notice(process).startswith("Listening to 'Headset'")
        unplug()
        assert "changed the microphone from 'Headset' to 'Monitor of" in notice(process)
