"""Hearing one command in a stream that does not say where it ends."""

import numpy as np

from asr.audio import Samples
from asr.decoding import Event, Listener

# Of silence before the stream, which may begin inside the command. It would pass for the room's noise.
LEAD_SECONDS = 0.5
PATIENCE_SECONDS = 3.0  # After a sound that was no command: it may have been the satellite's chime.
WAIT_SECONDS = 10.0  # For a command to begin.
LONGEST_SECONDS = 15.0  # Home Assistant's own limit, which it lifts for a service that finds the end itself.


class Command:
    """The first thing that `listener` accepts."""

    def __init__(self, sample_rate: int, listener: Listener) -> None:
        self._rate, self._listener = sample_rate, listener
        self._seconds, self._deadline = 0.0, WAIT_SECONDS
        listener.push(np.zeros(round(LEAD_SECONDS * sample_rate), np.float32))

    def push(self, samples: Samples) -> str | None:
        """The text, once the command is over. It is empty if there was none."""
        self._seconds += len(samples) / self._rate
        if (text := self._text_of(self._listener.push(samples))) is not None:
            return text
        is_over = self._seconds >= (self._deadline if self._listener.is_idle else LONGEST_SECONDS)
        return self.stop() if is_over else None

    def stop(self) -> str:
        return self._text_of(self._listener.flush()) or ""

    def _text_of(self, events: list[Event]) -> str | None:
        for _, verdict in events:
            if verdict.is_accepted:
                return verdict.text
            self._deadline = min(verdict.words[-1].end - LEAD_SECONDS + PATIENCE_SECONDS, LONGEST_SECONDS)
        return None
