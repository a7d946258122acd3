"""What all the streams of one command share: the present setup and mode, the actions and the saved clips."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Self

from asr.actions import FIRST_MODE, Action, Performer, Program, Said
from asr.control.reloading import Reloader
from asr.control.report import Report
from asr.control.setups import Choices, ListenerOf, Setup
from asr.control.trying_out import advice_only_for_new_files, try_out
from asr.recording import Decision, DetectionStore, RecentSound

logger = logging.getLogger(__name__)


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
        self._reloader = Reloader(choices, partial(try_out, listeners))
        self._mode, self._lock = FIRST_MODE, threading.RLock()

    @property
    def setup(self) -> Setup:
        return self._reloader.setup

    @property
    def mode(self) -> str:
        """It outlasts a change of the file, unless that has no such mode."""
        with self._lock:
            if self._mode not in self.setup.actions.modes:
                self._switch_to(FIRST_MODE)
            return self._mode

    @property
    def ignores_microphone(self) -> bool:
        return self._performer.is_playing

    @contextmanager
    def running(self) -> Iterator[Self]:
        """Inside this, replaced files are taken up. Leaving it waits for the actions."""
        with self._performer, self._reloader.watching(), advice_only_for_new_files():
            yield self

    def act_on(self, report: Report, setup: Setup) -> Report:
        """Returns it with its values, or rejected if it belongs to another mode. A wake word always wakes."""
        if report.kind == "rejected":
            return report
        with self._lock:
            action = setup.actions.find(report.text, mode := self.mode)
            if action and action.switch_to:
                self._switch_to(action.switch_to)
        is_waking = report.kind == "wake" or (report.spotted and setup.choices.takes_commands)
        if not (action or is_waking) and (mode != FIRST_MODE or setup.actions.in_any_mode(report.text)):
            return replace(report, kind="rejected", reason=f"not a command in the mode {mode!r}")
        values = action.values_in(report.text) if action else {}
        said = Said(report.text, report.confidence, report.tags, values)
        if action:
            self._performer.perform(action, said)
        if self._run and report.kind == "command":
            self._performer.perform(Action(report.text, self._run), said)
        return replace(report, values=values)

    def _switch_to(self, mode: str) -> None:
        if mode != self._mode:
            self._mode = mode
            logger.info(f"Now in the mode {mode!r}.")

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
