"""Keeping PortAudio's and ALSA's notes to their programmers off the user's terminal."""

import ctypes
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache


@contextmanager
def c_libraries_hushed() -> Iterator[None]:
    """They print from their own threads and have no switch. Python does not write through C's `stderr`."""
    if platform.libc_ver()[0] != "glibc":  # Only there may that variable be set.
        yield
        return
    stderr = ctypes.c_void_p.in_dll(ctypes.CDLL(None), "stderr")
    before, stderr.value = stderr.value, _nowhere() or stderr.value
    try:
        yield
    finally:
        stderr.value = before


@cache
def _nowhere() -> int | None:
    """Never closed, since a thread may still be writing to it."""
    fopen = ctypes.CDLL(None).fopen
    fopen.restype = ctypes.c_void_p
    return fopen(os.devnull.encode(), b"we")
