"""A clip's MFCC scores, and each word's path through them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.acoustic import Model
from asr.acoustic.state_scores import spread_of, state_scores
from asr.features import (
    FAINTEST_POWER,
    SHORTEST_WORD_FRAMES,
    Frames,
    Sound,
    Span,
    background_of,
    frames_of,
    frames_to_keep,
    with_bands,
    word_span,
)


@dataclass(frozen=True)
class ScoringOptions:
    longest_frames: int = 600
    surrounding_frames: int = 100
    """Only so much of a long clip is scored, which bounds time and memory."""
    least_weight: float = 0.3
    """Of a frame that the background covers. However badly it fits, it says little of the word."""
    deepest: tuple[float, float] = (0.17, 1.9)
    """How far below the best state a score can lie in a covered frame and in a clear one, in spreads."""


OPTIONS = ScoringOptions()


@dataclass(frozen=True, eq=False)
class ScoredClip:
    model: Model
    kept: NDArray
    """The frames of the clip that make `sound`. The others lie far from the word, or in a pause."""
    sound: Sound
    frames: Frames
    background: float
    spread: float
    scores: NDArray
    log_likelihoods: NDArray

    @classmethod
    def of(cls, model: Model, clip: Sound, first_frame: int = 0) -> Self | None:
        """From that frame on. None if there is nothing to score, or too little for any word."""
        clip = clip.part(Span(first_frame, clip.n_frames))
        if is_empty(clip):
            return None
        kept = _frames_around_the_word(with_bands(clip.power, model.n_bands))
        sound = clip.of_frames(kept)
        frames = model.word_models.frames_of(with_bands(sound.power, model.n_bands))
        scores = state_scores(model.word_models, frames)
        background, spread = background_of(frames), spread_of(scores, frames.loudness)
        if model.encoder_states:  # Without one, the likelihoods are the textbook's.
            scores = _masked(scores, frames.loudness, background, spread)
        log_likelihoods = model.word_models.log_likelihoods(scores)
        if log_likelihoods.max() == -np.inf:
            return None
        return cls(model, first_frame + kept, sound, frames, background, spread, scores, log_likelihoods)

    def path_of(self, word: int) -> NDArray:
        """The state of each frame. Silence is 0."""
        graph = self.model.word_models.recognition_graphs[word]
        return graph.emits[hmm.viterbi(graph, self.scores).states]


def is_empty(clip: Sound) -> bool:
    return clip.n_frames < SHORTEST_WORD_FRAMES or clip.power.max() < FAINTEST_POWER


def _frames_around_the_word(power: NDArray) -> NDArray:
    frames, reach = frames_of(power), OPTIONS.surrounding_frames
    kept = frames_to_keep(power, frames)
    if len(kept) <= 2 * reach:
        return kept
    start, end = word_span(power, frames)
    return kept[(start - reach <= kept) & (kept < min(end, start + OPTIONS.longest_frames) + reach)]


def _masked(scores: NDArray, loudness: NDArray, background: float, spread: float) -> NDArray:
    """Draw each frame's scores toward its best one, as far as the background covers it."""
    level = loudness[:, None] + 1e-4  # The silence around a clean word stays trusted.
    clear, best = level / (level + background), scores.max(axis=1, keepdims=True)
    deepest = spread * np.interp(clear**2, (0, 1), OPTIONS.deepest)
    return best - np.minimum(best - scores, deepest) * np.interp(clear, (0, 1), (OPTIONS.least_weight, 1))
