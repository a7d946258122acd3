"""Publishing to an MQTT broker, through paho-mqtt.

Each message has a connection of its own. A lasting one can die unnoticed, and what was written to it
is then delivered minutes later, when the network returns. A broker that has just answered is there.
"""

import os
import secrets
import socket
import struct
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import unquote, urlsplit

from asr.actions.variables import Said
from asr.errors import Error

PASSWORD_VARIABLE = "ASR_MQTT_PASSWORD"
ANSWER_SECONDS = 3

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_TOPIC_BYTES = 65_535


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    tls: bool
    user: str | None

    @classmethod
    def of_url(cls, url: str) -> Self:
        with suppress(ValueError):
            parts = urlsplit(url.strip())
            if parts.password is not None:
                raise Error(f"a password does not belong in this file; set {PASSWORD_VARIABLE} to it")
            if parts.scheme in _PORTS and parts.hostname and parts.path in ("", "/"):
                user = unquote(parts.username) if parts.username else None
                return cls(parts.hostname, parts.port or _PORTS[parts.scheme], parts.scheme == "mqtts", user)
        raise Error("the url must be like mqtt://localhost or mqtts://user@host:8883")

    def __str__(self) -> str:
        return f"the MQTT broker at {self.host}, port {self.port}"

    def check(self) -> None:
        with self.connection():
            pass

    @contextmanager
    def connection(self) -> Iterator[Any]:
        """A client that the broker has accepted."""
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion

        # A broker may refuse an empty name or one of over 23 letters, and drops a client whose name is taken.
        name = f"asr{secrets.token_hex(10)}"
        client, answers = Client(CallbackAPIVersion.VERSION2, name, reconnect_on_failure=False), []
        client.on_connect = lambda _client, _data, _flags, reason, _properties: answers.append(reason)
        client.connect_timeout = ANSWER_SECONDS
        if self.user:
            client.username_pw_set(self.user, os.environ.get(PASSWORD_VARIABLE))
        try:
            if self.tls:
                client.tls_set()
            client.connect(self.host, self.port, keepalive=2 * ANSWER_SECONDS)
            _wait(client, lambda: bool(answers))
            if answers[0].is_failure:
                remedy = f"give the user in the url, and the password in {PASSWORD_VARIABLE}"
                raise Error(f"{self} refuses us ({answers[0]}); {remedy}")
            yield client
            client.disconnect()
        except (OSError, ValueError) as failure:  # A host's name that cannot be encoded is a ValueError.
            cause = getattr(failure, "strerror", None) or failure
            raise Error(f"{self} cannot be reached ({cause})") from failure
        finally:
            _abandon(client.socket())


@dataclass(frozen=True)
class Message:
    broker: Broker
    topic: str
    payload: str
    retain: bool = False

    def publish(self, said: Said, is_late: Callable[[], bool]) -> None:
        topic, payload = checked_topic(said.filled(self.topic)), said.payload(self.payload)
        with self.broker.connection() as client:
            if is_late():
                raise Error(f"{self.broker} answered too late")
            _wait(client, client.publish(topic, payload, qos=1, retain=self.retain).is_published)


def checked_topic(topic: str) -> str:
    if not 0 < len(topic.encode()) <= _TOPIC_BYTES or set(topic) & set("+#") or not topic.isprintable():
        raise Error(f"{topic[:60]!r} is no topic to publish to; it must be a name without + or #")
    return topic


def _wait(client: Any, is_done: Callable[[], bool]) -> None:
    deadline = time.monotonic() + ANSWER_SECONDS
    while not is_done():
        if time.monotonic() > deadline:
            raise TimeoutError("it does not answer")
        if client.loop(timeout=0.1) and not is_done():
            raise ConnectionError("it closed the connection")


def _abandon(connection: Any) -> None:
    """Close without lingering, or the system would go on trying to deliver what is unsent."""
    if connection is not None:
        with suppress(OSError), connection:
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
