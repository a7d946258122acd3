"""Real key presses on an X server, through python-xlib.

pynput sends characters there as made-up events, which shortcuts and many programs ignore, and it takes no
account of which layout is in use.
"""

import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain

from Xlib import XK, X, Xatom
from Xlib.display import Display

from asr.errors import Error

XK.load_keysym_group("xkb")
XK.load_keysym_group("xf86")

_MODIFIERS = {
    **{"alt": "Alt_L", "alt_l": "Alt_L", "alt_r": "Alt_R", "alt_gr": "ISO_Level3_Shift"},
    **{"cmd": "Super_L", "cmd_l": "Super_L", "cmd_r": "Super_R"},
    **{"ctrl": "Control_L", "ctrl_l": "Control_L", "ctrl_r": "Control_R"},
    **{"shift": "Shift_L", "shift_l": "Shift_L", "shift_r": "Shift_R"},
}
# The other names differ from X's only in their capitals.
_SYMBOL_NAMES = {
    **_MODIFIERS,
    **{"backspace": "BackSpace", "enter": "Return", "esc": "Escape", "print_screen": "Print"},
    **{"space": "space", "media_play_pause": "XF86_AudioPlay", "media_volume_mute": "XF86_AudioMute"},
    **{"media_next": "XF86_AudioNext", "media_previous": "XF86_AudioPrev"},
    **{"media_volume_up": "XF86_AudioRaiseVolume", "media_volume_down": "XF86_AudioLowerVolume"},
}
_UNICODE_SYMBOLS = 0x1000000
# Layouts give these letters older symbols: a page, and the letter's byte in a code page.
_OLDER_SYMBOLS = {0x100: "iso8859_2", 0x500: "iso8859_6", 0x600: "koi8_u", 0xC00: "iso8859_8"}
_LAYOUT_BITS = 13  # Where the state of the modifiers holds the number of the layout in use.
# The root window keeps the borrowed keys, each with its symbol, so that a later run may use them again.
_BORROWED_PROPERTY = "_ASR_BORROWED_KEYS"
_LOOK_UP_SECONDS = 0.3  # For a program to see what a press meant, before its key means something else.


class Keyboard:
    """For one use, since the layout may change and the desktop may restart."""

    def __init__(self) -> None:
        self._display = Display()
        first, last = self._display.display.info.min_keycode, self._display.display.info.max_keycode
        rows = self._display.get_keyboard_mapping(first, last - first + 1)
        # Each key's symbols in the first layout, plain and with shift, and then in the second.
        self._symbols = {code: [*row, 0, 0, 0][:4] for code, row in enumerate(rows, first)}
        self._spare = [code for code, row in enumerate(rows, first) if not any(row)]
        self._root, self._property = self._display.screen().root, self._display.get_atom(_BORROWED_PROPERTY)
        self._layout = self._root.query_pointer().mask >> _LAYOUT_BITS & 3
        noted = self._root.get_full_property(self._property, Xatom.CARDINAL)
        pairs = zip(noted.value[::2], noted.value[1::2], strict=False) if noted else ()
        # The oldest first. Loading a layout takes them back.
        self._borrowed = {code: symbol for code, symbol in pairs if self._symbols.get(code) == [symbol] * 4}

    def close(self) -> None:
        self._display.close()

    def check(self, chord: Sequence[str]) -> None:
        if not self._display.has_extension("XTEST"):
            raise Error("this X server takes no key presses, since it lacks the XTEST extension")
        for key in chord:
            if self._on_keyboard(key, chord):
                continue
            if key in _MODIFIERS:
                instead = "; its right Alt may be 'alt_gr'" if key == "alt_r" else ""
                raise Error(f"this keyboard layout has no key {key!r}{instead}")
            if not (self._spare or self._borrowed):
                raise Error(f"this keyboard layout has no key {key!r}, and no unused key to give it")

    def as_written(self, characters: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
        """Caps Lock is let go meanwhile."""
        is_locked = characters and self._root.query_pointer().mask & X.LockMask
        return [("caps_lock",), *characters, ("caps_lock",)] if is_locked else characters

    def tap(self, chords: Iterable[Sequence[str]]) -> None:
        """Keys are borrowed before any is pressed.

        A program loads the layout at a press, and misses a change that comes while it does so.
        """
        batch: list[list[int]] = []
        for chord in chords:
            self.check(chord)
            if self._n_free(batch) < len(chord) and not all(self._on_keyboard(key, chord) for key in chord):
                self._press(batch)
                time.sleep(_LOOK_UP_SECONDS)
                batch = []
            found = (self._on_keyboard(key, chord) or [self._borrow(key, chord)] for key in chord)
            batch.append(list(dict.fromkeys(chain(*found))))
        self._press(batch)

    def _n_free(self, batch: Sequence[Sequence[int]]) -> int:
        return len(self._spare) + len(self._borrowed.keys() - chain(*batch))

    def _press(self, batch: Sequence[Sequence[int]]) -> None:
        for codes in batch:
            for code in codes:
                self._display.xtest_fake_input(X.KeyPress, code)
            for code in reversed(codes):
                self._display.xtest_fake_input(X.KeyRelease, code)
        self._display.sync()

    def _on_keyboard(self, key: str, chord: Sequence[str]) -> list[int]:
        """The codes to hold, if any key gives this one."""
        symbols = _symbols_of(key)
        if len(key) > 1:  # Alike in all layouts. Shift would make another key of it.
            return self._codes(symbols, 0)[:1]
        # Programs know a shortcut by its key, in whichever layout that has the letter.
        is_shortcut = any(other.startswith(("ctrl", "cmd", "alt")) and other != "alt_gr" for other in chord)
        layouts = [self._layout] if self._layout < 2 else []  # The server does not list the others.
        for layout in [*layouts, 0, 1] if is_shortcut else layouts:
            if plain := self._codes(symbols, 2 * layout):
                return plain[:1]
            if (shifted := self._codes(symbols, 2 * layout + 1)) and (
                shift := self._on_keyboard("shift", ())
            ):
                return [*shift, shifted[0]]
        return []

    def _codes(self, symbols: Sequence[int], column: int) -> list[int]:
        return [
            code
            for code, row in self._symbols.items()
            if row[column] in symbols and code not in self._borrowed
        ]

    def _borrow(self, key: str, chord: Sequence[str]) -> int:
        """An unused key is given the symbol. It keeps it, since a program may look the press up later."""
        is_shifted = len(key.upper()) == 1 and any(other.startswith("shift") for other in chord)
        symbol = _symbols_of(key.upper() if is_shifted else key)[0]
        code = next((code for code, given in self._borrowed.items() if given == symbol), None)
        if code is None:
            code = self._spare.pop() if self._spare else next(iter(self._borrowed))
            self._display.change_keyboard_mapping(code, [[symbol] * 4])
        self._borrowed.pop(code, None)
        self._borrowed[code] = symbol
        self._root.change_property(self._property, Xatom.CARDINAL, 32, list(chain(*self._borrowed.items())))
        return code


def _symbols_of(key: str) -> list[int]:
    """The first is understood everywhere."""
    if len(key) > 1:
        return [XK.string_to_keysym(_SYMBOL_NAMES.get(key, key.title()))]
    if ord(key) < 0x100:
        return [ord(key)]
    symbols = [_UNICODE_SYMBOLS + ord(key)]
    for page, encoding in _OLDER_SYMBOLS.items() if key.isalpha() else ():
        with suppress(UnicodeEncodeError):
            symbols.append(page + key.encode(encoding)[0])
    return symbols
