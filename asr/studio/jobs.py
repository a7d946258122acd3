"""Long work, done beside the page's requests."""

import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

from asr.errors import Error, UsageError
from asr.support.progress import Progress

logger = logging.getLogger(__name__)

Work = Callable[[Progress], None]


@dataclass(frozen=True)
class Status:
    name: str | None = None
    running: bool = False
    stage: str = "Starting"
    done: float = 0.0
    error: str | None = None


class _Cancelled(Exception):
    pass


class Jobs:
    """One at a time, since each uses every core."""

    def __init__(self) -> None:
        self.status = Status()
        self._lock, self._cancelled = threading.Lock(), threading.Event()
        self._next: tuple[str, Work] | None = None
        self._thread: threading.Thread | None = None

    def start(self, name: str, work: Work) -> None:
        with self._lock:
            if self.status.running:
                raise UsageError("the studio is still busy; wait for it, or stop it")
            self._begin(name, work)

    def start_soon(self, name: str, work: Work) -> None:
        """Now, or once after the present job, which has already read the folder."""
        with self._lock:
            if self.status.running:
                self._next = name, work
            else:
                self._begin(name, work)

    def cancel(self) -> None:
        """Takes effect at the work's next report of progress."""
        with self._lock:
            self._next = None
            self._cancelled.set()

    def close(self) -> None:
        """Python aborts if it ends while a thread is inside the encoder, so the work is waited for."""
        self.cancel()
        if self._thread:
            self._thread.join()

    def _begin(self, name: str, work: Work) -> None:
        self._cancelled.clear()
        self.status, self._next = Status(name, running=True), None
        self._thread = threading.Thread(target=self._run, args=[work])
        self._thread.start()

    def _run(self, work: Work) -> None:
        error = None
        try:
            work(self._progress)
        except _Cancelled:
            pass
        except Error as failure:
            error = str(failure)
        except Exception as failure:  # A fault of ours, which must not leave the bar running for ever.
            logger.warning(error := f"{self.status.name} failed unexpectedly: {failure!r}")
        with self._lock:
            if self._next:
                self._begin(*self._next)
            else:
                self.status = replace(self.status, running=False, error=error)

    def _progress(self, stage: str, done: float) -> None:
        if self._cancelled.is_set():
            raise _Cancelled
        self.status = replace(self.status, stage=stage, done=float(done))
