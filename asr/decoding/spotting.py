"""Taught words wherever they fall in a stream. A first pass proposes each, and a second judges it."""

import logging
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from asr.acoustic import Model
from asr.audio import Chunk
from asr.decoding.confidence import logistic, spotting_log_odds, threshold_of
from asr.decoding.evidence import PlaceEvidence
from asr.decoding.matching import Match, match_spectra
from asr.decoding.results import Heard, Times
from asr.decoding.scanning import LAST_FRAMES, Candidate, scanner_for
from asr.errors import UsageError
from asr.features import Span, Spectra
from asr.features.pretrained import power_of
from asr.features.spectrum import N_FINE_BANDS
from asr.features.streaming import MOST_FRAMES, SpectraStream
from asr.support.recent import Recent
from asr.support.wording import some

logger = logging.getLogger(__name__)

MARGIN_FRAMES = 8  # Around a candidate, for the second pass. More would take in the neighbouring words.
SHORTEST_FRAMES, LONGEST_FRAMES = 4, 600
SHARED_FRAMES = 10  # A candidate that overlaps the last word by more is the same utterance.
# The sound before a word is measured between so many frames ahead of it, against its loudest frames.
FAR_BEFORE, JUST_BEFORE, LOUDEST_FRAMES, FAINTEST_BEFORE = 60, 5, 20, 0.01


class Spotter:
    """Finds `words`, or all of the model's, in constant memory."""

    def __init__(
        self,
        model: Model,
        sample_rate: float,
        words: Iterable[str] | None = None,
        threshold: float | None = None,
    ) -> None:
        self._model, self._threshold = model, threshold_of(model, threshold)
        self._wanted = numbers_of(model, words)
        if model.second_stream is None:
            logger.warning(
                f"this model has MFCCs alone, so it will miss words and invent others{_remedy(model)}"
            )
        self._stream, self._scanner = SpectraStream(sample_rate), scanner_for(model, self._wanted)
        n_kept = FAR_BEFORE + LONGEST_FRAMES + MOST_FRAMES + LAST_FRAMES
        self._power, self._fine = Recent(n_kept, self._stream.bandwidth.n_bands), Recent(n_kept, N_FINE_BANDS)
        self._last_end, self._n_frames = 0, 0
        self.highest_confidence = 0.0
        """Of any candidate in the latest chunk, accepted or not."""

    def push(self, chunk: Chunk) -> list[Heard]:
        return self._heard_in(self._stream.push(chunk, self._scanner.frames_wanted()), is_sound=True)

    def flush(self) -> list[Heard]:
        return self._heard_in(self._stream.flush(LAST_FRAMES), is_sound=False)

    def _heard_in(self, blocks: Iterator[Spectra], is_sound: bool) -> list[Heard]:
        self.highest_confidence = 0.0
        found: list[Heard] = []
        for spectra in blocks:
            self._power.append(spectra.power)
            self._fine.append(spectra.fine)
            self._n_frames += is_sound * len(spectra.power)
            found += filter(None, map(self._judged, self._scanner.push(spectra)))
        return found

    def _judged(self, candidate: Candidate) -> Heard | None:
        if candidate.span.start_frame < self._last_end - SHARED_FRAMES:
            return None
        match = second_pass(self._model, self._power, self._fine, candidate.span)
        if match is None or match.best not in self._wanted:
            return None
        log_odds = spotting_log_odds(self._model, match.evidence, place_of(candidate, self._fine))
        confidence = round(float(logistic(log_odds)), 3)
        self.highest_confidence = max(self.highest_confidence, confidence)
        if confidence < self._threshold:
            return None
        self._last_end = candidate.span.end_frame
        times = Times.of(candidate.span, 0, self._n_frames + 1)
        return Heard(self._model.words[match.best], confidence, *times)


def _remedy(model: Model) -> str:
    takes = "takes of the word on its own" if model.is_of_sentences else "the same takes"
    return f"; for spotting, train again from {takes} with --pretrained"


def second_pass(model: Model, power: Recent, fine: Recent, span: Span) -> Match | None:
    if not SHORTEST_FRAMES <= span.n_frames <= LONGEST_FRAMES:
        return None
    first, last = max(0, span.start_frame - MARGIN_FRAMES), span.end_frame + MARGIN_FRAMES
    spectra = Spectra(power.between(first, last), fine.between(first, last))
    return match_spectra(model, spectra, Span(span.start_frame - first, span.end_frame - first))


def place_of(candidate: Candidate, fine: Recent) -> PlaceEvidence:
    start, end = candidate.span
    word = np.sort(power_of(fine.between(start, end)))[-LOUDEST_FRAMES:].mean()
    before = power_of(fine.between(start - FAR_BEFORE, start - JUST_BEFORE)).sum() / (
        FAR_BEFORE - JUST_BEFORE
    )
    return PlaceEvidence(candidate.gain, float(np.log(min(before / (word + 1e-30), 1) + FAINTEST_BEFORE)))


def numbers_of(model: Model, words: Iterable[str] | None) -> Sequence[int]:
    from asr.corpus import word_key  # Here, so that `asr recognize` does not wait for that package.

    numbers = {word_key(word): number for number, word in enumerate(model.words)}
    words = model.words if words is None else words
    wanted = list(words) if isinstance(words, Iterable) and not isinstance(words, str) else [words]
    if strangers := [word for word in wanted if not isinstance(word, str) or word_key(word) not in numbers]:
        raise UsageError(f"the model was not taught {some(strangers)}; it knows {some(model.words, 12)}")
    if not wanted:
        raise UsageError("name at least one word to spot")
    return sorted({numbers[word_key(word)] for word in wanted})
