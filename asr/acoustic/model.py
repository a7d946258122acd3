"""Everything that training produces, and that a model file holds."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from numpy.typing import NDArray

from asr.acoustic.encoder_states import EncoderStates
from asr.acoustic.judge import Judge, judge_for
from asr.acoustic.voiceprints import Voiceprints
from asr.acoustic.word_models import WordModels
from asr.corpus.spelling import word_key
from asr.features import NARROW, WIDE


@dataclass(frozen=True, eq=False)
class Calibration:
    """The numbers that turn a model's scores into probabilities that mean what they say."""

    threshold: float
    """The least confidence that is accepted."""
    acoustic_scale: float
    """Log-likelihoods treat frames as independent and so overstate their case. This scales them back."""
    usual_score: float | None
    """Of the best state, in a loud frame of the takes. Most kinds of format 1 lack it."""
    offset: float = 0.0
    """Added to the log odds of every word."""


@dataclass(frozen=True)
class Summary:
    """How a model was trained. Of this, recognition reads only `takes` and `synthetic`."""

    training: str
    seed: int
    mixtures: int | None
    codebook_size: int | None
    takes: list[int]
    """Of each word."""
    speakers: int
    curve: list[float]
    """The log-likelihood per frame before each training pass."""
    held_out_accuracy: float | None
    adaptation_takes: int = 0
    passes_before_all_takes: int = 0
    """Where in `curve` the held-out takes joined, if there were any."""
    unknown_takes: int = 0
    """Of sounds to reject."""
    speaker_digests: list[str] = field(default_factory=list)
    """Of the speakers' names, so that one who returns is counted once. Earlier releases kept none."""
    states: int | None = None
    """Of every word, if the user chose so many. Words that are added get the same."""
    synthetic: list[float] = field(default_factory=list)
    """The share of each word's takes that are in synthetic voices. Empty where that is not known."""

    def synthetic_share(self, word: int) -> float:
        return self.synthetic[word] if self.synthetic else 0.0

    def of_words(self, words: Sequence[int]) -> "Summary":
        synthetic = [self.synthetic[word] for word in words if self.synthetic]
        return replace(self, takes=[self.takes[word] for word in words], synthetic=synthetic)

    def with_words_of(self, more: "Summary") -> "Summary":
        synthetic = [own.synthetic_share(word) for own in (self, more) for word in range(len(own.takes))]
        return replace(self, takes=self.takes + more.takes, synthetic=synthetic)

    def with_speakers(self, names: Iterable[str | None]) -> "Summary":
        digests = {hashlib.sha256(ascii(word_key(name)).encode()).hexdigest()[:8] for name in names if name}
        new = sorted(digests - set(self.speaker_digests))
        return replace(self, speakers=self.speakers + len(new), speaker_digests=self.speaker_digests + new)


@dataclass(frozen=True, eq=False)
class Model:
    kind: str
    words: tuple[str, ...]
    sample_rate: int
    word_models: WordModels
    log_priors: NDArray
    calibration: Calibration
    summary: Summary
    fingerprints: NDArray
    """Of the takes that it was trained on."""
    encoder_states: EncoderStates | None = None
    dormant_states: EncoderStates | None = None
    """The same, while their encoder cannot be had. They are kept only for saving."""
    voiceprints: Voiceprints | None = None
    """Models of sentences, and those from before format 3, have none."""

    @property
    def n_bands(self) -> int:
        return dict([NARROW, WIDE])[self.sample_rate]

    @property
    def n_parameters(self) -> int:
        """Those that were learnt from the takes."""
        return self.word_models.n_parameters + (self.stored_states.means.size if self.stored_states else 0)

    @property
    def stored_states(self) -> EncoderStates | None:
        return self.encoder_states or self.dormant_states

    @property
    def judge(self) -> Judge:
        return judge_for(has_encoder=self.encoder_states is not None)

    @cached_property
    def tonality(self) -> float:
        return self.voiceprints.tonality(self.words) if self.voiceprints else 0.0

    @property
    def is_of_sentences(self) -> bool:
        return self.word_models.front_end is not None
