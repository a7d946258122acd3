"""Keeping a folder of saved clips within its cap, at a cost for each clip that does not grow with it."""

import heapq
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from asr.corpus.spelling import RESERVED
from asr.support.files import is_partial, remove_if_abandoned

CLIP_NAME = re.compile(r"\d{8}-\d{6}-at-(?P<start>\d+\.\d\d)s-[0-9a-f]{8}\.wav")
DECISION, REVIEW = ".json", ".review.json"
CHECKED_PER_CLIP = 100  # Files. A millisecond's work, which goes round a full folder once in 60 commands.


def files_by_folder(root: Path) -> Iterator[tuple[Path, list[str]]]:
    """The folders in which clips may have been saved, with the names in each."""
    for folder in root.iterdir() if root.is_dir() else ():
        if folder.is_dir() and folder.name.casefold() not in RESERVED and not folder.name.startswith("."):
            with suppress(PermissionError, FileNotFoundError):  # Such as lost+found.
                yield folder, os.listdir(folder)  # noqa: PTH208 - a Path for each name is far slower


class ClipCap:
    """An account of the clips that have a decision and no review. Not thread-safe.

    The studio and other listeners work in the folder too, so with each new clip a few others are checked.
    """

    def __init__(self, root: Path, most_bytes: float) -> None:
        self._root, self._most_bytes, self._n_bytes = root, most_bytes, 0
        self._counted: dict[str, tuple[int, int]] = {}  # Time and size, by the path without its extension.
        self._oldest_first: list[tuple[int, str]] = []  # A heap, which may still name uncounted clips.
        for _ in self._survey():
            pass
        self._round = self._survey()

    def count(self, clip: Path) -> None:
        self._check(str(clip.with_suffix("")))

    def surplus(self, new_bytes: int) -> list[Path]:
        """The oldest clips, which must go if so much more is to fit. They are no longer counted."""
        if len(list(islice(self._round, CHECKED_PER_CLIP))) < CHECKED_PER_CLIP:
            self._round = self._survey()
        found = []
        while self._oldest_first and self._n_bytes + new_bytes > self._most_bytes:
            time, stem = heapq.heappop(self._oldest_first)
            self._check(stem)  # It may have been reviewed a moment ago.
            if stem in self._counted and self._counted[stem][0] == time:
                self._n_bytes -= self._counted.pop(stem)[1]
                found.append(Path(f"{stem}.wav"))
        return found

    def _survey(self) -> Iterator[None]:
        """One round of the folder, with a pause after each file. It clears what a killed listener left."""
        unseen = set(self._counted)
        for folder, names in files_by_folder(self._root):
            prefix = f"{folder}{os.sep}"
            for name in names:
                if is_partial(name):
                    remove_if_abandoned(folder / name)
                elif name.endswith(DECISION) and CLIP_NAME.fullmatch(f"{name.removesuffix(DECISION)}.wav"):
                    stem = prefix + name.removesuffix(DECISION)
                    unseen.discard(stem)
                    self._check(stem)
                yield
        for stem in unseen:
            self._check(stem)
            yield

    def _check(self, stem: str) -> None:
        before = self._counted.pop(stem, None)
        self._n_bytes -= before[1] if before else 0
        if not os.access(stem + DECISION, os.F_OK) or os.access(stem + REVIEW, os.F_OK):
            return
        try:
            status = os.stat(f"{stem}.wav")  # noqa: PTH116
        except OSError as failure:
            if isinstance(failure, FileNotFoundError):  # The decision is written before its clip.
                remove_if_abandoned(Path(stem + DECISION))
            return
        self._counted[stem] = status.st_mtime_ns, status.st_size
        self._n_bytes += status.st_size
        if self._counted[stem] != before:
            heapq.heappush(self._oldest_first, (status.st_mtime_ns, stem))
