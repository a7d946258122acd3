"""What the streaming search runs along: each state's gain over the filler, at each step with sound."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from asr.acoustic import EncoderStates, Model, WordModels
from asr.acoustic.state_scores import spread_of
from asr.features import Span, mel_power, with_bands
from asr.features.encoders import STEP_FRAMES, Encoding, frames_of_steps
from asr.features.stream import SpeechStream

CONTEXT_FRAMES = 100, 6  # MFCCs are levelled over so much before their steps, and need so much after.
WORST_GAIN = -1.0


@dataclass(frozen=True)
class StepOptions:
    filler: float = 0.25
    """Below that of a clip, since a stream's vectors cannot know what follows them."""


OPTIONS = StepOptions()


class StepScorer(Protocol):
    @property
    def sizes(self) -> NDArray:
        """Of each word: a state for each step that it usually lasts."""

    def gains(self, stream: SpeechStream, steps: Encoding) -> NDArray:
        """Shape (steps, states)."""


def scorer_for(model: Model) -> StepScorer:
    if model.encoder_states:
        return EncoderScorer(model.encoder_states, model.encoder_states.sizes[: len(model.words)])
    return MfccScorer(model)


@dataclass(frozen=True, eq=False)
class EncoderScorer:
    states: EncoderStates
    sizes: NDArray

    def gains(self, stream: SpeechStream, steps: Encoding) -> NDArray:
        return self.states.step_gains(steps, slice(self.sizes.sum()), OPTIONS.filler)


class MfccScorer:
    """In spreads. The filler lies halfway between the best state and the middle one."""

    def __init__(self, model: Model) -> None:
        chains = [_usual_path(model.word_models, word) for word in range(len(model.words))]
        self._model, self._states = model, np.concatenate(chains)
        self.sizes = np.array(list(map(len, chains)))

    def gains(self, stream: SpeechStream, steps: Encoding) -> NDArray:
        models, (start, end) = self._model.word_models, frames_of_steps(steps.steps)
        first, last = max(start - CONTEXT_FRAMES[0], 0), end + CONTEXT_FRAMES[1]
        frames = models.frames_of(with_bands(mel_power(stream.audio(Span(first, last))), self._model.n_bands))
        own = (steps.steps[:, None] * STEP_FRAMES + np.arange(STEP_FRAMES) - first).clip(
            0, len(frames.features) - 1
        )
        early = max(own.min() - CONTEXT_FRAMES[1], 0)  # A network also looks at the frames around.
        scores = models.emissions.log_scores(frames.features[early:])[own.ravel() - early]
        filler = (scores.max(axis=1) + np.median(scores, axis=1))[:, None] / 2
        gains = (scores[:, self._states] - filler) / spread_of(scores, frames.loudness[own.ravel()])
        return np.maximum(gains, WORST_GAIN).reshape(*own.shape, -1).mean(axis=1)


def _usual_path(models: WordModels, word: int) -> NDArray:
    """The state in the middle of each step."""
    states = max(models.chains[word], key=lambda chain: chain.log_probability).states
    ends = np.cumsum(1 / (1 - models.stay[states]))
    return states[np.searchsorted(ends, np.arange(min(STEP_FRAMES, ends[-1]) / 2, ends[-1], STEP_FRAMES))]
