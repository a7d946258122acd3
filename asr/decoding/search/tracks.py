"""What the keyword search runs along: each state's gain over a filler, at each step of a stream."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from asr.acoustic import EncoderStates, Model
from asr.audio import Audio
from asr.decoding.scores import spread_of
from asr.features import mel_power, with_bands
from asr.features.encoders.interface import Lags

BLOCK_FRAMES = 24  # Fewer at a time would cost more in calls than in arithmetic; more would delay a word.


class Track(Protocol):
    sizes: list[int]
    """Of each word: a state for each step that it usually lasts."""
    step_frames: int
    lags: Lags
    least_gain: float

    def gains(self, block: Audio) -> NDArray:
        """Shape (steps, states)."""


def track_for(model: Model, words: Sequence[int]) -> Track:
    return EncoderTrack(model.encoders[0], words) if model.encoders else MfccTrack(model, words)


class EncoderTrack:
    """Gains are cosines. The filler is ordinary speech, which scores zero."""

    def __init__(self, states: EncoderStates, words: Sequence[int]) -> None:
        encoder, chains = states.encoder, [states.directions[states.states_of(word)] for word in words]
        chains = [
            chain[encoder.lags.states] if len(chain[encoder.lags.states]) else chain for chain in chains
        ]
        self.sizes, self._directions = list(map(len, chains)), np.concatenate(chains)
        self.step_frames, self.lags, self.least_gain = encoder.step_frames, encoder.lags, encoder.least_gain
        self._vectors_of = encoder.running()

    def gains(self, block: Audio) -> NDArray:
        return self._vectors_of(block) @ self._directions.T


@dataclass(frozen=True)
class MfccTrackOptions:
    window_frames: int = 120
    unsettled_frames: int = 6
    """MFCCs are levelled over this much of the past, whose last few slopes are not yet known."""
    step_frames: int = 3
    least_gain: float = 0.06
    worst_gain: float = -1.0
    """In spreads."""


OPTIONS = MfccTrackOptions()


class MfccTrack:
    """For models with no encoder. The filler lies halfway between the best state and the middle one."""

    def __init__(self, model: Model, words: Sequence[int]) -> None:
        self._model, self._power = model, np.zeros((OPTIONS.window_frames, model.n_bands), np.float32)
        self.step_frames, self.least_gain = OPTIONS.step_frames, OPTIONS.least_gain
        self.lags = Lags(slice(None), OPTIONS.unsettled_frames + self.step_frames, OPTIONS.unsettled_frames)
        chains = [self._usual_path(word) for word in words]
        self.sizes, self._states = list(map(len, chains)), np.concatenate(chains)

    def gains(self, block: Audio) -> NDArray:
        models, new = self._model.word_models, with_bands(mel_power(block)[:-1], self._model.n_bands)
        self._power = np.concatenate([self._power[len(new) :], new])
        frames, settled = (
            models.frames_of(self._power),
            slice(-len(new) - OPTIONS.unsettled_frames, -OPTIONS.unsettled_frames),
        )
        # A network also looks at the frames around.
        scores = models.emissions.log_scores(frames.features[settled.start - OPTIONS.unsettled_frames :])[
            settled
        ]
        filler = (scores.max(axis=1) + np.median(scores, axis=1))[:, None] / 2
        gains = (scores[:, self._states] - filler) / spread_of(scores, frames.loudness[settled])
        return (
            np.maximum(gains, OPTIONS.worst_gain)
            .reshape(-1, self.step_frames, len(self._states))
            .mean(axis=1)
        )

    def _usual_path(self, word: int) -> NDArray:
        models = self._model.word_models
        states = max(models.chains[word], key=lambda chain: chain.log_probability).states
        ends = np.cumsum(1 / (1 - models.stay[states]))
        return states[
            np.searchsorted(ends, np.arange(min(self.step_frames, ends[-1]) / 2, ends[-1], self.step_frames))
        ]
