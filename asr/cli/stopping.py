"""Ending a command that runs until it is told to stop."""

import signal
from collections.abc import Awaitable, Iterator
from contextlib import contextmanager, suppress


@contextmanager
def until_stopped() -> Iterator[None]:
    """Ctrl-C and SIGTERM, which service managers send, both end what is inside as a success."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        signal.signal(signal.SIGTERM, previous)


async def cancelled_by_signals(work: Awaitable[None]) -> None:
    """An exception from a signal handler can be lost in an event loop, so the loop takes the signals."""
    import asyncio

    task = asyncio.ensure_future(work)
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:  # A background job is not to hear Ctrl-C.
            with suppress(NotImplementedError):  # On Windows, asyncio's own answer to Ctrl-C remains.
                asyncio.get_running_loop().add_signal_handler(number, task.cancel)
    with suppress(asyncio.CancelledError):
        await task
