import os
import signal
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest
from peers import desktop, mosquitto  # noqa: F401
from virtual_microphone import wait_until

from asr.actions import Action, Performer, Program, Said, mqtt, performer, programs, read_actions

# ruff: noqa: F811

PRESS = """
import sys
from asr.actions import Performer, Said, read_actions
(action,) = read_actions(sys.argv[1], ["next"])
with Performer(live=False) as performer:
    performer.perform(action, Said("next", 1))
"""


def do(*actions):
    with Performer() as doing:
        for action in actions:
            doing.perform(action, Said(action.text, 0.9))


def publishing(tmp_path, url):
    tables = '[words.on]\nmqtt = { topic = "light", payload = "ON" }\n[words."né"]\nmqtt.topic = "said"'
    (tmp_path / "actions.toml").write_text(f'mqtt.url = "{url}"\n{tables}', "utf-8")
    return read_actions(tmp_path / "actions.toml", ["on", "né"])


def pressing(tmp_path, environment):
    (tmp_path / "keys.toml").write_text('words.next.keys = ["ctrl+right", "ctrl+C", "?", "media_next"]')
    command = [sys.executable, "-c", PRESS, tmp_path / "keys.toml"]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)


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


def test_keys_arrive_as_real_presses(desktop, tmp_path):
    assert pressing(tmp_path, desktop.environment).stderr == ""
    wait_until(lambda: len(desktop.presses()) == 7)
    control, shift = 4, 1
    assert desktop.presses()[1::2] == [("Right", control), ("c", control), ("question", shift)]
    assert desktop.presses()[-1] == ("XF86AudioNext", 0)
    assert (
        "only the programs that run on XWayland"
        in pressing(tmp_path, desktop.environment | {"WAYLAND_DISPLAY": "w"}).stderr
    )


@pytest.mark.parametrize(("session", "advice"), [("wayland", "wtype"), ("tty", "set DISPLAY")])
def test_where_keys_cannot_be_sent_it_says_what_works(tmp_path, session, advice):
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    last_line = pressing(tmp_path, environment | {"XDG_SESSION_TYPE": session}).stderr.splitlines()[-1]
    assert "keys.toml: keys cannot be sent" in last_line and advice in last_line


@pytest.mark.parametrize(("live", "done"), [(True, ["first"]), (False, ["first", "second"])])
def test_what_waits_too_long_behind_a_slow_action_is_dropped(monkeypatch, caplog, live, done):
    clock, started, release, ran = [0.0], threading.Event(), threading.Event(), []
    monkeypatch.setattr(performer, "MOST_PROGRAMS", 1)
    monkeypatch.setattr(performer, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    slow = SimpleNamespace(run=lambda told: (ran.append(told["ASR_WORD"]), started.set(), release.wait(60)))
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
