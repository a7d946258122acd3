import csv
import shutil
import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from matplotlib.figure import Figure
from small_corpus import copied, recordings, spoken
from support import json_lines, run_asr

import asr
from asr.acoustic import model_file
from asr.audio import Audio, read
from asr.evaluation.explanation import draw_spectrogram, explanation, save_explanation


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("evaluate")
    asr.train(copied(folder / "takes")).save(folder / "words.asr")
    return folder / "words.asr"


def test_every_sort_of_clip_is_counted(model, tmp_path):
    folder = copied(tmp_path / "test", ("lights", "stop", "down"), take=2)
    (folder / "stop").rename(folder / "STOP")
    shutil.copy(recordings()[0], folder / "lights")
    soundfile.write(folder / "lights" / "lights_f1_3.wav", np.zeros(8000), 16_000)
    (folder / "lights" / "lights_f1_4.wav").write_text("no sound")
    (folder / "_unknown_").mkdir()
    shutil.copy(recordings(["play"])[0], folder / "_unknown_")
    page, sheet = tmp_path / "page.html", tmp_path / "clips.csv"

    done = run_asr("evaluate", model, folder, "--json", "--threshold", 0.25, "--report", page, "--csv", sheet)
    broken, found = json_lines(done)
    assert done.returncode == 1 and broken["path"].endswith("lights_f1_4.wav") and broken["error"]
    assert (found["right"], found["clips"], found["untaught_clips"], found["trained_on"]) == (7, 8, 4, 1)
    assert found["confusions"] == [{"said": "lights", "best": None, "times": 1}]
    assert set(found["words"]) == {"lights", "stop"}
    assert found["thresholds"][0]["false_accepts"] == 1 > found["thresholds"][-1]["false_accepts"]
    assert 0.25 in [point["threshold"] for point in found["thresholds"]]
    assert "Training saw 1 of" in done.stderr and found["verdict"] in page.read_text("utf-8")
    assert len(list(csv.DictReader(sheet.read_text("utf-8-sig").splitlines()))) == 12


def test_untaught_words_alone_show_false_accepts(model, tmp_path):
    done = run_asr("evaluate", model, copied(tmp_path, ["down", "up"]), "--report", tmp_path / "page.html")
    assert done.returncode == 0 and "No clip is of a taught word" in done.stdout
    assert "False accepts" in done.stdout


@pytest.mark.parametrize("column", ["word", "text"])
def test_accepted_sounds_to_reject_are_counted(model, tmp_path, column):
    taught, misfiled = recordings(["lights", "stop"], ["m1"], take=2)
    soundfile.write(tmp_path / "quiet.wav", np.zeros(8000), 16_000)
    rows = f"{taught},lights\n{misfiled},_unknown_\nquiet.wav,_unknown_\n"
    (tmp_path / "said.csv").write_text(f"path,{column}\n{rows}")
    (found,) = json_lines(run_asr("evaluate", model, tmp_path / "said.csv", "--json"))
    assert (found["unknown_clips"], found["unknown_accepted"]) == (2, 1)
    assert found["verdict"].endswith("It accepts 1 of 2 clips in _unknown_.")


def test_the_word_error_rate_of_transcripts(model, tmp_path):
    for name in "ab":
        soundfile.write(tmp_path / f"{name}.wav", np.concatenate([spoken("lights"), spoken("stop")]), 16_000)
    (tmp_path / "said.csv").write_text("path,text\na.wav,Lights stop.\nb.wav,[cough] lights please stop\n")
    (tmp_path / "two.jsgf").write_text("#JSGF V1.0; grammar two; public <two> = lights (stop | music);")
    options = "--grammar", "two.jsgf", "--threshold", 0, "--json", "--report", "page.html"
    done = run_asr("evaluate", model, "said.csv", *options, cwd=tmp_path)
    (found,) = json_lines(done)
    assert (found["word_error_rate"], found["deletions"], found["accuracy"]) == (0.2, 1, 0.5)
    assert "please" in done.stderr and "data:audio/wav" in (tmp_path / "page.html").read_text("utf-8")


def test_single_words_beside_transcripts_are_explained(model, tmp_path):
    folder = copied(tmp_path / "words", ("lights", "stop"), ("m1", "m2"), take=2)
    phrase = np.concatenate([spoken("lights", "f1"), spoken("stop", "f1")])
    soundfile.write(tmp_path / "a.wav", phrase, 16_000)
    (tmp_path / "said.csv").write_text("path,text\na.wav,lights stop\n")
    mixed = run_asr("evaluate", model, folder, "said.csv", cwd=tmp_path)
    assert "over 6 words" in mixed.stdout and "including 4 clips of one word" in mixed.stderr
    assert "of one word" not in run_asr("evaluate", model, "said.csv", cwd=tmp_path).stderr


@pytest.mark.parametrize("inputs", [["mine.csv"], ["takes", "--lm", "mine.csv"]])
def test_results_never_replace_an_input(model, tmp_path, inputs):
    copied(tmp_path / "takes")
    (mine := tmp_path / "mine.csv").write_text("lights stop\n")
    done = run_asr("evaluate", model, *inputs, "--csv", mine, cwd=tmp_path)
    assert done.returncode == 2 and mine.read_text() == "lights stop\n"


def test_the_picture_draws_any_word_and_silence(model, tmp_path):
    awkward = replace(model_file.load(model), words=("$x^$", "افتح", "打开\U0010fffd"))
    with warnings.catch_warnings(action="error", category=UserWarning):
        save_explanation(awkward, read(recordings()[0]), tmp_path / "why.png")
        silence = explanation(awkward, Audio(np.zeros(10, np.float32), 16_000))
    assert (tmp_path / "why.png").read_bytes().startswith(b"\x89PNG")
    assert "nothing was heard" in silence.get_suptitle()


def test_the_spectrogram_shows_a_tone_at_its_time_and_pitch():
    time = np.arange(16_000) / 16_000
    tone = np.sin(2 * np.pi * 2000 * time) * np.exp(-(((time - 0.6) / 0.05) ** 2))
    axes = Figure().subplots()
    draw_spectrogram(axes, Audio(tone.astype(np.float32), 16_000))
    (mesh,) = axes.collections
    row, column = np.unravel_index(mesh.get_array().argmax(), mesh.get_array().shape)
    centre = mesh.get_coordinates()[row : row + 2, column : column + 2].mean(axis=(0, 1))
    assert centre.tolist() == pytest.approx([0.6, 2000], rel=0.005)


def test_the_picture_leaves_the_slow_part_of_librosa_unloaded(model, tmp_path):
    arguments = "recognize", model, recordings()[0], "--plot", tmp_path / "why.png"
    done = subprocess.run([sys.executable, "-v", "-m", "asr", *arguments], capture_output=True, check=True)
    assert b"import 'librosa.display'" in done.stderr
    assert b"import 'librosa.util.utils'" not in done.stderr  # It compiles its kernels as it loads.
