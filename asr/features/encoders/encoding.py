"""Sound in steps of 40 ms, as an encoder gives it, and which of those steps count as speech."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.features.extent import Span
from asr.features.series import stretches_of

STEP_FRAMES = 4
SYLLABLE_STEPS, LEAST_WEIGHT = 3, 0.1
SPEECH_EXPONENT, SOUND_EXPONENT = 0.2, 0.7  # Of the loudness.


class Encoding(NamedTuple):
    """Each has a row for each step."""

    steps: NDArray
    """Their numbers."""
    vectors: NDArray
    """The direction is the sound, and the length, up to one, says how sure that is."""
    foreground: NDArray
    """The chance that it is speech, and by the nearest speaker."""
    loudness: NDArray
    weights: NDArray
    """How much it counts, up to one: by that chance, and a little less if it is soft."""

    @classmethod
    def of(cls, steps: NDArray, vectors: NDArray, foreground: NDArray, loudness: NDArray) -> "Encoding":
        share, has_speech = _of_the_greatest(loudness), _holds_speech(foreground)
        # Where nothing sounds like speech, loudness decides, so that a hiss or a pop can be a word.
        weights = (
            np.square(foreground) * (share + 1e-4) ** SPEECH_EXPONENT if has_speech else share**SOUND_EXPONENT
        )
        return cls(steps, vectors, foreground, loudness, _of_the_greatest(weights))

    @classmethod
    def of_sure(cls, directions: NDArray) -> "Encoding":
        """Clean speech."""
        return cls.of(np.arange(len(directions)), directions, *np.ones((2, len(directions))))

    @property
    def has_speech(self) -> bool:
        return _holds_speech(self.foreground)

    @property
    def sureness(self) -> NDArray:
        return np.sqrt(np.square(self.vectors).sum(axis=1))

    def is_speech(self, least_weight: float = LEAST_WEIGHT) -> NDArray:
        return self.weights >= least_weight

    def speech(self, least_weight: float = LEAST_WEIGHT) -> "Encoding":
        """The steps that count. So a pause, or another sound beside speech, leaves no trace."""
        return self.part(self.is_speech(least_weight))

    def part(self, rows: slice | NDArray) -> "Encoding":
        return Encoding(*(column[rows] for column in self))


def frames_of_steps(steps: NDArray) -> Span:
    """From the first to the last."""
    return Span(STEP_FRAMES * int(steps[0]), STEP_FRAMES * (int(steps[-1]) + 1))


def _holds_speech(foreground: NDArray) -> bool:
    """For a syllable on end. A chirp or a squeak may pass for speech at a step here and there."""
    return any(len(run) >= SYLLABLE_STEPS for run in stretches_of(np.flatnonzero(foreground > 0.5)))


def _of_the_greatest(values: NDArray) -> NDArray:
    return (values + 1e-30) / (values.max(initial=0) + 1e-30)
