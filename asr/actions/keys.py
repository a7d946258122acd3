"""Keys and text for the window that has the focus: through pynput on Windows and macOS, else on X11."""

import logging
import os
import sys
import threading
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from functools import cache
from typing import TYPE_CHECKING, Any

from asr.errors import Error
from asr.support.extras import require_extra
from asr.support.wording import nearest

if TYPE_CHECKING:
    from asr.actions import x11

logger = logging.getLogger(__name__)

Chord = tuple[str, ...]
"""Keys that are held together: single characters, or pynput's names."""

NAMES = (
    *("alt", "alt_l", "alt_r", "alt_gr", "cmd", "cmd_l", "cmd_r", "ctrl", "ctrl_l", "ctrl_r"),
    *("shift", "shift_l", "shift_r", "caps_lock", "num_lock", "scroll_lock"),
    *("up", "down", "left", "right", "home", "end", "page_up", "page_down"),
    *("backspace", "delete", "enter", "esc", "insert", "menu", "pause", "print_screen", "space", "tab"),
    *("media_play_pause", "media_next", "media_previous"),
    *("media_volume_up", "media_volume_down", "media_volume_mute"),
    *(f"f{number}" for number in range(1, 21)),
)
_ALIASES = {
    **dict.fromkeys(("super", "win", "command"), "cmd"),
    **{"control": "ctrl", "option": "alt", "escape": "esc", "return": "enter", "del": "delete", "plus": "+"},
    **{name.replace("_", ""): name for name in NAMES},
}
_INSTEAD = (
    'In place of `keys` or `type`, use run = ["wtype", "-k", "Right"] on Sway and its kin, '
    "or ydotool on any desktop; or log in to an X11 session"
)
_TYPED_AS = {"\n": "enter", "\t": "tab"}
_PYNPUT_SYSTEMS = ("win32", "darwin")


def chord_of(text: str) -> Chord:
    """From "ctrl+right". The C of "ctrl+C" names a key, and asks for no shift."""
    text = text.strip()
    if len(text) == 1 and text.isprintable():
        return (text,)
    parts = [*text[:-2].split("+"), "+"] if text.endswith("++") else text.split("+")
    return tuple(_key(part.strip().lower()) for part in parts)


def _key(name: str) -> str:
    if len(name) == 1 and name.isprintable():
        return name
    if known := _ALIASES.get(name.replace("_", "").replace(" ", "")):
        return known
    if not name:
        raise Error('a key is missing; write keys such as "space" or "ctrl+right"')
    raise Error(f"{name!r} is no key; the nearest is {nearest(name, NAMES)!r}")


def check_text(text: str) -> None:
    for (key,) in _chords_of_text(text):
        if len(key) == 1 and unicodedata.category(key) in ("Cc", "Cs"):
            raise Error(f"{key!r} cannot be typed; press such a key with `keys`")


def _chords_of_text(text: str) -> list[Chord]:
    return [(_TYPED_AS.get(character, character),) for character in text.replace("\r\n", "\n")]


def prepare() -> None:
    """For the main thread to call, even with no keys to press: a changed file may bring some."""
    if sys.platform == "darwin":
        with suppress(Exception):  # It is tried again, and reported, if keys are wanted.
            _controller()


def check_keyboard(chords: Iterable[Chord]) -> None:
    """Say now if these keys cannot be sent."""
    require_extra("actions", "pynput" if sys.platform in _PYNPUT_SYSTEMS else "Xlib", user="`keys` or `type`")
    is_wayland = bool(os.environ.get("WAYLAND_DISPLAY")) or os.environ.get("XDG_SESSION_TYPE") == "wayland"
    try:
        keyboard = _keyboard()
    except Exception as failure:  # Each system's library raises its own.
        if sys.platform in _PYNPUT_SYSTEMS:
            raise Error(f"keys cannot be sent: {failure}") from failure
        if is_wayland:
            raise Error(f"keys cannot be sent under Wayland. {_INSTEAD}") from failure
        raise Error(
            "keys cannot be sent, since no desktop answers. Start this inside one, or set DISPLAY; "
            "without a desktop, `run` can start ydotool"
        ) from failure
    with closing(keyboard):
        for chord in dict.fromkeys(chords):
            keyboard.check(chord)
    if is_wayland:
        logger.warning(f"under Wayland, keys reach only the programs that run on XWayland. {_INSTEAD}")
    if sys.platform == "darwin":
        from HIServices import AXIsProcessTrusted

        if not AXIsProcessTrusted():
            raise Error(
                "keys cannot be sent until this terminal is allowed under System Settings, "
                "Privacy & Security, Accessibility"
            )


def press(chords: Sequence[Chord], text: str = "") -> None:
    """The text comes first, so that a key can send it off."""
    try:
        with closing(_keyboard()) as keyboard:
            keyboard.tap([*keyboard.as_written(_chords_of_text(text)), *chords])
    except Exception as failure:
        raise Error(f"the keys could not be pressed: {failure}") from failure


def _keyboard() -> "_PynputKeyboard | x11.Keyboard":
    if sys.platform in _PYNPUT_SYSTEMS:
        return _PynputKeyboard()
    from asr.actions import x11

    return x11.Keyboard()


@cache
def _controller() -> Any:
    """Making one asks macOS for the layout, and macOS ends a process that asks from another thread."""
    from pynput import keyboard

    if sys.platform == "darwin" and threading.current_thread() is not threading.main_thread():
        raise Error("macOS lets them be set up only at the start; start this again")
    return keyboard.Controller()


class _PynputKeyboard:
    def __init__(self) -> None:
        from pynput import keyboard

        self._named, self._controller = keyboard.Key.__members__, _controller()

    def close(self) -> None:
        """The controller is kept for the next time."""

    def check(self, chord: Chord) -> None:
        if missing := [key for key in chord if len(key) > 1 and key not in self._named]:
            raise Error(f"this system has no key {missing[0]!r}")

    def as_written(self, characters: Sequence[Chord]) -> Sequence[Chord]:
        return characters

    def tap(self, chords: Iterable[Chord]) -> None:
        for chord in chords:
            with self._controller.pressed(*(self._named.get(key, key) for key in chord)):
                pass
