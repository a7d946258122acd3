"""Whether every mode of a file can be reached, and left again."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from asr.actions.action import FIRST_MODE, Action
from asr.support.wording import nearest


class Fault(NamedTuple):
    table: int
    setting: str
    cause: str


def faults_of_modes(actions: Sequence[Action]) -> Iterator[Fault]:
    exits = {(mode, action.switch_to) for action in actions for mode in action.modes if action.switch_to}
    reached = {FIRST_MODE}
    while new := {target for mode, target in exits if mode in reached} - reached:
        reached |= new
    for number, action in enumerate(actions):
        for mode in action.modes:
            if mode not in reached:
                cause = f"the mode {mode!r} cannot be reached, since nothing that is heard switches to it"
                yield Fault(number, "modes", f"{cause}; the nearest is {nearest(mode, sorted(reached))!r}")
    left = {FIRST_MODE, *(mode for mode, target in exits if target != mode)}
    for number, action in enumerate(actions):
        if (entered := action.switch_to) and entered not in left:
            remedy = f'give a table modes = ["{entered}"] and switch_to = "{FIRST_MODE}"'
            yield Fault(number, "switch_to", f"the mode {entered!r} cannot be left; {remedy}")
