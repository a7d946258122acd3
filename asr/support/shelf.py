"""Arrays that are too many for memory, kept in a nameless temporary file that goes with its last user."""

from __future__ import annotations

import tempfile
import weakref
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Shelf:
    def __init__(self, memory_bytes: int) -> None:
        """The first `memory_bytes` stay in memory."""
        self._room = memory_bytes
        self.file: IO[bytes] | None = None

    def put(self, array: NDArray) -> NDArray | Shelved:
        """The array itself while there is room in memory, or if there is none on disk."""
        self._room -= array.nbytes
        if self._room >= 0:
            return array
        try:
            if self.file is None:
                self.file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                weakref.finalize(self, self.file.close)
            offset = self.file.seek(0, 2)
            is_whole = self.file.write(array.tobytes()) == array.nbytes
        except OSError:
            return array
        return Shelved(self, offset, array.shape, array.dtype) if is_whole else array


class Shelved(NamedTuple):
    shelf: Shelf
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype

    def fetch(self) -> NDArray:
        """A mapping needs no file position, which threads and forked workers would share."""
        assert self.shelf.file is not None
        return np.array(np.memmap(self.shelf.file, self.dtype, "r", self.offset, self.shape))
