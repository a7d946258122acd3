"""Noticing that files were replaced, while a program goes on."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

LOOK_SECONDS = 0.25
PARTING_SECONDS = 5.0
THREAD_NAME = "watcher"

_Stamp = tuple[int, int, int, int] | None


class Changes:
    """Looking is cheap, and unlike the systems' notices it follows links, renames and network drives."""

    def __init__(self, paths: Iterable[Path]) -> None:
        """Make this before the files are first read, so that no change is missed."""
        self._reported = {path: stamp_of(path) for path in paths}
        self._seen = dict(self._reported)

    def settled(self) -> set[Path]:
        """The files that have changed, once none has since the last look: a copy takes a while."""
        before, self._seen = self._seen, {path: stamp_of(path) for path in self._seen}
        if self._seen != before:
            return set()
        changed = {path for path, stamp in self._seen.items() if stamp != self._reported[path]}
        self._reported = self._seen
        return changed

    @contextmanager
    def reported_to(self, take_up: Callable[[set[Path]], None]) -> Iterator[None]:
        """`take_up` runs in a thread of its own, which is given a moment to finish on leaving."""
        leaving = threading.Event()

        def watch() -> None:
            while not leaving.wait(LOOK_SECONDS):
                if changed := self.settled():
                    take_up(changed)

        thread = threading.Thread(target=watch, name=THREAD_NAME, daemon=True)
        thread.start()
        try:
            yield
        finally:
            leaving.set()
            thread.join(PARTING_SECONDS)


def stamp_of(path: Path) -> _Stamp:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
