"""What all the streams of one command share."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from asr.actions import Action, Performer, Program, Said
from asr.control.reloading import Reloader
from asr.control.setups import Choices, Setup
from asr.decoding import Listener
from asr.recording import Decision, DetectionStore, RecentSound
from asr.support import watching

if TYPE_CHECKING:
    from asr.control.following import Report

ListenerOf = Callable[[Setup, int], Listener | None]
"""Makes a listener for a sample rate, unless the setup has nothing for this stream to listen for."""

_TRIAL_RATE = 16_000


class Control:
    def __init__(
        self,
        choices: Choices,
        *listeners: ListenerOf,
        save: Path | None = None,
        run: Program | None = None,
        live: bool = True,
    ) -> None:
        """A setup is used only once it has run each of `listeners`. `run` is started for every command."""
        self._store = None if save is None else DetectionStore(save)
        self._run, self._performer = run, Performer(live)
        self._reloader = Reloader(choices, partial(_try_out, listeners))

    @property
    def setup(self) -> Setup:
        return self._reloader.setup

    @contextmanager
    def running(self) -> Iterator[Self]:
        """Inside this, replaced files are taken up. Leaving it waits for the actions."""
        with self._performer, self._reloader.watching(), _advice_only_for_new_files():
            yield self

    def act_on(self, report: Report, setup: Setup) -> None:
        if report.kind == "rejected":
            return
        said = Said(report.text, report.confidence, report.tags)
        if action := setup.actions.find(report.text):
            self._performer.perform(action, said)
        if self._run and report.kind == "command":
            self._performer.perform(Action(report.text, self._run), said)

    def keep(self, report: Report, sound: RecentSound) -> None:
        if self._store:
            accepted = report.kind != "rejected"
            decision = Decision(
                report.text,
                accepted,
                report.confidence,
                report.start,
                report.end,
                report.spotted,
                report.reason,
            )
            self._store.keep_from(decision, sound)


@contextmanager
def _advice_only_for_new_files() -> Iterator[None]:
    """A listener gives advice on its model as it is made, which each stream would repeat."""

    def is_of_a_trial(record: logging.LogRecord) -> bool:
        return record.threadName == watching.THREAD_NAME

    logger = logging.getLogger(Listener.__module__)
    logger.addFilter(is_of_a_trial)
    try:
        yield
    finally:
        logger.removeFilter(is_of_a_trial)


def _try_out(listeners: Iterable[ListenerOf], setup: Setup) -> None:
    """This also loads or compiles their kernels, so that the first word is not kept waiting."""
    sweep = np.sin(np.square(np.linspace(0, 70, _TRIAL_RATE // 2, dtype=np.float32)))
    for listener_of in listeners:
        if listener := listener_of(setup, _TRIAL_RATE):
            list(listener.events_in([np.pad(0.3 * sweep, _TRIAL_RATE // 2)]))
