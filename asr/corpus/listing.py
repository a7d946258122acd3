"""Which files under a folder are recordings."""

import logging
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from asr.corpus.entries import check_size
from asr.errors import CorpusError
from asr.support.wording import count, some

logger = logging.getLogger(__name__)

# A file that is named as audio counts even if it is broken, so that training reports it.
_AUDIO_EXTENSION = re.compile(
    r"\.(wave?|flac|og[ga]|opus|mp[234a]|m4[abv]|aac|webm|wma|wmv|aif[fc]?|caf|au|amr|3g\w+|mov|mk[av]|sph)$",
    re.IGNORECASE,
)
_AUDIO_CONTENT = re.compile(
    rb"""RIF[FX]....(WAVE|AVI|QLCM) | RF64 | riff | fLaC | OggS | FORM | caff | NIST_1A | \.snd | ID3[\2-\4]
       | \#!AMR | wvpk | MAC\  | TTA1 | FLV\1 | Creative\ Voice | \x0b\x77 | \0\0\1\xba
       | \x1a\x45\xdf\xa3 | \x30\x26\xb2\x75    # Matroska and WebM; WMA
       | ....ftyp(?!hei|mif|avif)               # MP4, but not its photographs
       | \xff[\xe2-\xfd]                        # MP3 and AAC frames, but not the UTF-16 mark
    """,
    re.VERBOSE | re.DOTALL,
)
_PAPERWORK = re.compile(
    r"\.(txt|md|[ct]sv|json|ya?ml|py|sh|ipynb|pdf|html|png|jpe?g|ini|db|asr|lab|textgrid)$|^(licen[sc]e|readme)",
    re.IGNORECASE,
)
LABEL_EXTENSIONS = (".textgrid", ".txt", ".lab")
REJECTED = "_rejected_"
"""Where `--save` puts near misses. Until they are reviewed, nobody knows what they hold."""
_SYSTEM_FOLDERS = ("__MACOSX", "__pycache__", "@eaDir", "$RECYCLE.BIN", "System Volume Information")


class Listing(NamedTuple):
    """Relative paths with forward slashes, sorted."""

    recordings: list[str]
    texts: list[str]
    """Files that may hold labels."""


def list_recordings(folder: Path) -> list[str]:
    return list_folder(folder).recordings


def list_folder(folder: Path) -> Listing:
    recordings, texts, others = [], [], []
    for relative, entry in _walk(folder, "", set()):
        if is_recording(Path(entry.path)):
            recordings.append(relative)
            check_size(len(recordings), folder)
        elif entry.name.lower().endswith(LABEL_EXTENSIONS):
            texts.append(relative)
        elif not _PAPERWORK.search(entry.name):
            others.append(relative)
    if others:
        logger.info(
            f"{folder}: skipped {count(len(others), 'file')} in no audio format: {some(sorted(others))}"
        )
    return Listing(sorted(recordings), sorted(texts))


def is_hidden(name: str) -> bool:
    return name.startswith(".") or name in (*_SYSTEM_FOLDERS, REJECTED)


def is_recording(path: Path) -> bool:
    if _AUDIO_EXTENSION.search(path.name):
        return True
    try:
        with path.open("rb") as file:
            return bool(_AUDIO_CONTENT.match(file.read(16)))
    except OSError:
        return not _PAPERWORK.search(path.name)


def _walk(folder: Path, prefix: str, ancestors: set[Path]) -> Iterator[tuple[str, os.DirEntry[str]]]:
    """Links are followed, except back into a folder that is being walked. Pipes and devices are left out."""
    real = folder.resolve()
    if real in ancestors:
        return
    try:
        with os.scandir(folder) as scan:
            entries = [entry for entry in scan if not is_hidden(entry.name)]
    except OSError as failure:
        raise CorpusError(f"cannot be read: {failure.strerror}", folder) from failure
    for entry in entries:
        # Unlike the entry's own methods, these are false for a link that loops.
        if os.path.isdir(entry):  # noqa: PTH112
            yield from _walk(folder / entry.name, f"{prefix}{entry.name}/", ancestors | {real})
        elif os.path.isfile(entry) or not os.path.exists(entry):  # noqa: PTH110, PTH113
            yield prefix + entry.name, entry
