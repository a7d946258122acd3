"""A live stream to the utterances in it, at the model's rate."""

from collections.abc import Callable
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np

from asr import limits
from asr.acoustic import Model
from asr.audio import Audio, AudioStream, Chunk, Converter, peak_db
from asr.audio.endpoints import Endpointer, Utterance
from asr.audio.samples import checked_rate
from asr.decoding.matching import match_spectra
from asr.decoding.recognition import result_of
from asr.decoding.results import Result
from asr.decoding.scanning import scanner_for
from asr.decoding.streams import heard_by
from asr.errors import AudioError
from asr.features import FRAME_SECONDS, Spectra, spectra_of
from asr.features.spectrum import N_FINE_BANDS, bandwidth_of

Found = TypeVar("Found")

WORD_PAUSE, PHRASE_PAUSE = 0.3, 0.7  # Seconds of quiet that end one.
LONGEST_WORD, LONGEST_PHRASE = 3.0, 20.0  # Seconds; a longer sound is talk or noise.
FAINT_DB = -45.0  # A fainter sound was hardly meant as a word.


def working_rate(model: Model, sample_rate: float) -> int:
    return min(model.sample_rate, bandwidth_of(checked_rate(sample_rate)).sample_rate)


class Segmenter:
    """Cuts out what may be one word, or one phrase. Longer sounds, and scraps of talk, are dropped."""

    def __init__(self, model: Model, sample_rate: float, phrases: bool = False) -> None:
        rate = working_rate(model, sample_rate)
        slowest_word = 2 * FRAME_SECONDS * float(model.word_models.usual_lengths.max())
        pause = PHRASE_PAUSE if phrases else WORD_PAUSE
        longest = LONGEST_PHRASE if phrases else max(LONGEST_WORD, slowest_word)
        self._phrases = phrases
        self._converter = Converter(sample_rate, rate)
        self._endpointer = Endpointer(rate, pause=pause, longest=longest)

    def push(self, chunk: Chunk) -> list[Utterance]:
        return self._kept(self._endpointer.push(self._converter.push(chunk)))

    def flush(self) -> list[Utterance]:
        return self._kept(self._endpointer.push(self._converter.flush()) + self._endpointer.flush())

    def _kept(self, utterances: list[Utterance]) -> list[Utterance]:
        return [u for u in utterances if not u.cut_off and (self._phrases or not u.within_talk)]


class UtteranceListener(Generic[Found]):
    """Whatever `judge` accepts of each utterance. Times count from `offset_seconds` before the stream."""

    def __init__(
        self, segmenter: Segmenter, judge: Callable[[Utterance], Found | None], offset_seconds: float = 0
    ) -> None:
        self._segmenter, self._judge, self._offset = segmenter, judge, offset_seconds

    def push(self, chunk: Chunk) -> list[Found]:
        return self._accepted(self._segmenter.push(chunk))

    def flush(self) -> list[Found]:
        return self._accepted(self._segmenter.flush())

    def _accepted(self, utterances: list[Utterance]) -> list[Found]:
        verdicts = (self._judge(replace(u, offset=u.offset + self._offset)) for u in utterances)
        return [verdict for verdict in verdicts if verdict is not None]


def recognize_utterance(model: Model, utterance: Utterance, threshold: float | None = None) -> Result:
    """Times count from the start of the stream."""
    return result_of(model, match_spectra(model, spectra_of(utterance.audio)), threshold, utterance.offset)


def next_word(model: Model, stream: AudioStream) -> Audio:
    """The next utterance that is a taught word or is clearly meant: a rustle is not worth an answer."""
    for utterance in heard_by(Segmenter(model, stream.sample_rate), stream.chunks):
        if peak_db(utterance.audio) > FAINT_DB or recognize_utterance(model, utterance).word is not None:
            return utterance.audio
    raise AudioError("the audio ended before any word was heard")


def warm_up(model: Model) -> None:
    """Load or compile the kernels now, so that the first word is not kept waiting."""
    match_spectra(model, _any_sound(model))


def warm_up_spotting(model: Model) -> None:
    warm_up(model)
    scanner_for(model, [0]).push(_any_sound(model))


def _any_sound(model: Model) -> Spectra:
    sound = np.zeros((4 * limits.WORD_STATES, N_FINE_BANDS), np.float32)
    sound[len(sound) // 4 : -len(sound) // 4] = 1
    return Spectra(sound[:, : model.n_bands], sound)
