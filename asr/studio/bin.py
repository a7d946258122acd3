"""Deleted takes and words, kept until they are wanted back."""

import shutil
from collections.abc import Callable, Sequence
from pathlib import Path

from asr.corpus.names import parse_take, take_name
from asr.errors import CorpusError

LABEL, FILES = "label.txt", "files"


class Bin:
    """Each deletion is a numbered folder under `home`, which holds the files by their paths in `root`."""

    def __init__(self, root: Path, home: Path) -> None:
        self._root, self._home = root, home

    def latest(self) -> str | None:
        """What `restore` would bring back."""
        numbers = self._numbers()
        return (self._home / str(numbers[-1]) / LABEL).read_text("utf-8", "replace") if numbers else None

    def put(self, paths: Sequence[Path], label: str) -> None:
        entry = self._home / str(max(self._numbers(), default=0) + 1)
        (entry / FILES).mkdir(parents=True, exist_ok=True)
        (entry / LABEL).write_text(label, "utf-8")
        for path in paths:
            _move(path, entry / FILES / path.relative_to(self._root))

    def restore(self) -> None:
        if not (numbers := self._numbers()):
            raise CorpusError("there is nothing to undo")
        entry = self._home / str(numbers[-1])
        for path in sorted((entry / FILES).rglob("*")):
            target = self._root / path.relative_to(entry / FILES)
            if path.is_dir() and not path.is_symlink():
                target.mkdir(exist_ok=True)
            elif not (path.name.startswith(".") and target.exists()):  # Such as a word's spelling.
                _move(path, _vacant(target))
        shutil.rmtree(entry)

    def purge(self, folder: Path, is_unwanted: Callable[[Path], bool]) -> None:
        """Delete some of the files that came from `folder` for good."""
        for entry in (self._home / str(number) for number in self._numbers()):
            held = (entry / FILES / folder.relative_to(self._root)).glob("*")
            for path in [path for path in held if is_unwanted(path)]:
                path.unlink()
                # An empty folder is still worth restoring if it was a word's, and went with it.
                if folder.is_dir() and not any(left.is_file() for left in (entry / FILES).rglob("*")):
                    shutil.rmtree(entry)

    def _numbers(self) -> list[int]:
        names = (label.parent.name for label in self._home.glob(f"*/{LABEL}"))
        return sorted(int(name) for name in names if name.isdecimal())


def _move(path: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.move(path, target)


def _vacant(path: Path) -> Path:
    """A newer take may have been given the same number."""
    while path.exists():
        if not (take := parse_take(path.stem)):
            raise CorpusError("another file has this name now; move it away, then undo again", path)
        path = path.with_name(take_name(take[0] + 1, take[1])).with_suffix(path.suffix)
    return path
