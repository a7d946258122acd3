"""What all the streams of one command share: the present setup, the actions and the saved clips."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Self

from asr.actions import Action, Performer, Program, Said
from asr.control.reloading import Reloader
from asr.control.report import Report
from asr.control.setups import Choices, ListenerOf, Setup
from asr.control.trying_out import advice_only_for_new_files, try_out
from asr.recording import Decision, DetectionStore, RecentSound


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

    @property
    def setup(self) -> Setup:
        return self._reloader.setup

    @contextmanager
    def running(self) -> Iterator[Self]:
        """Inside this, replaced files are taken up. Leaving it waits for the actions."""
        with self._performer, self._reloader.watching(), advice_only_for_new_files():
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
