import json
import os
import signal

import numpy as np
import pytest
import soundfile
from sounds import RATE, chirp, labels, spaced
from support import DEMO, json_lines, run_asr
from virtual_microphone import microphone  # noqa: F401

from asr import audio
from asr.corpus import find_clips

# The fixture is imported by name, which looks like a redefinition wherever a test asks for it.
# ruff: noqa: F811

WORDS = ["lights", "music", "stop"]


def spoken(word, voice="m1_1"):
    samples = audio.read(DEMO / word / f"{word}_{voice}.flac").resampled(RATE).samples
    return 0.5 * samples / np.abs(samples).max()


def write(path, sounds):
    soundfile.write(path, spaced(sounds), RATE)
    return path


def test_split_a_list_read_twice(tmp_path):
    sounds = [chirp(0.3), chirp(level=0.01), chirp(0.9)] * 2  # with a breath between the words
    arguments = ("split", write(tmp_path / "all.flac", sounds), tmp_path / "takes", "a/b", "no", "--json")
    takes = json_lines(run_asr(*arguments, "--speaker", "Ann Lee"))
    assert [(take["word"], take["end"] - take["start"] > 0.55) for take in takes] == [
        ("a/b", False),
        ("no", True),
    ] * 2
    assert "earlier split" in run_asr(*arguments).stderr
    assert labels(find_clips(tmp_path / "takes")) == [("a/b", "Ann Lee")] * 2 + [("no", "Ann Lee")] * 2


@pytest.mark.parametrize(
    ("sounds", "arguments", "cause"),
    [
        ([chirp()] * 3, ["yes", "no"], "heard 3 sounds but expected a multiple of 2"),
        ([chirp()] * 3, ["yes", "--takes", "4"], "heard 3 sounds but expected 4"),
        ([chirp(), np.tile(chirp(0.3), 16)], ["yes"], "goes on for over"),
        ([], ["yes"], "no word was heard"),
    ],
)
def test_split_saves_nothing_that_does_not_fit(tmp_path, sounds, arguments, cause):
    done = run_asr("split", write(tmp_path / "all.wav", sounds), tmp_path / "takes", *arguments)
    assert done.returncode == 1 and cause in done.stderr
    assert not (tmp_path / "takes").exists()


def test_devices(microphone):
    devices = json_lines(run_asr("devices", "--json", env=microphone.environment))
    assert any(device["default"] and device["sample_rate"] >= RATE for device in devices)


def test_record_then_train_then_recognize(microphone, tmp_path):
    folder, model = tmp_path / "takes", tmp_path / "words.asr"
    takes = [spoken(word, voice) for voice in ("m1_1", "m1_2") for word in WORDS]
    recorder = microphone.start_asr("record", folder, *WORDS, "--takes", 2, "--speaker", "ann", "--json")
    assert "Say: lights" in recorder.stderr.readline()
    microphone.play(write(tmp_path / "takes.wav", takes))
    output, errors = recorder.communicate(timeout=120)
    assert [json.loads(line)["word"] for line in output.splitlines()] == WORDS * 2, errors
    assert find_clips(folder).speakers == ("ann",)

    assert run_asr("train", folder, "-o", model).returncode == 0
    recognizer = microphone.start_asr("recognize", model, "--json")
    microphone.wait_for_listener()
    microphone.play(write(tmp_path / "word.wav", [spoken("music")]))
    assert json.loads(recognizer.communicate(timeout=120)[0])["best"] == "music"


def test_redo_and_ctrl_c_at_a_terminal(microphone, tmp_path):
    termios = pytest.importorskip("termios")
    keyboard, terminal = os.openpty()
    word = write(tmp_path / "word.wav", [spoken("stop")])
    recorder = microphone.start_asr("record", tmp_path / "takes", "stop", stdin=terminal)
    assert "Say: stop" in recorder.stderr.readline()
    microphone.play(word)
    assert recorder.stdout.readline().startswith("saved")
    os.write(keyboard, b"r")
    assert recorder.stdout.readline().startswith("deleted")
    microphone.play(word)
    assert recorder.stdout.readline().startswith("saved")
    recorder.send_signal(signal.SIGINT)
    assert "Saved 1 take. The same command records the other 4." in recorder.communicate(timeout=120)[1]
    assert [path.name for path in (tmp_path / "takes" / "stop").iterdir()] == ["take001.wav"]
    assert termios.tcgetattr(terminal)[3] & termios.ECHO


def test_a_microphone_that_goes_away(microphone, tmp_path):
    recorder = microphone.start_asr("record", tmp_path, "stop")
    assert "Say: stop" in recorder.stderr.readline()
    microphone.server.terminate()
    errors = recorder.communicate(timeout=120)[1]
    assert recorder.returncode == 1 and "still plugged in" in errors and "Traceback" not in errors
