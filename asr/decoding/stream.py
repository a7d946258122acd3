"""The last seconds of a live stream, as every search reads them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.audio import Audio, Samples
from asr.audio.endpoints import SOUND_DB, UTTERANCE_DB, decibels_above
from asr.audio.meter import Meter
from asr.features import FRAME_SECONDS, Sound, Span
from asr.support.recent import Recent

KEPT_FRAMES = 3_000  # More than the longest sentence, with its pauses.


class Levels(NamedTuple):
    """Each has a value for each frame."""

    power: NDArray
    loudness: NDArray
    """Above the room's noise, and zero where nothing stands out."""
    is_clear: NDArray


class Stream:
    """Frames count from its start. What a frame holds does not depend on how the samples came."""

    def __init__(self, sample_rate: int) -> None:
        self.sample_rate, self.hop = sample_rate, round(FRAME_SECONDS * sample_rate)
        self._meter = Meter(sample_rate, self.hop)
        self._samples, self._levels = Recent(KEPT_FRAMES * self.hop), Recent(KEPT_FRAMES, len(Levels._fields))
        self._n_metered, self._n_real = 0, np.inf

    @property
    def n_frames(self) -> int:
        """That have been measured. The meter's first row lies before the stream."""
        return max(self._levels.end - 1, 0)

    @property
    def n_unmeasured_frames(self) -> int:
        return (self._samples.end - self._n_metered) // self.hop

    def append(self, samples: Samples) -> None:
        self._samples.append(samples)

    def end(self, n_silent_frames: int) -> None:
        """Silence follows, so that every search comes to rest. It is no part of any clip."""
        self._n_real = min(self._n_real, self._samples.end)
        self.append(np.zeros(n_silent_frames * self.hop, np.float32))

    def measure(self) -> None:
        powers, floors = self._meter.measure(self._samples.between(self._n_metered, self._samples.end))
        self._n_metered, above = self._samples.end, decibels_above(powers, floors)
        loudness = np.maximum(powers - floors, 0).sum(axis=1) * (above > SOUND_DB)
        self._levels.append(np.column_stack([powers.sum(axis=1), loudness, above > UTTERANCE_DB]))

    def levels(self, span: Span) -> Levels:
        return Levels(*self._levels.between(max(span.start_frame, 0) + 1, span.end_frame + 1).T)

    def audio(self, span: Span) -> Audio:
        return Audio(
            self._samples.between(span.start_frame * self.hop, span.end_frame * self.hop), self.sample_rate
        )

    def sound(self, span: Span) -> Sound:
        end = int(min(span.end_frame * self.hop, self._n_real))
        return Sound.of(
            Audio(self._samples.between(span.start_frame * self.hop, end).copy(), self.sample_rate)
        )
