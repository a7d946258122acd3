"""Ending a command that runs until it is told to stop."""

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

# A launcher may pass on a Ctrl-C that the terminal has sent already. A later one is the user insisting.
ECHO_SECONDS = 1.0


@contextmanager
def until_stopped() -> Iterator[None]:
    """Ctrl-C and SIGTERM, which service managers send, both end what is inside as a success."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        signal.signal(signal.SIGTERM, previous)


@contextmanager
def signals_noted() -> Iterator[Callable[[], bool]]:
    """Gives a test of whether to stop. An exception from a signal would leave an event loop half made."""
    first_at: float | None = None

    def note(number: int, _: object) -> None:
        nonlocal first_at
        if first_at is None:
            first_at = time.monotonic()
        elif time.monotonic() - first_at > ECHO_SECONDS:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

    # A background job is not to hear Ctrl-C.
    heard = [n for n in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(n) != signal.SIG_IGN]
    previous = {number: signal.signal(number, note) for number in heard}
    try:
        yield lambda: first_at is not None
    finally:
        if first_at is None:  # Otherwise the program is ending, and may yet have to wait for its threads.
            for number, handler in previous.items():
                signal.signal(number, handler)
