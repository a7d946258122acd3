"""The foreground speech around a word that no command explains, and how loud it is beside the word."""

from collections import deque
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
    def __init__(self, stream: SpeechStream, first_step: int) -> None:
        self._stream, self._first_step = stream, first_step
        self._explained: deque[Span] = deque(maxlen=OPTIONS.talk_steps[0] // SYLLABLE_STEPS)

    def explain(self, span: Span) -> None:
        self._explained.append(span)

    def is_echo(self, sound: Span) -> bool:
        start, _ = _steps_of(sound)
        steps = self._stream.steps_from(start - OPTIONS.near_steps)
        before = steps.loudness[(steps.steps < start) & (steps.foreground > OPTIONS.sure)]
        return self._level_of(sound) < OPTIONS.echo_level * _level(before)

    def before(self, word: Span, n_steps: int = OPTIONS.near_steps) -> Speech:
        """A step is spared, since the word's edges are unsure."""
        start, _ = _steps_of(word)
        return self._others(word, start - n_steps, start - 1)

    def after(self, word: Span, n_steps: int) -> Speech:
        _, end = _steps_of(word)
        return self._others(word, end + 1, end + n_steps)

    def is_own(self, word: Span, near: Speech) -> bool:
        """Whether it is loud enough to be by the one who said the word."""
        talk, (least, greatest) = _level(self._earlier(word).levels), OPTIONS.own_level
        bar = np.clip(OPTIONS.above_talk * talk, least, greatest) if talk < greatest else least
        return len(near.steps) >= SYLLABLE_STEPS and _level(near.levels) > bar

    def is_in_talk(self, word: Span) -> bool:
        """Whether there has lately been running speech, about as loud as the word."""
        steps, levels = self._earlier(word)
        runs = stretches_of(steps[levels > OPTIONS.own_level[0]], OPTIONS.near_steps // 2)
        return _level(levels) > OPTIONS.own_level[1] and any(
            run[-1] - run[0] > OPTIONS.talk_steps[1] for run in runs
        )

    def is_over_talk(self, word: Span) -> bool:
        """Whether there has lately been talk that is softer than the word."""
        steps, levels = self._earlier(word)
        return len(steps) > OPTIONS.near_steps and _level(levels) < OPTIONS.own_level[1]

    def _earlier(self, word: Span) -> Speech:
        start, _ = _steps_of(word)
        return self._others(word, *(start - back for back in OPTIONS.talk_steps))

    def _others(self, word: Span, start: int, end: int) -> Speech:
        steps = self._stream.steps_from(max(start, self._first_step))
        firsts, ends = np.reshape([_steps_of(span) for span in self._explained], (-1, 2)).T
        is_explained = ((firsts - 1 <= steps.steps[:, None]) & (steps.steps[:, None] <= ends)).any(axis=1)
        others = steps.part((steps.steps < end) & (steps.foreground > OPTIONS.sure) & ~is_explained)
        return Speech(others.steps, others.loudness / self._level_of(word))

    def _level_of(self, span: Span) -> float:
        start, end = _steps_of(span)
        steps = self._stream.steps_from(start)
        return _level(steps.loudness[steps.steps < end]) + 1e-30


def _steps_of(span: Span) -> tuple[int, int]:
    return span.start_frame // STEP_FRAMES, -(-span.end_frame // STEP_FRAMES)


def _level(loudness: NDArray) -> float:
    """Of the loudest syllable."""
    return float(np.sort(loudness)[-SYLLABLE_STEPS:].sum()) / SYLLABLE_STEPS
