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
from sounds import RATE, phrase, spaced
from support import ROOT, json_lines, run_asr
from virtual_microphone import wait_until

import asr
from asr.recording import saved_clips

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
    assert rejected["reason"] == "below the threshold that was set"
    assert (command["word"], "event" in command) == ("lights", False)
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


@pytest.mark.parametrize("fault", ["full", "closed"])
def test_actions_go_on_when_standard_error_cannot_be_written(model_path, mosquitto, tmp_path, fault):
    (tmp_path / "a.toml").write_text(f"""
        mqtt.url = "{mosquitto.start().subscribe().url}"
        words.lights = {{ mqtt.topic = "said", run = "false" }}
        words.down = {{ mqtt.topic = "said", run = ["sh", "-ec", "echo one; echo two >&2; touch done"] }}
        words.stop = {{}}
    """)
    if fault == "full":
        errors = os.open("/dev/full", os.O_WRONLY)
    else:
        reader, errors = os.pipe()
        os.close(reader)
    audio = saying(tmp_path, "lights", "down", "lights")
    command = [sys.executable, "-m", "asr", "listen", model_path, audio, "--actions", "a.toml"]
    done = subprocess.run(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=errors, timeout=300)
    os.close(errors)
    assert (done.returncode, len(done.stdout.splitlines()), (tmp_path / "done").exists()) == (0, 3, True)
    assert [mosquitto.next_message()[1] for _ in range(3)] == ["lights", "down", "lights"]


@pytest.mark.parametrize(
    ("options", "status", "complaint"),
    [
        (["listen", "--grammar", "g.jsgf"], 1, "a.toml: line 1: 'music' is not a whole sentence"),
        (["listen", "--grammar", "g.jsgf", "--wake", "stop"], 1, "'music' is not a whole sentence"),
        (["listen", "--grammar", "g.jsgf", "--wake", "Music"], 0, "chime"),
        (["spot", "--word", "stop"], 0, "a.toml: 'music': this table will do nothing"),
    ],
)
def test_a_table_must_be_able_to_fire_with_these_options(model_path, tmp_path, options, status, complaint):
    (tmp_path / "g.jsgf").write_text("public <a> = music (on | down);")
    (tmp_path / "a.toml").write_text('words.music.run = "echo chime"')
    audio = saying(tmp_path, "music")
    done = run_asr(options[0], model_path, audio, *options[1:], "--actions", "a.toml", cwd=tmp_path)
    assert done.returncode == status and complaint in done.stderr


def test_the_media_player_of_the_readme(tmp_path):
    """The demo's words stand in for three that it lacks, and a script for the player."""
    readme = (ROOT / "README.md").read_text("utf-8")
    (tmp_path / "player.toml").write_text(readme.split("```toml")[1].split("```")[0], "utf-8")
    (tmp_path / "playerctl").write_text(f'#!/bin/sh\necho "$@" >> {tmp_path / "played"}')
    (tmp_path / "playerctl").chmod(0o755)
    stand_ins = {"lights": "volume", "on": "two", "down": "five", "music": "go to sleep", "up": "wake up"}
    takes = copied(tmp_path / "takes", ["play", "stop", *stand_ins], ALL_VOICES)
    for word, meant in stand_ins.items():
        (takes / word).rename(takes / meant)
    asr.train(takes).save(tmp_path / "player.asr")
    sentences = "play", "lights down", "music", "lights on", "up", "lights", "stop"
    soundfile.write(
        tmp_path / "room.wav", spaced([phrase(text, pause=0.2) for text in sentences], gap=2), RATE
    )
    options = "--actions", "player.toml", "--events", "--json"
    environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    lines = json_lines(run_asr("listen", "player.asr", "room.wav", *options, cwd=tmp_path, env=environment))
    assert sorted((tmp_path / "played").read_text().splitlines()) == ["pause", "play", "volume 0.5"]
    assert [line.get("word") or line.get("mode") or line["reason"] for line in lines] == [
        *("play", "volume five", "go to sleep", "asleep", "not a command in the mode 'asleep'"),
        *("wake up", "default", "the rest of the command did not come", "stop"),
    ]
    assert [line["values"] for line in lines if "values" in line] == [{"level": 0.5}]
