"""Doing actions beside the listening, which never waits for one."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple, Self

from asr.actions import keys
from asr.actions.action import Action
from asr.actions.programs import Program
from asr.actions.variables import Said
from asr.errors import Error

logger = logging.getLogger(__name__)

MOST_PROGRAMS = 32
LATE_SECONDS = 3.0  # By then the user has said it again, or done it by hand.
PARTING_SECONDS = 2.0
ECHO_SECONDS = 0.4  # For the last of a reply to leave the speakers, die away and be recorded.

_LATE = "dropped rather than done late, since earlier actions have not finished"


class _Job(NamedTuple):
    text: str
    work: Callable[[], None]
    is_late: Callable[[], bool]


class _Lane:
    """Jobs start in order, so many at once. Its threads, unlike an executor's, do not hold up an exit."""

    def __init__(self, width: int, patience: float) -> None:
        self._width, self._patience, self._n_workers = width, patience, 0
        self._waiting: deque[_Job] = deque()
        self._changed = threading.Condition()

    def add(self, job: _Job) -> None:
        with self._changed:
            self._waiting.append(job)
            if self._n_workers < self._width:
                threading.Thread(target=self._work, daemon=True).start()
                self._n_workers += 1
            elif self._patience < math.inf:  # The jobs before it may never end.
                timer = threading.Timer(self._patience, self._give_up, [job])
                timer.daemon = True
                timer.start()

    def finish(self, seconds: float | None) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._n_workers, seconds)
            left, self._waiting = self._waiting, deque()
        for job in left:
            _report(job, "dropped, since listening was stopped before its turn")

    def _give_up(self, job: _Job) -> None:
        with self._changed:
            if job not in self._waiting:
                return
            self._waiting.remove(job)
        _report(job, _LATE)

    def _work(self) -> None:
        while job := self._next():
            try:
                _report(job, _LATE) if job.is_late() else job.work()
            except Exception as failure:  # Whatever one action does, the next must still be tried.
                _report(job, str(failure) if isinstance(failure, Error) else repr(failure))

    def _next(self) -> _Job | None:
        with self._changed:
            if self._waiting:
                return self._waiting.popleft()
            self._n_workers -= 1
            self._changed.notify_all()
            return None


def _report(job: _Job, trouble: str) -> None:
    with suppress(Exception):  # A log that cannot be written must not end the lane's only thread.
        logger.warning(f"{job.text}: {trouble}")


class Performer:
    """On leaving it waits for what it began, but only briefly if it was interrupted."""

    def __init__(self, live: bool = True) -> None:
        """The words of a recording come faster than they were said, and none of them is ever late."""
        self._patience = LATE_SECONDS if live else math.inf
        self._programs, self._keys, self._messages = (
            _Lane(width, self._patience) for width in (MOST_PROGRAMS, 1, 1)
        )
        self._is_live, self._playing, self._quiet_at = live, list[Said](), 0.0

    @property
    def is_playing(self) -> bool:
        """Whether the microphone may hold the sound of a program that asked for it to be ignored."""
        return self._is_live and (bool(self._playing) or time.monotonic() < self._quiet_at)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        is_interrupted = failure is not None and issubclass(failure, KeyboardInterrupt)
        deadline = time.monotonic() + PARTING_SECONDS
        for lane in (self._keys, self._messages, self._programs):
            lane.finish(deadline - time.monotonic() if is_interrupted else None)

    def perform(self, action: Action, said: Said) -> None:
        deadline = time.monotonic() + self._patience

        def is_late() -> bool:
            return time.monotonic() > deadline

        def add(lane: _Lane, work: Callable[..., None], *arguments: object) -> None:
            lane.add(_Job(said.text, partial(work, *arguments), is_late))

        if action.keys or action.typed:
            add(self._keys, keys.press, action.keys, said.filled(action.typed))
        if action.message:
            add(self._messages, action.message.publish, said, is_late)
        if action.program and action.ignores_microphone:
            add(self._programs, self._play, action.program, said)
        elif action.program:
            add(self._programs, action.program.run, said)

    def _play(self, program: Program, said: Said) -> None:
        self._playing.append(said)
        try:
            program.run(said)
        finally:
            self._quiet_at = time.monotonic() + ECHO_SECONDS
            self._playing.remove(said)
