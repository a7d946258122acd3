"""The first pass of spotting: keywords against a filler, along sound that has no endpoints."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from asr.acoustic import SHARPNESS, Model, SecondStream, side_by_side
from asr.decoding.keywords import KeywordSearch
from asr.decoding.scored_clip import spread_of
from asr.features import Span, Spectra, with_bands
from asr.features.pretrained import RunningEmbedder, word_followed_by
from asr.features.streaming import BLOCK_FRAMES
from asr.hmm.spotting import Endings, RunningViterbi
from asr.support.recent import Recent

LAST_FRAMES = 50  # Of silence after the sound, which a word at its very end needs to be seen whole.
LEAST_COSINE = 0.3  # The second pass would refuse any less.
# A word's cosine is above this for some 0.3 s before its answer is due. Until then the network may wait
# for more frames at a time, which halves its cost and delays nothing.
STIRRING_COSINE, IDLE_FRAMES = 0.2, 4 * BLOCK_FRAMES
# For MFCCs the filler lies this far below the best state, and a word must beat it by so much, in spreads.
FILLER_GAP, LEAST_GAIN = 0.3, 0.05
STRANGEST = 0.35  # That best state is taken to lie no further than this below the usual score.
WINDOW_FRAMES = 120  # MFCCs are levelled over this much of the past,
UNSETTLED_FRAMES = 8  # and the slopes of the last few frames are not yet known.
QUIET = 0.003  # Of the loudest in the window: no word is sought in sound below this.


class Candidate(NamedTuple):
    span: Span
    gain: float
    """Over the filler. With a second stream it is a mean cosine."""


class Scanner(Protocol):
    def push(self, spectra: Spectra) -> list[Candidate]: ...

    def frames_wanted(self) -> int:
        """How many may gather before the next push."""


def scanner_for(model: Model, words: Sequence[int]) -> Scanner:
    stream = model.second_stream
    return _MfccScanner(model, words) if stream is None else _StreamScanner(stream, words)


class _Peak(NamedTuple):
    first_step: int
    last_step: int
    gain: float


class _Peaks:
    """The steps at which the best keyword's gain is higher than for `hold` steps before and after.

    `units` has what each keyword's score is divided by.
    """

    def __init__(self, units: NDArray, least_gain: float, hold: int) -> None:
        self._units, self._least_gain, self._hold = units, least_gain, hold
        self._step = 0
        self._rising: _Peak | None = None
        self._last_gain = 0.0

    def push(self, endings: Endings) -> list[_Peak]:
        gains, found = endings.log_scores / self._units, []
        for part, gain, starts in zip(
            gains.argmax(axis=1).tolist(), gains.max(axis=1).tolist(), endings.first_frames, strict=True
        ):
            if gain > max(self._least_gain, self._rising.gain if self._rising else self._last_gain):
                self._rising = _Peak(int(starts[part]), self._step, gain)
            elif self._rising and self._step - self._rising.last_step >= self._hold:
                found.append(self._rising)
                self._rising = None
            self._step, self._last_gain = self._step + 1, gain
        return found

    def may_come_soon(self, least_gain: float) -> bool:
        return self._rising is not None or self._last_gain > least_gain


class _StreamScanner:
    def __init__(self, stream: SecondStream, words: Sequence[int]) -> None:
        directions = [stream.running_directions(word) for word in words]
        self._embedder, self._search = RunningEmbedder(), KeywordSearch(directions)
        self._peaks = _Peaks(np.ones(len(words)), LEAST_COSINE, hold=2)

    def push(self, spectra: Spectra) -> list[Candidate]:
        peaks = self._peaks.push(self._search.push(self._embedder.push(spectra.fine)))
        return [Candidate(word_followed_by(p.first_step, p.last_step), p.gain) for p in peaks]

    def frames_wanted(self) -> int:
        return BLOCK_FRAMES if self._peaks.may_come_soon(STIRRING_COSINE) else IDLE_FRAMES


class _MfccScanner:
    """For models with no second stream. Their filler is the best state of all, less a margin."""

    def __init__(self, model: Model, words: Sequence[int]) -> None:
        self._model, models = model, model.word_models
        self._search = RunningViterbi(*side_by_side([models.word_graph(word) for word in words]))
        self._peaks = _Peaks(SHARPNESS * models.usual_lengths[list(words)], LEAST_GAIN, hold=12)
        self._power = Recent(WINDOW_FRAMES, model.n_bands)

    def push(self, spectra: Spectra) -> list[Candidate]:
        power, peaks = with_bands(spectra.power, self._model.n_bands), []
        for first in range(0, len(power), BLOCK_FRAMES):
            self._power.append(power[first : first + BLOCK_FRAMES])
            if self._power.end % (2 * BLOCK_FRAMES) == 0:
                peaks += self._peaks.push(self._search.push(SHARPNESS * self._gains(2 * BLOCK_FRAMES)))
        return [Candidate(Span(p.first_step, p.last_step + 1), p.gain) for p in peaks]

    def frames_wanted(self) -> int:
        return BLOCK_FRAMES

    def _gains(self, n_new: int) -> NDArray:
        models, calibration, end = self._model.word_models, self._model.calibration, self._power.end
        frames = models.frames_of(self._power.between(end - WINDOW_FRAMES, end))
        recent = slice(-n_new - 2 * UNSETTLED_FRAMES, None)
        settled = slice(-n_new - UNSETTLED_FRAMES, -UNSETTLED_FRAMES)
        scores, loudness = (
            models.emissions.log_scores(frames.features[recent])[settled],
            frames.loudness[settled],
        )
        spread, best = spread_of(scores, loudness), scores.max(axis=1, keepdims=True)
        if not self._model.is_first_version:  # Those store no usual score.
            best = np.maximum(best, calibration.usual_score - STRANGEST * spread)
        gains = np.maximum((scores - best) / spread + FILLER_GAP, -1)
        return np.where(loudness[:, None] < QUIET, np.minimum(gains, 0), gains)
