"""The microphones of PulseAudio and PipeWire, which PortAudio shows as a single device."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, Self

ROUTES = {"pulse": "PULSE_SOURCE", "pipewire": "PIPEWIRE_NODE"}
"""The devices that lead to a sound server, each with the variable that chooses its source."""
_CONNECT_SECONDS = 2


class Source(NamedTuple):
    id: str
    name: str
    """As the desktop's sound settings show it."""
    channels: int
    is_monitor: bool
    """It is no microphone, but gives what some speakers play."""


class SoundServer:
    """Where there is none, or it has gone, it has no sources."""

    def __init__(self) -> None:
        self.client: Any = None
        self.failures: tuple[type[Exception], ...] = ()
        with suppress(ImportError, OSError):  # It is installed on Linux alone, and needs libpulse.
            import pulsectl
            from pulsectl._pulsectl import LibPulse  # Its error escapes if the server dies during a call.

            self.failures = pulsectl.PulseError, pulsectl.PulseDisconnected, LibPulse.CallError
            self.client = pulsectl.Pulse("asr", connect=False)
            try:
                self.client.connect(timeout=_CONNECT_SECONDS)
            except self.failures:
                self.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        client, self.client = self.client, None
        if client is not None:
            client.close()

    def sources(self) -> list[Source]:
        return list(map(_described, self._listed("source_list")))

    def source_in_use(self) -> Source | None:
        """What this process records from. A server moves a recording elsewhere when its source goes."""
        ours = {
            recording.source
            for recording in self._listed("source_output_list")
            if recording.proplist.get("application.process.id") == str(os.getpid())
        }
        found = (source for source in self._listed("source_list") if source.index in ours)
        return next(map(_described, found), None)

    def _listed(self, query: str) -> list[Any]:
        with suppress(*self.failures):
            return getattr(self.client, query)() if self.client else []
        return []


def _described(source: Any) -> Source:
    return Source(source.name, source.description, source.channel_count, bool(source.monitor_of_sink_name))


@contextmanager
def choosing(source: str | None) -> Iterator[None]:
    """A recording that starts inside this comes from `source`."""
    before = {name: os.environ.get(name) for name in ROUTES.values() if source}
    os.environ.update(dict.fromkeys(before, source or ""))
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
