"""The public face: `train`, `load` and the `Recognizer` that they give.

Training code is imported only when it is used, so that recognition starts quickly.
"""

from __future__ import annotations

import io
import os
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from asr import inspection, limits
from asr.acoustic import Model, model_file
from asr.acoustic.description import description_of
from asr.audio import Audio, AudioSource, Chunk, as_audio
from asr.decoding import (
    Criteria,
    Heard,
    Listener,
    ListenFor,
    Result,
    Search,
    Transcript,
    WakeWord,
    recognize,
    transcribe,
)
from asr.decoding.search.cache import GraphCache
from asr.errors import UsageError
from asr.features import Sound
from asr.hmm import HMM
from asr.support.files import FilePath, Sources
from asr.support.progress import Progress, quietly

if TYPE_CHECKING:
    from asr.decoding.alignment import Alignment


def train(
    sources: Sources,
    *,
    kind: str = "continuous",
    training: str = "baum-welch",
    states: int | None = None,
    mixtures: int | None = None,
    codebook_size: int | None = None,
    priors: str | Mapping[str, float] = "uniform",
    durations: bool = False,
    cepstra: int = 13,
    deltas: int = 2,
    skips: bool = True,
    seed: int = 0,
    pretrained: bool | None = None,
    encoder: Sources = (),
    sentences: bool = False,
    lexicon: FilePath | None = None,
    noise: Sources = (),
    pattern: str | None = None,
    encoding: str | None = None,
    progress: Progress = quietly,
) -> Recognizer:
    """Learn the words in one or more folders or manifests. A size left as None is chosen from the data.

    kind: "continuous" ("chmm"), "discrete" ("dhmm"), "semi-continuous" or "hybrid".
    training: "baum-welch", "viterbi" or "mmi".
    priors: "uniform", "counted", or a weight for each word.
    durations: model how long each state lasts, instead of using a self-loop.
    cepstra, deltas: the MFCCs of a frame, and how many orders of their slopes follow them.
    skips: let a path jump over a state.
    pretrained: also hear words through an encoder; by default, for continuous and hybrid models.
    encoder: "whisper-base" (the default), "whisper-tiny" for a small machine, or a folder of their weights.
    sentences: each label is a transcript, whose words are taught.
    lexicon: pronunciations, as CMUdict or Kaldi lists them, to build words from phones. Implies `sentences`.
    noise: recordings, or folders of them, of the noise to expect.
    pattern: where paths hold the word and the speaker, such as "{speaker}/{word}/*".
    encoding: the code page of a manifest that is not Unicode.
    progress: called with the name of a stage and the share of it that is done.

    Skipped and doubtful takes are reported as warnings of the "asr" logger.
    """
    from asr.training import Settings, find_training_set
    from asr.training.from_sources import model_of_sentences, model_of_words

    encoders = (encoder,) if isinstance(encoder, str) or not isinstance(encoder, Iterable) else tuple(encoder)
    settings = Settings(
        kind,
        training,
        states,
        mixtures,
        codebook_size,
        priors,
        durations,
        seed,
        pretrained,
        encoders,
        cepstra,
        deltas,
        skips,
    )
    find = partial(
        find_training_set, sources, noise=noise, pattern=pattern, encoding=encoding, progress=progress
    )
    if lexicon is not None and (pretrained or encoders):
        raise UsageError(
            "an encoder knows a word by its takes, and a lexicon's words may have none; "
            "leave out --pretrained and --encoder, or train whole words with --sentences"
        )
    if sentences or lexicon is not None:
        return Recognizer(
            model_of_sentences(partial(find, sentences=True), settings, lexicon, encoding, progress)
        )
    return Recognizer(model_of_words(find(), settings, progress))


def load(path: FilePath) -> Recognizer:
    """Open a model file made by `Recognizer.save` or `asr train`."""
    return Recognizer(model_file.load(path))


class Recognizer:
    """Made by `asr.train` or `asr.load`. It never changes, so threads may share one.

    Audio is a file (its path, its bytes or the open file), or samples with their `sample_rate`: integers or
    floats, mono or not, or raw 16-bit bytes.
    A `threshold` is the least confidence to accept, in place of the model's own. With `known_voices`, only
    those who taught the model are accepted.
    """

    __module__ = "asr"  # A pickle names only this class, and holds the model file.

    def __init__(self, model: Model) -> None:
        self._model, self._graphs = model, GraphCache(model)

    def __getstate__(self) -> bytes:
        return model_file.to_bytes(self._model)

    def __setstate__(self, content: bytes) -> None:
        self._model = model_file.from_bytes(content)
        self._graphs = GraphCache(self._model)

    def __repr__(self) -> str:
        return f"<asr.Recognizer: {len(self.words)} words, {self.kind}>"

    @property
    def words(self) -> tuple[str, ...]:
        return self._model.words

    @property
    def kind(self) -> str:
        return self._model.kind

    @property
    def threshold(self) -> float:
        return self._model.calibration.threshold

    def info(self) -> dict[str, Any]:
        """Words, settings, size and training summary, as `asr info --json` prints them."""
        return description_of(self._model)

    def save(self, path: FilePath) -> None:
        """Write the model as one file. If that fails, a file already at `path` stays whole."""
        model_file.save(self._model, path)

    def recognize(
        self,
        audio: AudioSource,
        sample_rate: float | None = None,
        *,
        threshold: float | None = None,
        known_voices: bool = False,
    ) -> Result:
        """The one word in a clip."""
        return recognize(
            self._model, Sound.of(as_audio(audio, sample_rate)), Criteria(threshold, known_voices)
        )

    def transcribe(
        self,
        audio: AudioSource,
        sample_rate: float | None = None,
        *,
        grammar: FilePath | None = None,
        lm: FilePath | None = None,
        text: str | None = None,
        encoding: str | None = None,
        threshold: float | None = None,
        language_weight: float = Search.language_weight,
        word_penalty: float = Search.word_penalty,
        beam: float = Search.beam,
    ) -> Transcript:
        """The string of words in a clip. By default any word may follow any other.

        Give at most one of `grammar` (a JSGF file), `lm` (example sentences or an ARPA file) and `text`
        (a known transcript, to align). Only a grammar rejects audio, unless `threshold` is given.
        """
        graph = self._graphs.of(Search(language_weight, word_penalty, beam), grammar, lm, text, encoding)
        criteria = Criteria(0 if grammar is None and threshold is None else threshold)
        return transcribe(graph, Sound.of(as_audio(audio, sample_rate, limits.PHRASE_SECONDS)), criteria)

    @overload
    def listen(
        self,
        chunks: Iterable[Chunk],
        sample_rate: float,
        *,
        threshold: float | None = None,
        wake: str | None = None,
        known_voices: bool = False,
    ) -> Iterator[Heard]: ...

    @overload
    def listen(
        self,
        chunks: Iterable[Chunk],
        sample_rate: float,
        *,
        threshold: float | None = None,
        grammar: FilePath | None = None,
        lm: FilePath | None = None,
        encoding: str | None = None,
        wake: str | None = None,
        known_voices: bool = False,
    ) -> Iterator[Heard | Transcript]: ...

    def listen(
        self,
        chunks: Iterable[Chunk],
        sample_rate: float,
        *,
        threshold: float | None = None,
        grammar: FilePath | None = None,
        lm: FilePath | None = None,
        encoding: str | None = None,
        wake: str | None = None,
        known_voices: bool = False,
    ) -> Iterator[Heard | Transcript]:
        """Each accepted word in a stream of sample arrays or 16-bit bytes, soon after it ends.

        With `grammar` or `lm`, each accepted phrase, as a `Transcript`. With `wake`, one of the taught
        words, only what follows that word within five seconds.
        """
        criteria = Criteria(threshold, known_voices)
        graph = (
            None if grammar is None and lm is None else self._graphs.of(Search(), grammar, lm, None, encoding)
        )
        wanted = ListenFor(
            graph=graph, wake=None if wake is None else WakeWord(self._model, [wake], criteria)
        )
        return Listener(self._model, sample_rate, wanted, criteria).commands_in(chunks)

    def spot(
        self,
        chunks: Iterable[Chunk],
        sample_rate: float,
        *,
        words: Iterable[str] | None = None,
        threshold: float | None = None,
        known_voices: bool = False,
    ) -> Iterator[Heard]:
        """Each of `words`, or of all the taught words, wherever it falls: inside running speech too."""
        wanted = ListenFor(anywhere=True, words=words)
        return Listener(self._model, sample_rate, wanted, Criteria(threshold, known_voices)).commands_in(
            chunks
        )

    def align(self, audio: AudioSource, sample_rate: float | None = None, *, text: str) -> Alignment:
        """The times of the words of a known text and, if the model has a lexicon, of their phones."""
        from asr.decoding.alignment import align

        return align(self._model, Sound.of(as_audio(audio, sample_rate, limits.PHRASE_SECONDS)), text)

    def hmm(self, word: str) -> HMM:
        """The word's left-to-right HMM over MFCCs, or over symbols if the model is discrete."""
        return inspection.hmm_of(self._model, word)

    @property
    def codebook(self) -> inspection.Codebook | None:
        """Of a discrete model."""
        return inspection.codebook_of(self._model)

    def trellis(
        self, audio: AudioSource, sample_rate: float | None = None, *, word: str | None = None
    ) -> inspection.Trellis:
        """A clip's MFCCs and symbols, and its states in the HMM of `word`: by default, the likeliest."""
        return inspection.trellis_of(self._model, Sound.of(as_audio(audio, sample_rate)), word)

    def add(
        self,
        sources: Sources,
        *,
        replace: bool = False,
        noise: Sources = (),
        pattern: str | None = None,
        encoding: str | None = None,
        progress: Progress = quietly,
    ) -> Recognizer:
        """A new recogniser that also knows the words in `sources`. It needs no takes of the others.

        A word that this one has is an error, unless `replace` lets the new takes stand in for its old ones.
        """
        from asr.training import find_training_set
        from asr.training.from_sources import model_with_more_words

        find = partial(
            find_training_set, sources, noise=noise, pattern=pattern, encoding=encoding, progress=progress
        )
        return Recognizer(model_with_more_words(self._model, find, replace, progress))

    def without_words(self, words: Iterable[str]) -> Recognizer:
        """A new recogniser that has forgotten `words`."""
        from asr.acoustic.vocabulary import without_words

        return Recognizer(without_words(self._model, words))

    def with_words(
        self,
        words: Iterable[str] | None = None,
        *,
        lexicon: FilePath | None = None,
        only: bool = False,
        encoding: str | None = None,
    ) -> Recognizer:
        """A new recogniser that also knows `words`, or `only` them. New words need a model of phones.

        `lexicon` holds new or corrected pronunciations; without `words`, all of its words are added.
        """
        from asr.acoustic.vocabulary import with_words
        from asr.language.lexicon import read_lexicon

        phones = None if lexicon is None else read_lexicon(lexicon, encoding=encoding)
        return Recognizer(with_words(self._model, words, phones, only))

    def adapt(
        self,
        sources: Sources,
        *,
        pattern: str | None = None,
        encoding: str | None = None,
        progress: Progress = quietly,
    ) -> Recognizer:
        """A new recogniser fitted to the voice in `sources`, which may hold only some of the words."""
        from asr.training import adapt, find_training_set

        training_set = find_training_set(
            sources,
            pattern=pattern,
            encoding=encoding,
            sentences=self._model.is_of_sentences,
            progress=progress,
        )
        return Recognizer(adapt(self._model, training_set, progress))

    def adapt_to_speaker(
        self,
        recordings: Iterable[AudioSource | Audio],
        sample_rate: float | None = None,
        *,
        grammar: FilePath | None = None,
        lm: FilePath | None = None,
        encoding: str | None = None,
    ) -> Recognizer:
        """A new recogniser fitted to one speaker's sentences, with no transcripts: it hears them first.

        It needs a continuous or hybrid model of sentences, and reads no more once it has five minutes.
        """
        from asr.training import with_speaker_transform

        def heard(recording: AudioSource | Audio) -> tuple[np.ndarray, tuple[Heard, ...]]:
            audio = (
                recording
                if isinstance(recording, Audio)
                else as_audio(recording, sample_rate, limits.PHRASE_SECONDS)
            )
            found = self.transcribe(
                audio.samples, audio.sample_rate, grammar=grammar, lm=lm, encoding=encoding
            )
            return Sound.of(audio).power, found.words

        if isinstance(recordings, str | bytes | os.PathLike | np.ndarray | io.IOBase):
            raise UsageError("give a list of recordings, even if there is only one")
        return Recognizer(with_speaker_transform(self._model, map(heard, recordings)))
