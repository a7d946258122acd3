"""Sentences of an actions file, its modes and its own sound, from samples to what is done."""

import numpy as np
import pytest
from service_client import replies, stream, transcript
from small_corpus import ALL_VOICES, TAUGHT, copied, spoken
from sounds import RATE, phrase, spaced
from virtual_microphone import wait_until
from wyoming.asr import Transcribe
from wyoming.wake import Detect

import asr
from asr.actions import Performer
from asr.control import Choices, Control, Follower, Setup
from asr.service import Service

VALUES = """
lists.level = { on = 1, down = 0 }
words."lights {level}".run = "echo"
words.music.run = "echo"
"""
MODES = """
words.stop.switch_to = "asleep"
words.on = { modes = ["asleep"], switch_to = "default" }
words.music.run = "echo"
"""


@pytest.fixture
def done(monkeypatch):
    performed = []

    def perform(_, action, said):
        if action.program:
            performed.append((said.text, *said.values.values()))

    monkeypatch.setattr(Performer, "perform", perform)
    return performed


@pytest.fixture
def choices(model_path, tmp_path):
    def choices(text, model=model_path, **options):
        (tmp_path / "a.toml").write_text(text)
        return Choices(model, actions=tmp_path / "a.toml", **options)

    return choices


def heard(control, sounds, listener_of=Setup.lone_words):
    follower, samples = Follower(control, RATE, listener_of), spaced(sounds, gap=2)
    reports = [report for chunk in np.array_split(samples, 40) for report in follower.push(chunk)]
    return [(report.text, report.reason) for report in [*reports, *follower.flush()]]


@pytest.mark.parametrize("pause", [0.05, 0.6, 1.2])
def test_a_command_waits_for_its_value(choices, done, pause):
    sounds = [phrase("lights on", pause=pause), spoken("music"), phrase("lights down", pause=pause)]
    assert heard(Control(choices(VALUES)), sounds) == [
        ("lights on", None),
        ("music", None),
        ("lights down", None),
    ]
    assert done == [("lights on", 1), ("music",), ("lights down", 0)]


def test_a_model_of_mfccs_alone_waits_too(choices, done, tmp_path):
    asr.train(copied(tmp_path, TAUGHT, ALL_VOICES), pretrained=False).save(tmp_path / "m.asr")
    heard(Control(choices(VALUES, tmp_path / "m.asr")), [phrase("lights on", pause=1.2), spoken("lights")])
    assert done == [("lights on", 1)]


def test_without_its_value_nothing_runs(choices, done):
    cut_short = "lights", "the rest of the command did not come"
    sounds = [spoken("lights"), spoken("on"), phrase("lights stop", pause=0.5)]
    assert heard(Control(choices(VALUES)), sounds) == [cut_short, ("on", None), cut_short, ("stop", None)]
    assert done == []


def test_a_key_with_a_list_has_its_guard(choices, done):
    control = Control(choices(VALUES + 'words."lights {level}".threshold = 1'))
    assert heard(control, [phrase("lights on", pause=0.1)]) == [
        ("lights on", "below the threshold that was set")
    ]
    assert done == []


@pytest.mark.parametrize("spots", [False, True])
def test_only_the_present_modes_commands_act(choices, done, spots):
    control = Control(choices(MODES, takes_commands=not spots))
    listener_of = (lambda setup, rate: setup.keywords(rate, None)) if spots else Setup.lone_words
    awake, asleep = (f"not a command in the mode {mode!r}" for mode in ("default", "asleep"))
    expected = [
        ("on", awake),
        ("stop", None),
        ("music", asleep),
        ("down", asleep),
        ("on", None),
        ("music", None),
    ]
    assert heard(control, [spoken(word) for word, _ in expected], listener_of) == expected
    assert done == [("music",)]


def test_a_new_file_keeps_the_mode_only_if_it_has_it(choices, tmp_path):
    control = Control(choices(MODES))
    heard(control, [spoken("stop")])
    with control.running():
        for text, mode in ((MODES + "words.down.threshold = 0.9", "asleep"), (VALUES, "default")):
            before = control.setup
            (tmp_path / "a.toml").write_text(text)
            wait_until(lambda before=before: control.setup is not before)
            assert control.mode == mode


def test_the_service_shares_one_mode_and_still_wakes_in_any(choices, done):
    service = Service(choices(VALUES + MODES.replace('words.music.run = "echo"', "")))

    def answer(request, samples):
        return replies(service, stream(request, spaced([samples], gap=2)))

    assert answer(Transcribe(), phrase("lights down", pause=1.2)) == transcript("lights down")
    assert answer(Transcribe(), spoken("stop")) == transcript("stop")
    assert answer(Transcribe(), spoken("music")) == transcript("")
    assert [data["name"] for _, data in answer(Detect(["music"]), spoken("music"))] == ["music"]
    assert done == [("lights down", 0)]


@pytest.mark.parametrize(("live", "meanwhile"), [(True, []), (False, [("stop", None)])])
def test_the_microphone_is_ignored_while_such_a_program_runs(choices, tmp_path, live, meanwhile):
    began, end = tmp_path / "began", tmp_path / "end"
    run = f"""["sh", "-c", 'touch "$0"; until [ -e "$1" ]; do sleep 0.05; done', '{began}', '{end}']"""
    control = Control(choices(f"words.music = {{ run = {run}, ignore_microphone = true }}"), live=live)
    with control.running():
        try:
            assert heard(control, [spoken("music")]) == [("music", None)]
            wait_until(began.exists)
            assert heard(control, [spoken("stop")]) == meanwhile
        finally:
            end.touch()
        wait_until(lambda: not control.ignores_microphone)
        assert heard(control, [spoken("stop")]) == [("stop", None)]
