"""Words and speakers as names that are safe on every file system, and back."""

import hashlib
import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from asr.corpus.spelling import RESERVED
from asr.errors import CorpusError
from asr.support.text import read_text

NAME_BYTES = 200
"""File systems allow 255, and a take's name needs room for its number."""
WORD_FILE = ".word"
"""Holds the word of a folder whose name had to be shortened."""

_UNSAFE = re.compile(
    r"""[<>:"/\\|?*]        # Windows forbids these
      | %(?=[0-9A-F]{2})    # would look like an escape
      | ^[._@$]             # would be hidden, a parent, or a system folder
      | \.$                 # Windows drops it
      | ^(?=(?i:con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[0-9¹²³])\ *(?:\.|$)).   # Windows devices
    """,
    re.VERBOSE,
)
_SHORTENED = re.compile(r"~[0-9a-f]{12}$")
_TAKE = re.compile(r"take([0-9]{3,9})(?:@(.+))?")
_SPEECH_COMMANDS = re.compile(r"(?:.*_)?([0-9a-f]{8})_nohash_\d+")
_EXTENSION = re.compile(r"(?<=[^/])\.(?:[A-Za-z][A-Za-z0-9]{0,4}|3g\w{1,2})$")


def escape(text: str) -> str:
    return _UNSAFE.sub(lambda match: f"%{ord(match[0]):02X}", text)


def unescape(name: str) -> str:
    """Only what `escape` would have written is undone, so a name like `50%25` from elsewhere stays."""
    text = unquote(name) if "%" in name else name
    return text if escape(text) == name else name


def reserved_label(folder: str) -> str | None:
    """What a folder of this name holds, if not a word. Version 0.1 escaped these names as it does words."""
    label = unescape(folder).casefold()
    return label if label in RESERVED else None


def folder_name(word: str) -> str:
    if word.casefold() in RESERVED:
        return word.casefold()
    name = escape(word).encode()
    if len(name) <= NAME_BYTES:
        return name.decode()
    return f"{name[:60].decode(errors='ignore')}~{hashlib.sha256(name).hexdigest()[:12]}"


def folder_word(folder: Path) -> str:
    if _SHORTENED.search(folder.name) and (folder / WORD_FILE).is_file():
        return read_text(folder / WORD_FILE, max_bytes=4096, error=CorpusError).strip()
    return unescape(folder.name)


def take_name(number: int, speaker: str | None) -> str:
    return f"take{number:03}{'' if speaker is None else '@' + escape(speaker)}.wav"


class TakeName(NamedTuple):
    number: int
    speaker: str | None


def parse_take(stem: str) -> TakeName | None:
    """The number and speaker in a name made by `take_name`."""
    match = _TAKE.fullmatch(stem)
    return TakeName(int(match[1]), match[2] and unescape(match[2])) if match else None


def is_a_take(stem: str) -> bool:
    """Whether this is one of the two kinds of name that leave no doubt: ours, and that of Speech Commands."""
    return bool(parse_take(stem) or _SPEECH_COMMANDS.fullmatch(stem))


def speaker_in_name(stem: str) -> str | None:
    """The speaker in a name of which `is_a_take` holds."""
    if take := parse_take(stem):
        return take.speaker
    match = _SPEECH_COMMANDS.fullmatch(stem)
    return match[1] if match else None


def stem_of(path: str) -> str:
    return without_extension(path.rpartition("/")[2])


def without_extension(name: str) -> str:
    return _EXTENSION.sub("", name)
