import gc
import logging
import os
import shutil
import weakref
from dataclasses import replace

import numpy as np
import pytest
from small_corpus import copied, spoken
from sounds import RATE, spaced

import asr
from asr.acoustic import model_file
from asr.actions import Action, Actions
from asr.control import Choices, Control, Follower, Setup
from asr.control.reloading import Reloader
from asr.errors import Error

SAMPLES = spaced([spoken(word) for word in ("music", "lights", "stop", "music", "down")], gap=0.8)


def after_music(setup, rate):
    return setup.after_waking(rate, ["music"])


@pytest.mark.parametrize(
    ("listener_of", "commands"),
    [
        (Setup.lone_words, ["music", "lights", "stop", "music", "down"]),
        (after_music, ["lights", "down"]),
        (lambda setup, rate: setup.keywords(rate, ["lights", "down"]), ["lights", "down"]),
    ],
    ids=["listen", "wake", "spot"],
)
def test_a_change_at_any_moment_loses_and_repeats_no_word(model_path, monkeypatch, listener_of, commands):
    monkeypatch.setattr("asr.control.following.REPLAYED_SECONDS", 4.0)
    control = Control(Choices(model_path))
    setups = [control.setup, Setup.of_models(Choices(model_path))]

    def heard(chunks_between_changes):
        follower, reports = Follower(control, RATE, listener_of), []
        for number, chunk in enumerate(np.array_split(SAMPLES, 10 * len(SAMPLES) // RATE)):
            monkeypatch.setattr(Control, "setup", setups[number // chunks_between_changes % 2])
            reports += follower.push(chunk)
        return [report for report in [*reports, *follower.flush()] if report.kind == "command"]

    steady, changing = heard(10_000), heard(5)
    assert [report.text for report in changing] == [report.text for report in steady] == commands
    assert [report.end for report in changing] == pytest.approx([report.end for report in steady], abs=0.1)


@pytest.fixture
def files(model_path, tmp_path):
    shutil.copy(model_path, tmp_path / "m.asr")
    (tmp_path / "a.toml").write_text("words.stop.threshold = 0.1")
    return tmp_path / "m.asr", tmp_path / "a.toml"


def test_a_bad_file_leaves_the_old_in_use_and_does_not_hold_up_the_other(files, model_path, caplog):
    model, actions = files
    reloader = Reloader(Choices(model, actions=actions), lambda setup: None)
    first = reloader.setup
    os.truncate(model, 1000)
    actions.write_text("words.stop.threshold = 0.2")
    reloader.take_up(files)
    assert (reloader.setup.model is first.model, reloader.setup.actions.find("stop").threshold) == (True, 0.2)
    shutil.copy(model_path, model)
    actions.write_text("words.stpo.threshold = 0.3")
    reloader.take_up(files)
    assert (reloader.setup.model is first.model, reloader.setup.actions.find("stop").threshold) == (
        False,
        0.2,
    )
    assert [message.split(":")[0] for message in caplog.messages] == [
        f"keeping the old {path}" for path in files
    ]


def test_a_refused_file_keeps_no_old_model_in_memory(files):
    model, actions = files
    reloader = Reloader(Choices(model, actions=actions), lambda setup: None)
    old = weakref.ref(reloader.setup.model)
    actions.write_text("words.stpo.threshold = 0.3")
    gc.disable()  # In a long run, a full collection may be hours away.
    try:
        reloader.take_up([actions])
        reloader.take_up([model])
        assert old() is None
    finally:
        gc.enable()


def test_a_model_that_will_not_do_is_not_taken_up(files, caplog):
    def check(setup):
        checked.append(setup)
        if len(checked) > 1:
            raise Error("the wake word is gone")

    checked = []
    reloader = Reloader(Choices(files[0]), check)
    reloader.take_up(files)
    assert reloader.setup is checked[0] and "the wake word is gone" in caplog.text


@pytest.mark.parametrize("word", ["stop", "halt"], ids=["a word of both models", "a word of the new one"])
def test_a_refused_model_is_tried_again_when_only_the_actions_change(files, word, caplog):
    model, actions = files
    actions.write_text("words.stop.known_voices = true")
    reloader = Reloader(Choices(model, actions=actions), lambda setup: setup.lone_words(RATE))
    first = reloader.setup
    takes = copied(model.parent / "takes", voices=["m1", "m2", "m3"])
    (takes / "music").rename(takes / "halt")
    asr.train(takes).save(model)
    model_file.save(replace(model_file.load(model), voiceprints=None), model)
    reloader.take_up([model])
    assert reloader.setup is first and "known voices need" in caplog.text

    actions.write_text(f"words.{word}.threshold = 0.2")
    caplog.clear()
    with caplog.at_level(logging.INFO, "asr.control"):
        reloader.take_up([actions])
    assert "halt" in reloader.setup.model.words
    assert reloader.setup.actions.find(word).threshold == 0.2
    assert caplog.messages == [f"Took up the new {model} and {actions}."]

    second = reloader.setup
    reloader.take_up([actions])
    assert reloader.setup.model is second.model


@pytest.mark.parametrize("listener_of", [Setup.lone_words, lambda setup, rate: setup.keywords(rate, None)])
@pytest.mark.parametrize(("guard", "voice"), [("threshold = 1", "m1"), ("known_voices = true", "f2")])
def test_an_action_keeps_its_guard_under_a_new_spelling(tmp_path, listener_of, guard, voice):
    takes, model, actions = (
        copied(tmp_path / "takes", voices=["m1", "m2", "m3"]),
        tmp_path / "m.asr",
        tmp_path / "a.toml",
    )
    asr.train(takes).save(model)
    actions.write_text(f"words.stop.{guard}\nwords.music.threshold = 0.5")
    reloader = Reloader(Choices(model, threshold=0.01, actions=actions), lambda setup: None)
    (takes / "stop").rename(takes / "Stop")
    shutil.rmtree(takes / "music")  # So the file cannot be read again, and the old actions stay.
    asr.train(takes).save(model)
    reloader.take_up([model])

    def accepted(setup):
        events = listener_of(setup, RATE).events_in([spaced([spoken("stop", voice)])])
        return [event.verdict.text for event in events if event.kind == "command"]

    assert reloader.setup.actions.find("Stop")
    assert accepted(replace(reloader.setup, actions=Actions())) == ["Stop"]
    assert accepted(reloader.setup) == []


@pytest.mark.parametrize(
    ("listener_of", "barred_before", "barred_after", "changes_after", "commands"),
    [
        (Setup.lone_words, "lights", "on", ("rejected", "lights"), ["music", "stop", "music", "down"]),
        (
            lambda setup, rate: setup.keywords(rate, ["lights", "down"]),
            "lights",
            "on",
            ("rejected", "lights"),
            ["down"],
        ),
        (after_music, "music", "on", ("rejected", "music"), ["down"]),
        (after_music, "on", "lights", ("command", "lights"), ["lights", "down"]),
    ],
    ids=["listen", "spot", "a refused wake word", "an answered wake word"],
)
def test_what_was_judged_before_a_change_stays_so(
    model_path, monkeypatch, listener_of, barred_before, barred_after, changes_after, commands
):
    control = Control(Choices(model_path))
    before, after = (
        replace(control.setup, actions=Actions([Action(word, threshold=1)]))
        for word in (barred_before, barred_after)
    )
    monkeypatch.setattr(Control, "setup", before)
    follower, reports = Follower(control, RATE, listener_of), []
    for chunk in np.array_split(SAMPLES, 10 * len(SAMPLES) // RATE):
        reports += follower.push(chunk)
        if changes_after in [(report.kind, report.text) for report in reports]:
            monkeypatch.setattr(Control, "setup", after)
    assert control.setup is after
    assert [report.text for report in [*reports, *follower.flush()] if report.kind == "command"] == commands
