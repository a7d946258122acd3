"""The foreground speech around a word that no command explains, and how loud it is beside the word."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.features import Span
from asr.features.encoders import STEP_FRAMES, SYLLABLE_STEPS
from asr.features.series import stretches_of
from asr.features.stream import SpeechStream


@dataclass(frozen=True)
class NeighbourOptions:
    """Steps are of 40 ms, and levels are shares of the word's power."""

    sure: float = 0.93
    """The least chance of being speech. A held "uh" has less, and noise that swells about half."""
    near_steps: int = 16
    own_level: tuple[float, float] = (0.08, 0.5)
    above_talk: float = 4.0
    """Near speech is the speaker's own if it is so far above any recent, softer talk, within these levels."""
    echo_level: float = 0.01
    """Of near speech before it. A fainter sound is its echo, or a breath."""
    talk_steps: tuple[int, int] = (250, 35)
    """Recent talk lies between so many steps before the word. Running speech lasts longer than the second."""


OPTIONS = NeighbourOptions()


class Speech(NamedTuple):
    steps: NDArray
    levels: NDArray


class Neighbours:
    """Of one word. Speech before `first_step` and within the `explained` spans does not count."""

    def __init__(
        self, stream: SpeechStream, word: Span, explained: Sequence[Span] = (), first_step: int = 0
    ) -> None:
        self._start, self._end = _steps_of(word)
        steps = stream.steps_from(self._start - OPTIONS.talk_steps[0])
        power = _level(steps.loudness[(self._start <= steps.steps) & (steps.steps < self._end)]) + 1e-30
        self._steps, self._levels, self._foreground = steps.steps, steps.loudness / power, steps.foreground
        firsts, ends = np.reshape([_steps_of(span) for span in explained], (-1, 2)).T
        is_explained = ((firsts - 1 <= self._steps[:, None]) & (self._steps[:, None] <= ends)).any(axis=1)
        self._is_other = ~is_explained & (self._steps >= first_step)

    def before(self, n_steps: int = OPTIONS.near_steps) -> Speech:
        """A step is spared, since the word's edges are unsure."""
        return self._between(self._start - n_steps, self._start - 1, OPTIONS.sure)

    def after(self, n_steps: int) -> Speech:
        return self._between(self._end + 1, self._end + n_steps, OPTIONS.sure)

    def is_own(self, near: Speech) -> bool:
        """Whether it is loud enough to be by the one who said the word."""
        talk, (least, greatest) = _level(self._earlier(OPTIONS.sure).levels), OPTIONS.own_level
        bar = np.clip(OPTIONS.above_talk * talk, least, greatest) if talk < greatest else least
        return len(near.steps) >= SYLLABLE_STEPS and _level(near.levels) > bar

    @property
    def is_echo(self) -> bool:
        """Whether the word is only an echo, of a command too."""
        is_near = self._is_speech_between(self._start - OPTIONS.near_steps, self._start, OPTIONS.sure)
        return OPTIONS.echo_level * _level(self._levels[is_near]) > 1

    @property
    def is_in_talk(self) -> bool:
        """Whether there has lately been running speech, about as loud as the word. No "uh" lasts so long."""
        steps, levels = self._earlier(least_chance=0.5)
        runs = stretches_of(steps[levels > OPTIONS.own_level[0]], OPTIONS.near_steps // 2)
        is_running = any(run[-1] - run[0] > OPTIONS.talk_steps[1] for run in runs)
        return is_running and _level(levels) > OPTIONS.own_level[1]

    @property
    def is_over_talk(self) -> bool:
        """Whether there has lately been talk that is softer than the word."""
        steps, levels = self._earlier(OPTIONS.sure)
        return len(steps) > OPTIONS.near_steps and _level(levels) < OPTIONS.own_level[1]

    def _earlier(self, least_chance: float) -> Speech:
        longest, shortest = OPTIONS.talk_steps
        return self._between(self._start - longest, self._start - shortest, least_chance)

    def _between(self, start: int, end: int, least_chance: float) -> Speech:
        chosen = self._is_other & self._is_speech_between(start, end, least_chance)
        return Speech(self._steps[chosen], self._levels[chosen])

    def _is_speech_between(self, start: int, end: int, least_chance: float) -> NDArray:
        return (start <= self._steps) & (self._steps < end) & (self._foreground > least_chance)


def _steps_of(span: Span) -> tuple[int, int]:
    return span.start_frame // STEP_FRAMES, -(-span.end_frame // STEP_FRAMES)


def _level(loudness: NDArray) -> float:
    """Of the loudest syllable."""
    return float(np.sort(loudness)[-SYLLABLE_STEPS:].sum()) / SYLLABLE_STEPS
