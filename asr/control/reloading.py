"""Keeping a setup in step with its files."""

import logging
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from asr.control.setups import Choices, Setup
from asr.errors import Error
from asr.support.watching import Changes

logger = logging.getLogger(__name__)


class Reloader:
    """A bad file at the start is an error. Later, it is reported and what it replaced stays in use."""

    def __init__(self, choices: Choices, check: Callable[[Setup], object]) -> None:
        """`check` raises Error for a setup that will not do, such as one that has lost the wake word."""
        self._choices, self._check = choices, check
        self._changes = Changes(filter(None, [*choices.model_files, choices.actions]))
        self._waiting: list[Path] = []  # Model files that have changed and are not yet in use.
        self.setup = Setup.of_models(choices).with_actions_read()
        check(self.setup)

    def watching(self) -> AbstractContextManager[None]:
        return self._changes.reported_to(self.take_up)

    def take_up(self, changed: Collection[Path]) -> None:
        """Models and actions are tried together and then in turn, so that neither holds up the other."""
        choices, setup = self._choices, self.setup
        taken: list[Path] = []
        self._waiting = [path for path in choices.model_files if path in changed or path in self._waiting]
        # The old actions may be all that is wrong with a model, and the new ones may need its words.
        if self._waiting and choices.actions in changed:
            with suppress(Exception):  # Each file's fault is reported when that file changes, below.
                setup = self._checked(Setup.of_models(choices).with_actions_read())
                taken, self._waiting = self._waiting, []
        if model_files := [path for path in self._waiting if path in changed]:
            with _keeping_the_old(model_files):
                setup = self._checked(replace(Setup.of_models(choices), actions=setup.actions))
                taken, self._waiting = self._waiting, []
        # An unchanged file is read again for a new model, whose words it may have been waiting for.
        if choices.actions and (choices.actions in changed or taken):
            with _keeping_the_old([choices.actions]):
                setup = self._checked(setup.with_actions_read())
                taken += [choices.actions] if choices.actions in changed else []
        self.setup = setup
        if taken:
            logger.info(f"Took up the new {_listed(taken)}.")

    def _checked(self, setup: Setup) -> Setup:
        self._check(setup)
        return setup


@contextmanager
def _keeping_the_old(files: list[Path]) -> Iterator[None]:
    try:
        yield
    except Exception as failure:  # Whatever a file holds, listening must go on.
        # As text: the exception itself would tie this frame, and so the old model, into a cycle.
        cause = str(failure) if isinstance(failure, Error) else repr(failure)
        logger.warning(f"keeping the old {_listed(files)}: {cause}")


def _listed(files: list[Path]) -> str:
    return " and ".join(map(str, dict.fromkeys(files)))
