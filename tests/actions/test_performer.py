import json
import logging
import signal
import subprocess
import threading
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from peers import mosquitto  # noqa: F401
from virtual_microphone import wait_until

from asr.actions import Action, Performer, Program, Said, mqtt, performer, programs, read_actions

# ruff: noqa: F811


def do(*actions):
    with Performer() as doing:
        for action in actions:
            doing.perform(action, Said(action.text, 0.9))


def publishing(tmp_path, url):
    tables = '[words.on]\nmqtt = { topic = "light", payload = "ON" }\n[words."né"]\nmqtt.topic = "said"'
    (tmp_path / "actions.toml").write_text(f'mqtt.url = "{url}"\n{tables}', "utf-8")
    return read_actions(tmp_path / "actions.toml", ["on", "né"])


def test_a_broker_that_is_away_is_tried_again_and_gets_nothing_late(mosquitto, tmp_path, caplog):
    on, born = publishing(tmp_path, mosquitto.url)
    assert "tried again for each command" in caplog.text
    do(on)
    assert caplog.messages[-1].startswith("on: the MQTT broker at 127.0.0.1")
    mosquitto.start().subscribe()
    do(born, on)
    assert [mosquitto.next_message() for _ in range(2)] == [("said", "né"), ("light", "ON")]


def test_a_broker_that_hangs_gets_nothing_when_it_wakes(mosquitto, tmp_path, caplog, monkeypatch):
    on, born = publishing(tmp_path, mosquitto.start().subscribe().url)
    mosquitto.process.send_signal(signal.SIGSTOP)
    with monkeypatch.context() as patch:
        patch.setattr(mqtt, "ANSWER_SECONDS", 1)
        do(on)
    mosquitto.process.send_signal(signal.SIGCONT)
    do(born)
    assert mosquitto.next_message() == ("said", "né")
    assert "does not answer" in caplog.text


def test_the_password_comes_from_the_environment(mosquitto, tmp_path, caplog, monkeypatch):
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "users", "ann", "open sesame"], check=True)
    url = mosquitto.start(f"password_file {tmp_path / 'users'}").url.replace("//", "//ann@")
    monkeypatch.setenv("ASR_MQTT_PASSWORD", "open sesame")
    actions = publishing(tmp_path, url)
    do(*actions)
    assert not caplog.messages
    monkeypatch.delenv("ASR_MQTT_PASSWORD")
    do(*actions)
    assert caplog.text.count("refuses us") == 2


@pytest.mark.parametrize(("live", "done"), [(True, ["first"]), (False, ["first", "second"])])
def test_what_waits_too_long_behind_a_slow_action_is_dropped(monkeypatch, caplog, live, done):
    clock, started, release, ran = [0.0], threading.Event(), threading.Event(), []
    monkeypatch.setattr(performer, "MOST_PROGRAMS", 1)
    monkeypatch.setattr(performer, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    slow = SimpleNamespace(run=lambda said: (ran.append(said.text), started.set(), release.wait(60)))
    with Performer(live) as doing:
        for word in ("first", "second"):
            doing.perform(Action(word, slow), Said(word, 1))
        started.wait(60)
        clock[0] += performer.LATE_SECONDS + 1
        release.set()
    assert (ran, "second: dropped" in caplog.text) == (done, live)


def test_a_slow_or_failing_program_is_reported(monkeypatch, caplog):
    monkeypatch.setattr(programs, "SLOW_SECONDS", 0.01)
    do(Action("stop", Program(["sh", "-c", "sleep 0.5; exit 3"])))
    assert "sh is still running" in caplog.messages[0]
    assert caplog.messages[1:] == ["stop: sh exited with status 3"]


def test_a_program_that_never_ends_does_not_hold_up_ctrl_c(monkeypatch):
    monkeypatch.setattr(performer, "PARTING_SECONDS", 0.01)
    release, ended = threading.Event(), []
    with pytest.raises(KeyboardInterrupt), Performer() as doing:
        doing.perform(
            Action("go", SimpleNamespace(run=lambda _: ended.append(release.wait(60)))), Said("go", 1)
        )
        raise KeyboardInterrupt
    assert not ended
    release.set()


def test_a_broker_that_wants_a_name_gets_one(mosquitto, tmp_path, caplog):
    mosquitto.start("allow_anonymous true\nallow_zero_length_clientid false")
    do(*publishing(tmp_path, mosquitto.url))
    assert not caplog.messages


def test_topics_and_payloads_get_the_variables_as_text(mosquitto, tmp_path):
    word, url = 'say "$ASR_TAGS"', mosquitto.start().subscribe().url

    def sent(settings):
        (tmp_path / "a.toml").write_text(f"mqtt.url = '{url}'\nwords.'{word}'.mqtt = {{ {settings} }}")
        with Performer(live=False) as doing:
            doing.perform(*read_actions(tmp_path / "a.toml", [word]), Said(word, 0.9, ["a"]))
        return mosquitto.next_message()

    assert sent("topic = 'said/$ASR_WORD'") == (f"said/{word}", word)
    assert sent("topic = 'a/$b', payload = '${ASR_WORD}s at %ASR_CONFIDENCE%'") == (
        "a/$b",
        f"{word}s at 0.900",
    )
    assert json.loads(sent("topic = 'a', payload = { text = 'I $ASR_WORD' }")[1]) == {"text": f"I {word}"}
    written_out = """topic = 'a', payload = '["$ASR_WORD", $ASR_WORD, $ASR_CONFIDENCE, $ASR_TAGS]'"""
    assert json.loads(sent(written_out)[1]) == [word, word, 0.9, ["a"]]


@pytest.mark.parametrize("live", [True, False])
def test_a_program_that_never_gets_its_turn_is_reported_though_nothing_else_happens(
    monkeypatch, caplog, live
):
    monkeypatch.setattr(performer, "PARTING_SECONDS", 0.01)
    release, ran = threading.Event(), []
    endless = SimpleNamespace(run=lambda said: (ran.append(said.text), release.wait(300)))
    with pytest.raises(KeyboardInterrupt), Performer(live) as doing:
        for number in range(1, 34):
            doing.perform(Action("go", endless), Said(str(number), 1))
            wait_until(lambda n=number: len(ran) >= min(n, 32))
        if live:
            wait_until(lambda: caplog.messages)
        raise KeyboardInterrupt
    release.set()
    cause = "33: dropped rather than done late" if live else "33: dropped, since listening was stopped"
    assert [message.startswith(cause) for message in caplog.messages] == [True] and len(ran) == 32


def test_a_log_that_fails_does_not_stop_later_actions(monkeypatch):
    monkeypatch.setattr(performer, "MOST_PROGRAMS", 1)
    monkeypatch.setattr(logging.Logger, "warning", Mock(side_effect=BrokenPipeError))
    program = Mock(run=Mock(side_effect=OSError))
    doing = Performer(live=False)
    for word in ("first", "second"):
        doing.perform(Action(word, program), Said(word, 1))
    wait_until(lambda: program.run.call_count == 2)
