"""Hearing one command in a stream that does not say where it ends."""

import logging
from collections.abc import Generator
from contextlib import closing

import numpy as np

from asr.audio import Samples
from asr.control import Follower, Report

logger = logging.getLogger(__name__)

# Of silence before the stream, which may begin inside the command. It would pass for the room's noise.
LEAD_SECONDS = 0.5
PATIENCE_SECONDS = 3.0  # After a sound that was no command: it may have been the satellite's chime.
WAIT_SECONDS = 10.0  # For a command to begin.
LONGEST_SECONDS = 15.0  # Home Assistant's own limit, which it lifts for a service that finds the end itself.


class Command:
    """The first thing that `follower` accepts."""

    def __init__(self, sample_rate: int, follower: Follower, host: str) -> None:
        self._follower, self._host = follower, host
        self._deadline, self._heard_something = WAIT_SECONDS, False
        self._text_of(follower.push(np.zeros(round(LEAD_SECONDS * sample_rate), np.float32)))

    def push(self, samples: Samples) -> str | None:
        """The text, once the command is over. It is empty if there was none."""
        if (text := self._text_of(self._follower.push(samples))) is not None:
            return text
        limit = self._deadline if self._follower.is_idle else LONGEST_SECONDS
        return self.stop() if self._follower.seconds - LEAD_SECONDS >= limit else None

    def stop(self) -> str:
        text = self._text_of(self._follower.flush())
        if not self._heard_something:
            logger.info(f"{self._host}: no command was heard")
        return text or ""

    def _text_of(self, reports: Generator[Report, None, None]) -> str | None:
        with closing(reports):  # Nothing after the first command is acted on.
            for report in reports:
                self._heard_something = True
                logger.info(f"{self._host}: {report}")
                if report.kind == "command":
                    return report.text
                self._deadline = min(report.end - LEAD_SECONDS + PATIENCE_SECONDS, LONGEST_SECONDS)
        return None
