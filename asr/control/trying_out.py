"""Running a setup's listeners once, so that its faults and advice come before any stream uses it."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from asr.control.setups import ListenerOf, Setup
from asr.decoding import Listener
from asr.support import watching

_TRIAL_RATE = 16_000


def try_out(listeners: Iterable[ListenerOf], setup: Setup) -> None:
    """This also loads or compiles their kernels, so that the first word is not kept waiting."""
    sweep = np.sin(np.square(np.linspace(0, 70, _TRIAL_RATE // 2, dtype=np.float32)))
    for listener_of in listeners:
        if listener := listener_of(setup, _TRIAL_RATE):
            list(listener.events_in([np.pad(0.3 * sweep, _TRIAL_RATE // 2)]))


@contextmanager
def advice_only_for_new_files() -> Iterator[None]:
    """A listener gives advice on its model as it is made, which each stream would repeat."""

    def is_of_a_trial(record: logging.LogRecord) -> bool:
        return record.threadName == watching.THREAD_NAME

    logger = logging.getLogger(Listener.__module__)
    logger.addFilter(is_of_a_trial)
    try:
        yield
    finally:
        logger.removeFilter(is_of_a_trial)
