"""One word from a clip's mel power."""

from numbers import Real

import numpy as np
from numpy.typing import NDArray

from asr.errors import UsageError
from asr.features import FRAME_SECONDS, frames_of, with_bands
from asr.words.confidence import logistic
from asr.words.extent import FAINTEST_POWER, SHORTEST_WORD, word_span
from asr.words.model import Model
from asr.words.results import Alternative, Result
from asr.words.scoring import Match, best_match, state_scores

NOTHING = Result(word=None, best=None, confidence=0.0, start=None, end=None, alternatives=())
SURROUNDINGS, LONGEST_SOUND = 100, 600  # Frames scored around the loudest sound, and of it.


def match_power(model: Model, power: NDArray, word: int | None = None) -> Match | None:
    """The best word, or else `word`, with a state for every frame; None if there is nothing to score."""
    if power.max() < FAINTEST_POWER or len(power) < SHORTEST_WORD:
        return None
    frames = frames_of(with_bands(power, model.n_bands))
    start, end = word_span(power, frames) if len(power) > 2 * SURROUNDINGS else (0, len(power))
    first, last = max(0, start - SURROUNDINGS), min(end, start + LONGEST_SOUND) + SURROUNDINGS
    # The loudness of the rest is moved to the end, where it still counts as sound outside the word.
    loudness = np.concatenate([frames.loudness[first:], frames.loudness[:first]])
    near = frames._replace(features=frames.features[first:last], loudness=loudness)
    scores = state_scores(model.word_models, near)
    log_likelihoods = model.word_models.log_likelihoods(scores)
    match = best_match(model.word_models, near, scores, log_likelihoods, model.log_priors, word)
    if match is None:
        return None
    states = np.zeros(len(power), np.int64)
    states[first:last] = match.states
    return match._replace(states=states)


def result_of(model: Model, match: Match | None, threshold: float | None = None, offset: float = 0) -> Result:
    threshold = threshold_of(model, threshold)
    if match is None:
        return NOTHING
    joint = match.log_likelihoods + model.log_priors
    probabilities = model.calibration.probabilities(joint).tolist()
    log_likelihoods = match.log_likelihoods.tolist()
    alternatives = tuple(
        Alternative(model.words[word], probabilities[word], log_likelihoods[word])
        for word in np.argsort(-joint, kind="stable").tolist()
        if log_likelihoods[word] > -np.inf
    )
    best, confidence = model.words[match.best], float(logistic(model.calibration.log_odds(match.evidence)))
    start, end = seconds_of(*match.span, offset, len(match.states))
    return Result(best if confidence >= threshold else None, best, confidence, start, end, alternatives)


def recognize_power(model: Model, power: NDArray, threshold: float | None = None) -> Result:
    return result_of(model, match_power(model, power), threshold)


def threshold_of(model: Model, given: float | None) -> float:
    if given is not None and not (isinstance(given, Real) and 0 <= given <= 1):
        raise UsageError("the threshold must lie between 0 and 1")
    return model.calibration.threshold if given is None else given


def seconds_of(start: int, end: int, offset: float, n_frames: int) -> tuple[float, float]:
    """The last frame is centred on the end of the audio, so no time lies beyond it."""
    return round(offset + start * FRAME_SECONDS, 3), round(offset + min(end, n_frames - 1) * FRAME_SECONDS, 3)
