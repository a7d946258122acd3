"""A stretch of audio together with its mel power, which is all that the analysis of a word starts from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asr.audio import Audio
from asr.features.extent import Span
from asr.features.spectrum import FRAME_SECONDS, for_analysis, mel_power


@dataclass(frozen=True, eq=False)
class Sound:
    audio: Audio
    """At 8 or 16 kHz."""
    power: NDArray
    """Shape (frames, bands)."""

    @classmethod
    def of(cls, audio: Audio) -> Sound:
        audio = for_analysis(audio)
        return cls(audio, mel_power(audio))

    @property
    def n_frames(self) -> int:
        return len(self.power)

    def part(self, span: Span) -> Sound:
        start, end = max(span.start_frame, 0), span.end_frame
        samples = self.audio.samples[start * self._hop : end * self._hop]
        return Sound(Audio(samples, self.audio.sample_rate), self.power[start:end])

    def of_frames(self, frames: NDArray) -> Sound:
        """Only these, in order."""
        if len(frames) == self.n_frames:
            return self
        samples = np.pad(self.audio.samples, (0, self._hop))[: self.n_frames * self._hop]
        kept = samples.reshape(-1, self._hop)[frames].ravel()
        return Sound(Audio(kept, self.audio.sample_rate), self.power[frames])

    def audio_within(self, sample_rate: int) -> Audio:
        """Without the treble that a model of that rate never heard."""
        return self.audio.resampled(min(sample_rate, self.audio.sample_rate))

    @property
    def _hop(self) -> int:
        return round(FRAME_SECONDS * self.audio.sample_rate)
