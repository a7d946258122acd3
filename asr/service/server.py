"""Connections, and the bounds that keep one client from harming the others.

The `wyoming` package reads and writes the events. Its own server is not used, because it waits
for ever and reads as many bytes as a header asks for.
"""

import asyncio
import logging
import socket
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, nullcontext, suppress
from typing import NamedTuple, cast
from urllib.parse import urlsplit

from wyoming.error import Error as ErrorEvent
from wyoming.event import Event, async_read_event, async_write_event

from asr.errors import Error, UsageError
from asr.service.conversation import Conversation, Service

logger = logging.getLogger(__name__)

HEADER_BYTES = 1 << 16
PART_BYTES = 1 << 22  # An event's data, or its payload.
IDLE_SECONDS = 60.0
# A wake stream has no idle limit, since a muted satellite sends nothing for hours. TCP's probes tell it
# from one that has lost its power.
KEEPALIVE = {"TCP_KEEPIDLE": 60, "TCP_KEEPINTVL": 20, "TCP_KEEPCNT": 6}
PARTING_SECONDS = 2.0
MOST_CLIENTS = 100
STOP_LOOK_SECONDS = 0.1


class Address(NamedTuple):
    host: str
    port: int


def address_of(uri: str) -> Address:
    with suppress(ValueError):
        parts = urlsplit(uri)
        if parts.scheme == "tcp" and parts.hostname and parts.port is not None:
            return Address(parts.hostname, parts.port)
    raise UsageError(f"{uri!r} is not an address like tcp://127.0.0.1:10300")


class _BoundedReader:
    """As much of a stream reader as `async_read_event` uses."""

    def __init__(self, reader: asyncio.StreamReader) -> None:
        self._reader, self.readline = reader, reader.readline

    async def readexactly(self, size: int) -> bytes:
        if size > PART_BYTES:
            raise Error(f"an event is larger than the limit of {PART_BYTES >> 20} MB")
        async with asyncio.timeout(IDLE_SECONDS):
            return await self._reader.readexactly(size)


class Server:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._clients: set[asyncio.Task[None]] = set()

    async def start(self, listener: socket.socket) -> asyncio.Server:
        return await asyncio.start_server(self._welcome, sock=listener, limit=HEADER_BYTES)

    async def run(
        self, listener: socket.socket, announce: bool = False, should_stop: Callable[[], bool] = lambda: False
    ) -> None:
        server = await self.start(listener)
        try:
            async with _announcement(listener) if announce else nullcontext():
                while not should_stop():
                    await asyncio.sleep(STOP_LOOK_SECONDS)
        finally:
            server.close()  # `serve_forever` would go on to wait for the clients, which may never leave.

    def _welcome(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._clients) >= MOST_CLIENTS:
            logger.warning(f"refused a client, since {MOST_CLIENTS} are connected")
            writer.transport.abort()
            return
        task = asyncio.create_task(self._attend(reader, writer))
        self._clients.add(task)
        task.add_done_callback(self._clients.discard)

    async def _attend(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            with suppress(OSError, EOFError):  # The client vanished or stalled; a timeout is an OSError.
                try:
                    await self._converse(reader, writer)
                except Error as error:
                    logger.warning(f"dropped a client: {error}")
                    await _send(ErrorEvent(str(error)).event(), writer)
                await _part(reader, writer)
        finally:
            writer.transport.abort()

    async def _converse(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        _set_up(writer.get_extra_info("socket"))
        host, *_ = writer.get_extra_info("peername") or [""]
        logger.info(f"{host}: connected")
        conversation = Conversation(self._service, host)
        # The next event is read only after this one is answered, so a fast sender waits in its own buffer.
        while event := await _receive(reader, None if conversation.awaits_wake_word else IDLE_SECONDS):
            for reply in await asyncio.to_thread(conversation.answer, event):
                await _send(reply, writer)


def _announcement(listener: socket.socket) -> AbstractAsyncContextManager[None]:
    from asr.service.discovery import announced  # Only --zeroconf needs that library.

    return announced(*listener.getsockname()[:2])


def _set_up(connection: socket.socket) -> None:
    # An event is written in parts, and the second would wait 40 ms for the first to be acknowledged.
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in KEEPALIVE.items():
        if hasattr(socket, name):  # Not every system has each.
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


async def _receive(reader: asyncio.StreamReader, patience_seconds: float | None) -> Event | None:
    """None when the client has finished."""
    # The package gives None for some malformed events, and raises one of these for the others.
    with suppress(AttributeError, KeyError, TypeError, RecursionError):
        async with asyncio.timeout(patience_seconds):
            event = await async_read_event(cast(asyncio.StreamReader, _BoundedReader(reader)))
        if event is None and reader.at_eof():
            return None
        if event is not None and isinstance(event.data, dict):
            return event
    raise Error("what it sent is not a Wyoming event")


async def _send(event: Event, writer: asyncio.StreamWriter) -> None:
    try:
        async with asyncio.timeout(IDLE_SECONDS):
            await async_write_event(event, writer)
    except UnicodeEncodeError:
        raise Error("the text to send back is not valid Unicode") from None


async def _part(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    """Closing with unread input resets the connection, and the last reply could be lost."""
    writer.write_eof()
    async with asyncio.timeout(PARTING_SECONDS):
        while await reader.read(HEADER_BYTES):
            pass
        writer.close()
        await writer.wait_closed()
