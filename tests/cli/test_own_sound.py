"""`listen` on a real sound server whose speakers play into its microphone."""

import json
import subprocess
import time
from contextlib import contextmanager

import numpy as np
import pytest
import soundfile
from small_corpus import spoken
from sounds import RATE, spaced
from support import run_asr, shared
from virtual_microphone import microphone, wait_until  # noqa: F401

from asr.audio import read
from asr.features.encoders.copies import level_of

# ruff: noqa: F811

WORDS = ["lights", "stop", "down", "music", "on"] * 2


@pytest.fixture
def speakers(microphone):
    """The default output is `room`, whose sound reaches the microphone in `booth`, where the user speaks."""
    microphone.plug_in_headset()
    air = "source=room.monitor", "sink=booth", "latency_msec=30", "adjust_time=0"
    microphone.pactl("load-module", "module-loopback", *air, "source_dont_move=1", "sink_dont_move=1")
    microphone.pactl("set-default-source", "usb")
    microphone.pactl("set-default-sink", "room")
    return microphone


@contextmanager
def listening(speakers, model_path, *options):
    """Gives a list, which holds the words that were heard once it is over."""
    heard = []
    with speakers.start_asr("listen", model_path, "--json", *options) as process:
        try:
            assert any(line.startswith("Listening to 'Headset'") for line in process.stderr)
            yield heard
            process.terminate()
            heard += [json.loads(line)["word"] for line in process.stdout]
            assert process.wait(60) == 0
        finally:
            process.kill()


def levelled(samples):
    return 0.1 * samples / level_of(samples, RATE)


def say(speakers, path, words, gap):
    soundfile.write(path, spaced([levelled(spoken(word)) for word in words], gap), RATE)
    speakers.play(path, "booth")


def level_at(speakers, source):
    """Over the next two seconds."""
    command = ["parec", "-d", source, f"--rate={RATE}", "--channels=1", "--latency-msec=50"]
    with subprocess.Popen(command, env=speakers.environment, stdout=subprocess.PIPE) as recorder:
        samples = np.frombuffer(recorder.stdout.read(4 * RATE), np.int16)
        recorder.kill()
    return samples.std()


def state_of(speakers):
    listed = (speakers.pactl("list", "short", kind).stdout for kind in ("modules", "sinks", "sources"))
    names = [line.split("\t")[1] for text in listed for line in text.splitlines()]
    return names, [speakers.pactl(f"get-default-{kind}").stdout for kind in ("sink", "source")]


def playing_to(speakers):
    sinks, streams = (
        [line.split("\t") for line in speakers.pactl("list", "short", kind).stdout.splitlines()]
        for kind in ("sinks", "sink-inputs")
    )
    return [name for stream in streams for number, name, *_ in sinks if number == stream[1]]


def test_a_spoken_reply_does_not_set_it_off_again(speakers, model_path, tmp_path):
    soundfile.write(tmp_path / "reply.wav", spaced([spoken("lights", "f2")], gap=0.1)[: -RATE // 10], RATE)
    (tmp_path / "a.toml").write_text(
        f"words.lights = {{ run = ['paplay', '{tmp_path / 'reply.wav'}'], ignore_microphone = true }}"
    )
    with listening(speakers, model_path, "--actions", tmp_path / "a.toml") as heard:
        say(speakers, tmp_path / "user.wav", ["lights", "stop"], gap=2.5)
    assert heard == ["lights", "stop"]


def test_commands_are_heard_under_its_own_music_and_the_server_is_left_as_it_was(
    speakers, model_path, tmp_path
):
    music = levelled(read(shared("corpora/household/jazz.opus"), max_seconds=100).resampled(RATE).samples)
    soundfile.write(tmp_path / "music.wav", music, RATE)
    before = state_of(speakers)
    with subprocess.Popen(["paplay", tmp_path / "music.wav"], env=speakers.environment) as player:
        try:
            wait_until(lambda: len(playing_to(speakers)) == 2)
            with listening(speakers, model_path, "--cancel-echo") as heard:
                time.sleep(5)  # The canceller learns the room.
                say(speakers, tmp_path / "user.wav", WORDS, gap=1)
                sources = speakers.pactl("list", "short", "sources").stdout.split()
                (cancelled,) = (name for name in sources if name.startswith("asr_without_echo"))
                assert level_at(speakers, cancelled) < level_at(speakers, "usb") / 2
            assert state_of(speakers) == before
            assert playing_to(speakers) == ["booth", "room"]
        finally:
            player.kill()
    said = iter(WORDS)
    assert len(heard) >= 0.9 * len(WORDS) and all(word in said for word in heard), heard


def test_what_a_killed_listener_left_is_cleared_away_by_the_next(speakers, model_path):
    before = state_of(speakers)
    with speakers.start_asr("listen", model_path, "--cancel-echo") as process:
        assert any(line.startswith("Listening") for line in process.stderr)
        process.kill()
    assert state_of(speakers) != before
    with listening(speakers, model_path, "--cancel-echo"):
        pass
    assert state_of(speakers) == before


def test_where_echo_cannot_be_cancelled_it_says_why(microphone, model_path):
    microphone.plug_in_headset()
    microphone.pactl("set-default-sink", "booth")
    before = state_of(microphone)
    done = run_asr("spot", model_path, "--cancel-echo", "--device", "usb", env=microphone.environment)
    assert done.returncode == 1 and "only repeats what the speakers play" in done.stderr
    assert state_of(microphone) == before
    done = run_asr("listen", model_path, "-", "--cancel-echo")
    assert done.returncode == 2 and "works on a microphone" in done.stderr
