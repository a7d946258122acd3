"""Pressing keys in the window that has the focus, through pynput."""

import logging
import os
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from asr.errors import Error
from asr.support.extras import require_extra
from asr.support.wording import nearest

logger = logging.getLogger(__name__)

Chord = tuple[str, ...]
"""Keys that are held together: single characters, or pynput's names."""

# Listed here because pynput cannot be imported without a display, and a file is checked before that is tried.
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
    'In place of `keys`, use run = ["wtype", "-k", "Right"] on Sway and its kin, or ydotool on any desktop; '
    "or log in to an X11 session"
)
_X_SHIFT_MASK = 1


def chord_of(text: str) -> Chord:
    """From "ctrl+right". The C of "ctrl+C" names a key, and asks for no shift."""
    text = text.strip()
    if len(text) == 1:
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


def check_keyboard(chords: Iterable[Chord]) -> None:
    """Say now if these keys cannot be sent."""
    require_extra("actions", "pynput", user="`keys`")
    is_wayland = bool(os.environ.get("WAYLAND_DISPLAY")) or os.environ.get("XDG_SESSION_TYPE") == "wayland"
    try:
        keyboard = _Keyboard()
    except Exception as failure:  # pynput passes on whatever its system's library raises.
        if is_wayland:
            raise Error(f"keys cannot be sent under Wayland. {_INSTEAD}") from failure
        raise Error(
            "keys cannot be sent, since no desktop answers. Start this inside one, or set DISPLAY; "
            "without a desktop, `run` can start ydotool"
        ) from failure
    for chord in chords:
        keyboard.codes_of(chord)
    if is_wayland:
        logger.warning(f"under Wayland, keys reach only the programs that run on XWayland. {_INSTEAD}")
    if sys.platform == "darwin":
        from HIServices import AXIsProcessTrusted

        if not AXIsProcessTrusted():
            raise Error(
                "keys cannot be sent until this terminal is allowed under System Settings, "
                "Privacy & Security, Accessibility"
            )


def press(chords: Sequence[Chord]) -> None:
    """With a new connection each time, since the layout may change and the desktop may restart."""
    try:
        keyboard = _Keyboard()
        for chord in chords:
            keyboard.tap(chord)
    except Exception as failure:
        raise Error(f"the keys could not be pressed: {failure}") from failure


class _Keyboard:
    def __init__(self) -> None:
        from pynput import keyboard

        self._pynput, self._controller = keyboard, keyboard.Controller()

    def tap(self, chord: Chord) -> None:
        with self._controller.pressed(*self.codes_of(chord)):
            pass

    def codes_of(self, chord: Chord) -> list[Any]:
        return [
            code for key in chord for code in (self._typing(key) if len(key) == 1 else [self._named(key)])
        ]

    def _named(self, name: str) -> Any:
        if name not in self._pynput.Key.__members__:
            raise Error(f"this system has no key {name!r}")
        return self._pynput.Key[name]

    def _typing(self, character: str) -> list[Any]:
        """On X11, pynput sends a character as a made-up event, which shortcuts and many programs ignore.

        A key's symbol goes as a real press. For Latin-1, the symbol is the code point.
        """
        layout = getattr(self._controller, "keyboard_mapping", {}) if ord(character) < 256 else {}
        _, modifiers = layout.get(ord(character), (None, None))
        if modifiers not in (0, _X_SHIFT_MASK):
            return [character]
        key = self._pynput.KeyCode.from_vk(ord(character))
        return [self._pynput.Key.shift, key] if modifiers else [key]
