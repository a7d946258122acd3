"""One stream, through any number of listeners: each change of the files brings a new one."""

from collections.abc import Generator, Iterable, Iterator

import numpy as np

from asr.audio import Samples
from asr.control.control import Control
from asr.control.past import Past
from asr.control.report import Report
from asr.control.setups import ListenerOf, Setup
from asr.decoding import Event
from asr.recording import RecentSound

# A new listener first hears this much again, to learn the room, and whether a wake word has been said.
REPLAYED_SECONDS = 10.0
# A word that ended longer ago was the old listener's to report. Acting on it now would be late.
PENDING_SECONDS = 1.5
# An idle listener has finished with all but so much, which it may not have looked at yet.
UNSEEN_SECONDS = 0.5


class Follower:
    """Reports what is heard in mono samples, and acts on it. No change of files has a word judged twice."""

    def __init__(self, control: Control, sample_rate: int, listener_of: ListenerOf) -> None:
        self._control, self._rate, self._listener_of = control, sample_rate, listener_of
        self._setup = control.setup
        self._listener = listener_of(self._setup, sample_rate)
        self._sound, self._n_samples = RecentSound(sample_rate), 0
        self._offset_seconds, self._past = 0.0, Past()

    @property
    def seconds(self) -> float:
        return self._n_samples / self._rate

    @property
    def is_idle(self) -> bool:
        return self._listener is None or self._listener.is_idle

    def last_sound(self, seconds: float) -> Samples:
        return self._sound.last(seconds)

    def push(self, samples: Samples) -> Generator[Report, None, None]:
        if (setup := self._control.setup) is not self._setup:
            yield from self._reports(self._change_to(setup), stale_before=self.seconds - PENDING_SECONDS)
        if self._control.ignores_microphone:
            samples = np.zeros_like(samples)
        self._n_samples += len(samples)
        self._sound.append(samples)
        yield from self._reports(self._listener.push(samples) if self._listener else ())

    def flush(self) -> Generator[Report, None, None]:
        yield from self._reports(self._listener.flush() if self._listener else ())

    def _change_to(self, setup: Setup) -> list[Event]:
        """Returns what the new listener makes of the recent past."""
        self._past.settle(self.seconds - UNSEEN_SECONDS if self.is_idle else 0.0)
        self._setup, self._listener = setup, self._listener_of(setup, self._rate)
        replayed = self._sound.last(REPLAYED_SECONDS)
        self._offset_seconds = (self._n_samples - len(replayed)) / self._rate
        return self._listener.push(replayed) if self._listener else []

    def _reports(self, events: Iterable[Event], stale_before: float = 0.0) -> Iterator[Report]:
        for heard in (Report.of(event, self._offset_seconds) for event in events):
            if not self._past.admits(heard, is_stale=heard.end < stale_before):
                continue
            report = self._control.act_on(heard, self._setup)
            try:
                yield report
            finally:  # Last, since a disk may be slow; and also if the reader wants no more.
                if report.kind == heard.kind:  # A word of another mode is no mistake to review.
                    self._control.keep(report, self._sound)
