"""`listen` and `spot` as a voice control."""

import json
import os
import shutil
import subprocess
import sys

import pytest
import soundfile
from peers import desktop, mosquitto, running  # noqa: F401
from small_corpus import ALL_VOICES, copied, spoken
from sounds import RATE, spaced
from support import json_lines, run_asr
from virtual_microphone import wait_until

import asr
from asr.corpus.detections import saved_clips

# ruff: noqa: F811


@pytest.fixture(scope="module")
def wake_model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wake")
    copied(folder, ["music"], ALL_VOICES).joinpath("music").rename(folder / "hey you")
    asr.train(folder).save(folder / "wake.asr")
    return folder / "wake.asr"


def saying(folder, *words):
    soundfile.write(folder / "room.wav", spaced(list(map(spoken, words))), RATE)
    return folder / "room.wav"


@pytest.mark.parametrize("command", ["listen", "spot"])
def test_words_press_keys_publish_and_run(command, model_path, desktop, mosquitto, tmp_path):
    (tmp_path / "actions.toml").write_text(f"""
        mqtt.url = "{mosquitto.start().subscribe().url}"
        words.lights.mqtt = {{ topic = "kitchen", payload = "ON" }}
        words.down = {{ keys = "page_down", run = ["echo", "did", "$ASR_WORD"] }}
        words.stop = {{ keys = "esc", threshold = 1 }}
    """)
    audio = saying(tmp_path, "lights", "stop", "music", "down")
    options = "--actions", "actions.toml", "--save", "clips", "--json"
    done = run_asr(command, model_path, audio, *options, cwd=tmp_path, env=desktop.environment)
    assert [line["word"] for line in json_lines(done)] == ["lights", "music", "down"]
    assert "did down" in done.stderr and mosquitto.next_message() == ("kitchen", "ON")
    wait_until(desktop.presses)
    assert desktop.presses() == [("Next", 0)]
    decisions = [clip.decision() for clip in saved_clips(tmp_path / "clips")]
    assert {("lights", True), ("stop", False)} <= {(each.best, each.accepted) for each in decisions}
    assert {each.spotted for each in decisions} == {command == "spot"}


def test_a_wake_model_fronts_the_commands_and_events_say_what_happened(model_path, wake_model, tmp_path):
    (tmp_path / "actions.toml").write_text('words."hey you".run = "echo chime"\nwords.stop.threshold = 1')
    audio = saying(tmp_path, "down", "music", "stop", "lights", "down")
    options = "--wake-model", wake_model, "--actions", "actions.toml", "--run", "echo ran $ASR_WORD"
    done = run_asr("listen", model_path, audio, *options, "--events", "--json", cwd=tmp_path)
    wake, rejected, command = (line for line in json_lines(done) if line.get("best") != "hey you")
    assert (wake["event"], wake["word"]) == ("wake", "hey you")
    assert (rejected["event"], rejected["best"], "word" in rejected) == ("rejected", "stop", False)
    assert rejected["reason"] and (command["word"], "event" in command) == ("lights", False)
    assert sorted(line for line in done.stderr.splitlines() if line.startswith(("chime", "ran"))) == [
        "chime",
        "ran lights",
    ]


@pytest.mark.parametrize("option", [("--actions", "bad.toml"), ("--save", "bad.toml/clips")])
def test_files_are_tried_before_listening_starts(model_path, tmp_path, option):
    (tmp_path / "bad.toml").write_text("[words.lihgts]")
    done = run_asr("spot", model_path, saying(tmp_path, "lights"), *option, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (1, "") and f"error: {option[1]}" in done.stderr


def test_replaced_files_are_taken_up_while_it_listens(model_path, wake_model, tmp_path):
    shutil.copy(model_path, tmp_path / "m.asr")
    (tmp_path / "a.toml").write_text('words.music.run = "echo old"')
    command = [
        sys.executable,
        "-m",
        "asr",
        "listen",
        "m.asr",
        "-",
        "--rate",
        RATE,
        "--actions",
        "a.toml",
        "--json",
    ]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with running(command, cwd=tmp_path, bufsize=0, **pipes) as process:

        def say_music():
            samples = spaced([spoken("music")], gap=2)
            process.stdin.write((samples * 32767).astype("<i2").tobytes())
            return json.loads(process.stdout.readline())["word"], notice()

        def notice():
            return next(line for line in process.stderr if b"Compiling" not in line).decode().strip()

        assert say_music() == ("music", "old")
        os.truncate(tmp_path / "m.asr", 1000)
        assert notice().startswith("warning: keeping the old m.asr")
        assert say_music() == ("music", "old")
        (tmp_path / "a.toml").write_text('words."hey you".run = "echo new"')
        assert "keeping the old a.toml: a.toml: line 1: 'hey you' is not a word" in notice()
        shutil.copy(wake_model, tmp_path / "m.asr")
        assert notice() == "Took up the new m.asr."
        assert say_music() == ("hey you", "new")
