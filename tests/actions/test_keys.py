"""On a real X server. Windows and macOS are acted out."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace
from unittest.mock import MagicMock, Mock

import pytest
from peers import desktop  # noqa: F401
from support import require
from virtual_microphone import wait_until

from asr.actions import Performer, Said, keys, read_actions
from asr.errors import Error

# ruff: noqa: F811

PRESS = """
import sys
from asr.actions import Performer, Said, read_actions
(action,) = read_actions(sys.argv[1], ["next"])
with Performer(live=False) as performer:
    performer.perform(action, Said("next", 1))
"""
MODIFIERS = ("Shift_", "Control_", "Alt_", "Super_", "ISO_")


def pressing(tmp_path, environment, chords=("ctrl+right", "ctrl+C", "?", "media_next")):
    (tmp_path / "keys.toml").write_text(f"words.next.keys = {json.dumps(chords)}")
    command = [sys.executable, "-c", PRESS, tmp_path / "keys.toml"]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)


def choose_layouts(desktop, layouts):
    """Caps Lock goes on to the next."""
    require(shutil.which("setxkbmap"), "x11-xkb-utils")
    subprocess.run(["setxkbmap", layouts, "-option", "grp:caps_toggle"], env=desktop.environment, check=True)


def received(desktop, count):
    def presses():
        return [(key, mask & 0xFF) for key, mask in desktop.presses() if not key.startswith(MODIFIERS)]

    wait_until(lambda: len(presses()) >= count)
    return presses()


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


@pytest.mark.parametrize(
    ("layouts", "n_switches"),
    [("us", 0), ("de", 0), ("us,ru", 0), ("us,ru", 1), ("ru,us", 0), ("us,de", 1), ("fr,ru,de", 2)],
)
def test_a_character_is_itself_whichever_layout_is_in_use(desktop, tmp_path, layouts, n_switches):
    choose_layouts(desktop, layouts)
    switch = "from Xlib.display import Display; d = Display()\n"
    switch += "for press_or_release in 2, 3: d.xtest_fake_input(press_or_release, 66); d.sync()"
    for _ in range(n_switches):
        subprocess.run([sys.executable, "-c", switch], env=desktop.environment, check=True)
    assert pressing(tmp_path, desktop.environment, ["ф", "a", "Z", "@", "1", "Ф", "left"]).stderr == ""
    newer_names = {"U0444": "Cyrillic_ef", "U0424": "Cyrillic_EF"}
    typed = [newer_names.get(key, key) for key, _ in received(desktop, 7)]
    assert typed == ["Cyrillic_ef", "a", "Z", "at", "1", "Cyrillic_EF", "Left"]


def test_a_shortcut_is_pressed_on_the_key_that_has_its_letter(desktop, tmp_path):
    choose_layouts(desktop, "us,ru")
    assert pressing(tmp_path, desktop.environment, ["ctrl+ф"]).stderr == ""
    assert received(desktop, 1) == [("a", 4)]


def test_every_name_is_a_key(desktop, tmp_path):
    assert pressing(tmp_path, desktop.environment, keys.NAMES).stderr == ""
    wait_until(lambda: len(desktop.presses()) == len(keys.NAMES))
    symbols = dict(zip(keys.NAMES, (key for key, _ in desktop.presses()), strict=True))
    assert [symbols[f"f{number}"] for number in range(1, 21)] == [f"F{number}" for number in range(1, 21)]
    assert (symbols["alt_r"], symbols["page_up"], symbols["print_screen"]) == ("Alt_R", "Prior", "Print")
    assert "NoSymbol" not in symbols.values()


def test_a_german_keyboard_has_alt_gr_in_place_of_a_right_alt(desktop, tmp_path):
    choose_layouts(desktop, "de")
    assert pressing(tmp_path, desktop.environment, ["alt_gr+q"]).stderr == ""
    assert [key for key, _ in received(desktop, 1)] == ["at"]
    refusal = pressing(tmp_path, desktop.environment, ["alt_r+x"]).stderr.splitlines()[-1]
    assert "keys.toml: this keyboard layout has no key 'alt_r'" in refusal


def test_unused_keys_do_not_run_out_and_no_other_is_changed(desktop, tmp_path):
    x = pytest.importorskip("Xlib.display")

    def keys_in_use():
        with closing(x.Display(desktop.environment["DISPLAY"])) as display:
            rows = display.get_keyboard_mapping(8, 248)
        return {(code, row[0]) for code, row in enumerate(rows) if any(row)}

    before = keys_in_use()
    characters = [chr(0x4E00 + number) for number in range(40)]
    for first in range(0, 40, 8):
        assert pressing(tmp_path, desktop.environment, characters[first : first + 8]).stderr == ""
        typed = [key for key, _ in received(desktop, first + 8)]
    assert typed == [f"U{ord(character):04X}" for character in characters]
    assert before < keys_in_use()


@pytest.mark.parametrize("layouts", ["us", "ru"])
def test_any_text_is_typed_as_written_before_the_keys(desktop, tmp_path, monkeypatch, layouts):
    text = "Hi, Ёж ß€ שלום " + "".join(chr(0x4E00 + number) for number in range(30)) + "😀"
    subprocess.run(["setxkbmap", layouts], env=desktop.environment, check=True)
    monkeypatch.setenv("DISPLAY", desktop.environment["DISPLAY"])
    keys.press([("caps_lock",)])
    (tmp_path / "a.toml").write_text(f'words.next = {{ keys = "tab", type = "{text}\\n" }}', "utf-8")
    with Performer(live=False) as performer:
        performer.perform(*read_actions(tmp_path / "a.toml", ["next"]), Said("next", 1))
    wait_until(lambda: desktop.text().endswith("\t"))
    assert desktop.text() == f"{text}\r\t"
    assert desktop.presses()[-1] == ("Tab", 2)  # Caps Lock is on again.


def test_macos_is_asked_for_its_layout_on_the_main_thread_alone(monkeypatch, tmp_path, request):
    controller = MagicMock()
    pynput = SimpleNamespace(
        Controller=Mock(return_value=controller), Key=SimpleNamespace(__members__={"cmd": 55})
    )
    monkeypatch.setitem(sys.modules, "pynput", SimpleNamespace(keyboard=pynput))
    monkeypatch.setitem(sys.modules, "HIServices", Mock())
    monkeypatch.setattr(keys, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(keys, "require_extra", Mock())
    request.addfinalizer(keys._controller.cache_clear)  # noqa: SLF001

    def read(table):
        (tmp_path / "a.toml").write_text(f"words.next.{table}")
        return read_actions(tmp_path / "a.toml", ["next"]).find("next")

    with ThreadPoolExecutor() as other_thread:
        with pytest.raises(Error, match="only at the start"):
            other_thread.submit(read, 'keys = "cmd+c"').result()
        assert pynput.Controller.call_count == 0
        read("threshold = 0.9")
        other_thread.submit(lambda: keys.press(read('keys = "cmd+c"').keys)).result()
        with pytest.raises(Error, match="this system has no key 'insert'"):
            other_thread.submit(read, 'keys = "insert"').result()
    assert pynput.Controller.call_count == 1
    controller.pressed.assert_called_once_with(55, "c")
