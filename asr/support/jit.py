"""The one way this package compiles a loop."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])
logger = logging.getLogger(__name__)


def kernel(function: Function) -> Function:
    """Compile on first use, without the interpreter lock, and keep the machine code on disk.

    Numba caches beside the source or, where that is read-only, in the user's cache folder.
    A product and a sum may fuse into one instruction; infinities and NaN keep their meaning.
    """
    compiled: Any = numba.njit(nogil=True, error_model="numpy", fastmath={"contract"})(function)
    with suppress(RuntimeError):  # No folder at all can be written.
        compiled._cache = _DispensableCache(function)  # noqa: SLF001 - as `cache=True` does
    return cast(Function, compiled)


class _DispensableCache(FunctionCache):
    """Numba's own lets a full disk or a damaged file fail whichever call was the first to need a kernel."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling raises errors of every type.
            self._forget()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception as failure:
            self._forget()  # The index is written first, and may now name the code of an older source.
            _warn_once(self.cache_path, getattr(failure, "strerror", None) or "the cache is damaged")

    def _forget(self) -> None:
        with suppress(OSError):
            self.flush()


@cache
def _warn_once(folder: str, cause: str) -> None:
    logger.warning(f"{folder}: cannot keep compiled code here: {cause}; each start will compile it again")


@cache
def _announce_once() -> None:
    logger.info("Compiling for this machine. This takes a few seconds, on the first run only.")


class _Announcer(event.Listener):
    def on_start(self, compilation: event.Event) -> None:
        if str(compilation.data["dispatcher"].py_func.__module__).startswith("asr."):
            _announce_once()

    def on_end(self, compilation: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())
