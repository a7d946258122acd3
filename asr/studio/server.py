"""Serving the app on a socket until it is time to stop."""

import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import uvicorn
from fastapi import FastAPI

MESSAGE_BYTES = 1 << 20


def run(app: FastAPI, listener: socket.socket, should_stop: Callable[[], bool] | None = None) -> None:
    """Without `should_stop`, uvicorn takes the signals, though only once its loop has begun."""
    config = uvicorn.Config(app, log_level="warning", ws_max_size=MESSAGE_BYTES, timeout_graceful_shutdown=3)
    server = uvicorn.Server(config) if should_stop is None else _StoppableServer(config, should_stop)
    server.run([listener])


class _StoppableServer(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, should_stop: Callable[[], bool]) -> None:
        super().__init__(config)
        self._should_stop = should_stop

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield

    async def on_tick(self, counter: int) -> bool:
        return await super().on_tick(counter) or self._should_stop()
