"""Cutting a stream at the dips in its loudness, which needs no silence: a word stands out from talk too."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# A stroke ends where the sound has stayed this far below its peak for this long. The closure of a stop
# consonant is mostly shorter.
DIP, DIP_FRAMES = 10 ** (-9 / 10), 10
EDGE = 10 ** (-13 / 10)  # It begins and ends with the frames that come this near its peak.
PEAK_FRAMES = 8  # Its level is the mean of so many, so that a click in talk does not outweigh a word.
LONGEST_FRAMES = 300
SHORTEST_FRAMES = 2


class Stroke(NamedTuple):
    """A syllable, or several with no deep dip between them. Frames count from the start of the stream."""

    start_frame: int
    end_frame: int
    level: float

    @classmethod
    def joined(cls, strokes: Sequence[Stroke]) -> Stroke:
        return cls(strokes[0].start_frame, strokes[-1].end_frame, max(stroke.level for stroke in strokes))

    @property
    def n_frames(self) -> int:
        return self.end_frame - self.start_frame

    def gap_to(self, other: Stroke) -> int:
        return max(other.start_frame - self.end_frame, self.start_frame - other.end_frame)


class StrokeFinder:
    def __init__(self, first_frame: int = 0) -> None:
        self.frame = first_frame - 1
        """The latest that it was given."""
        self._loudness: list[float] = []  # Of each frame since the last stroke, from the first with sound.
        self._peak, self._n_below, self._is_clear = 0.0, 0, False

    @property
    def open_level(self) -> float:
        """The peak of the stroke that has begun and not yet ended, or zero."""
        return self._peak

    def open_strokes(self) -> list[Stroke]:
        """That stroke, if there is one, as far as it has come."""
        if not self._peak:
            return []
        first_loud = next(i for i, value in enumerate(self._loudness) if value >= EDGE * self._peak)
        return [
            Stroke(
                self.frame + 1 - len(self._loudness) + first_loud, self.frame + 1 - self._n_below, self._peak
            )
        ]

    def step(self, loudness: float, is_clear: bool) -> list[Stroke]:
        """Take a frame's loudness above the noise, and whether it clearly stands out."""
        self.frame += 1
        if not loudness and not self._loudness:
            return []
        self._loudness.append(loudness)
        self._is_clear |= is_clear
        if loudness > self._peak:
            self._peak = loudness
            return self._split_off_weaker_start()
        self._n_below = self._n_below + 1 if loudness < DIP * self._peak else 0
        if self._n_below >= DIP_FRAMES:
            return self._close(len(self._loudness) - self._n_below)
        return self._close(len(self._loudness)) if len(self._loudness) > LONGEST_FRAMES else []

    def _split_off_weaker_start(self) -> list[Stroke]:
        """What went before a louder sound is a stroke of its own, if it all lies a dip below it."""
        self._n_below = 0
        first_loud = next(i for i, value in enumerate(self._loudness) if value >= DIP * self._peak)
        if first_loud < 2 * DIP_FRAMES:
            return []
        earlier = self._loudness[first_loud - DIP_FRAMES : first_loud]
        return self._close(first_loud - DIP_FRAMES + int(np.argmin(earlier)))

    def _close(self, n_frames: int) -> list[Stroke]:
        first = self.frame + 1 - len(self._loudness)
        loudness, rest = np.array(self._loudness[:n_frames]), self._loudness[n_frames:]
        was_clear = self._is_clear
        # The fading end of this stroke is not the start of the next, but a rise after it is.
        self._loudness = rest[int(np.argmin(rest)) :] if any(rest) else []
        self._peak, self._n_below = max(self._loudness, default=0.0), 0
        if not self._peak:
            self._loudness, self._is_clear = [], False
        near_peak = np.flatnonzero(loudness > EDGE * loudness.max())
        if not was_clear or len(near_peak) < SHORTEST_FRAMES:
            return []
        level = float(np.convolve(loudness, np.ones(PEAK_FRAMES)).max()) / PEAK_FRAMES
        return [Stroke(first + int(near_peak[0]), first + int(near_peak[-1]) + 1, level)]
