"""Paths, and writing a file so that a kill or a full disk leaves the old one whole."""

import os
import re
import secrets
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from asr.errors import Error

FilePath = str | os.PathLike[str]
Sources = FilePath | Iterable[FilePath]

ABANDONED_SECONDS = 60  # A file that has not grown for so long has lost its writer.
_PARTIAL_NAME = re.compile(r"\.[0-9a-f]{16}\.partial")


def write_atomically(path: FilePath, content: bytes, error: type[Error] = Error) -> None:
    """Replace `path` with `content` in one step, making its folder if need be."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise error("cannot be written: it is not a regular file", path)
    partial = partial_in(target.parent)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except (FileExistsError, NotADirectoryError) as failure:
        raise error("cannot be written: a part of its path is a file, not a folder", path) from failure
    except OSError as failure:
        raise error(f"cannot be written: {failure.strerror or failure}", path) from failure
    finally:
        with suppress(OSError):
            partial.unlink()


def partial_in(folder: Path) -> Path:
    """A hidden name for a file until it is whole. One that a kill leaves is removed by a later run."""
    _clear_once(folder)
    return folder / f".{secrets.token_hex(8)}.partial"


def is_partial(name: str) -> bool:
    return bool(_PARTIAL_NAME.fullmatch(name))


def remove_if_abandoned(unfinished: Path) -> None:
    with suppress(OSError):
        if time.time() - unfinished.lstat().st_mtime > ABANDONED_SECONDS:
            unfinished.unlink()


@lru_cache(maxsize=10_000)
def _clear_once(folder: Path) -> None:
    """Not at every write, whose cost would then grow with the folder."""
    with suppress(OSError, ValueError), os.scandir(folder) as entries:
        for entry in entries:
            if is_partial(entry.name):
                remove_if_abandoned(folder / entry.name)
