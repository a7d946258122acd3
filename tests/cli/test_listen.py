import json
import shlex
import signal
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from small_corpus import copied, spoken
from sounds import RATE, chirp, phrase, spaced
from support import json_lines, run_asr

import asr

SAMPLES = spaced([spoken("lights"), chirp(), spoken("stop")])
PCM = (SAMPLES * 32767).astype("<i2").tobytes()
WITH_A_PAUSE = np.concatenate([spoken("lights"), spoken("on")])


@pytest.fixture
def recording(tmp_path):
    soundfile.write(tmp_path / "room.wav", SAMPLES, RATE)
    return tmp_path / "room.wav"


def listening_to_a_pipe(model_path):
    command = [sys.executable, "-m", "asr", "listen", model_path, "-", "--rate", str(RATE), "--json"]
    pipe = subprocess.PIPE
    process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0)
    process.stdin.write(PCM[: 5 * RATE])
    assert json.loads(process.stdout.readline())["word"] == "lights"
    return process


def test_a_file_and_standard_input_give_the_same_words(model_path, recording):
    heard = json_lines(run_asr("listen", model_path, recording, "--json"))
    assert [list(word) for word in heard] == [["word", "confidence", "start", "end"]] * 2
    assert [word["word"] for word in heard] == ["lights", "stop"]
    with recording.open("rb") as file:
        assert json_lines(run_asr("listen", model_path, "-", "--json", stdin=file)) == heard
    grid = run_asr("listen", model_path, recording, "--format", "textgrid").stdout
    assert 'text = "stop"' in grid
    assert f"xmax = {len(SAMPLES) / RATE:.3f}" in grid


@pytest.mark.parametrize(
    ("said", "options"),
    [
        pytest.param(
            WITH_A_PAUSE,
            ["--threshold", 0],
            id="with a pause, at threshold 0",
        ),
        pytest.param(WITH_A_PAUSE, [], id="with a pause"),
        pytest.param(phrase("lights on"), ["--threshold", 0], id="in one breath"),
    ],
)
def test_a_phrase_is_shown_whole_and_labelled_word_by_word(model_path, tmp_path, said, options):
    soundfile.write(tmp_path / "hall.wav", spaced([said]), RATE)
    (tmp_path / "two.jsgf").write_text("#JSGF V1.0; grammar two; public <two> = lights (on | down);")
    command = "listen", model_path, "hall.wav", "--grammar", "two.jsgf", *options
    lines = json_lines(run_asr(*command, "--json", cwd=tmp_path))
    assert [line["text"] for line in lines] == ["lights on"]
    (found,) = lines
    first, last = found["words"]
    assert (found["start"], found["end"]) == (first["start"], last["end"])
    assert f"{last['end']:.2f} s  lights on (" in run_asr(*command, cwd=tmp_path).stdout
    rows = map(str.split, run_asr(*command, "--format", "ctm", cwd=tmp_path).stdout.splitlines())
    assert [(row[0], row[4]) for row in rows] == [("hall", "lights"), ("hall", "on")]


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_or_a_service_manager_ends_it_cleanly(model_path, sent):
    with listening_to_a_pipe(model_path) as process:
        process.send_signal(sent)
        assert process.wait(60) == 0
        assert b"Traceback" not in process.stderr.read()


def test_a_closed_pipe_ends_it_cleanly(model_path):
    with listening_to_a_pipe(model_path) as process:
        process.stdout.close()
        _, errors = process.communicate(PCM[5 * RATE :], timeout=60)
        assert (process.returncode, b"Error" in errors) == (0, False)


@pytest.mark.parametrize(
    ("renamed", "other"),
    [
        ("lights", "stop"),
        ("stop", "lights"),
    ],
)
def test_run_passes_the_word_as_text_and_does_not_wait_between_words(recording, tmp_path, renamed, other):
    folder = copied(tmp_path / "words", ("lights", "stop"), ("m1", "m2", "m3"))
    (folder / renamed).rename(folder / "$(touch pwned); `x`")
    recognizer = asr.train(folder)
    recognizer.save(tmp_path / "m.asr")
    assert len(list(recognizer.listen(SAMPLES, RATE))) == 2  # Or a lone program would wait for its alarm.
    # Each program ends only once both have started, so waiting for the first would never finish.
    program = """
import os, signal, time
signal.alarm(60)
print(os.environ["ASR_WORD"], float(os.environ["ASR_CONFIDENCE"]) > 0.3, file=open("log", "a"), flush=True)
print("chatter")
while len(open("log").readlines()) < 2: time.sleep(0.01)
"""
    command = shlex.join([sys.executable, "-c", program])
    done = run_asr("listen", "m.asr", recording, "--json", "--run", command, cwd=tmp_path)
    assert len(json_lines(done)) == 2
    assert sorted((tmp_path / "log").read_text().splitlines()) == [
        "$(touch pwned); `x` True",
        f"{other} True",
    ]
    assert not (tmp_path / "pwned").exists()
