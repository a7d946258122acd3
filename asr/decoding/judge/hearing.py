"""One stretch of sound against every word, in every stream: MFCCs, encoders and melody."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.decoding.judge import evidence
from asr.decoding.judge.evidence import Evidence
from asr.decoding.judge.scored_clip import ScoredClip
from asr.features import Span, Voiceprint, voiceprint_of, word_extent
from asr.features.encoders import Encoding, Excerpt

NATS_PER_FRAME = 50.0  # Of a cosine of one. It puts the sum of the streams near the scale of MFCCs alone.


class Match(NamedTuple):
    """A word, and all that speaks for or against it. Frames are those of the clip."""

    word: int
    log_likelihoods: NDArray
    """log P(X|λ) of every word."""
    extent: Span
    states: NDArray
    """Of each frame, on the word's best path. Silence is 0."""
    evidence: Evidence
    over_decoys: float
    """The word's lead over the nearest sound to reject, as a cosine."""


@dataclass(frozen=True, eq=False)
class Hearing:
    """Each part is computed when it is first needed, so a hypothesis that fails early costs no encoder."""

    clip: ScoredClip
    known_extent: Span | None = None
    """In frames of the clip."""

    @cached_property
    def extent(self) -> Span:
        """The MFCCs find where the word is, and the encoders hear only that, and not the talk around it."""
        if self.known_extent:
            start, end = np.searchsorted(self.clip.kept, self.known_extent).tolist()
            return Span(max(min(start, end - 1), 0), max(end, 1))
        inside = np.flatnonzero(self._likeliest_path)
        return word_extent(self.clip.sound.power, self.clip.frames, Span(int(inside[0]), int(inside[-1]) + 1))

    @property
    def extent_in_clip(self) -> Span:
        start, end = self.extent
        return Span(int(self.clip.kept[start]), int(self.clip.kept[end - 1]) + 1)

    @cached_property
    def encodings(self) -> list[Encoding]:
        model = self.clip.model
        excerpt = Excerpt(self.clip.sound.audio_within(model.sample_rate), self.extent)
        return [states.encoder.encode(excerpt) for states in model.encoders]

    @cached_property
    def similarities(self) -> NDArray:
        """Shape (encoders, words and decoys)."""
        pairs = zip(self.clip.model.encoders, self.encodings, strict=True)
        return np.array([states.similarities(encoding) for states, encoding in pairs])

    @cached_property
    def voiceprint(self) -> Voiceprint:
        return voiceprint_of(self.clip.sound, self.extent)

    @cached_property
    def melody_distances(self) -> NDArray:
        """To each word and decoy, as far as melodies tell this model's words apart."""
        model = self.clip.model
        if model.voiceprints is None:
            return np.zeros(self.similarities.shape[1])
        return model.tonality * model.voiceprints.melody_distances(self.voiceprint.melody)

    @property
    def by_mfccs(self) -> NDArray:
        """Each word's log-likelihood, in spreads for each frame."""
        return self.clip.log_likelihoods / (self.clip.spread * self.extent.n_frames)

    @cached_property
    def log_likelihoods(self) -> NDArray:
        """log P(X|λ) of every word, over all the streams."""
        if not self.clip.model.encoders:
            return self.clip.log_likelihoods
        weight = np.exp(self.clip.model.calibration.judge.mfcc_weight(self.situation))
        per_frame = weight * self.by_mfccs + self._likeness[: len(self.by_mfccs)]
        return NATS_PER_FRAME * self.extent.n_frames * per_frame

    @property
    def best(self) -> int:
        """argmax P(X|λ)P(λ)."""
        return int((self.log_likelihoods + self.clip.model.log_priors).argmax())

    @cached_property
    def situation(self) -> Evidence:
        """What decides how much each stream counts."""
        nearest = self.similarities[:, : len(self.clip.model.words)].mean(axis=0).max()
        return self._of_likeliest | {"similarity": nearest}

    def match(self, word: int) -> Match | None:
        """None if the clip is too short for the word."""
        clip, model = self.clip, self.clip.model
        if clip.log_likelihoods[word] == -np.inf:
            return None
        is_likeliest = word == clip.log_likelihoods.argmax()
        path = self._likeliest_path if is_likeliest else clip.path_of(word)
        found = self._of_likeliest if is_likeliest else evidence.of_mfccs(clip, word, path)
        found = found | evidence.of_surroundings(clip)
        found |= evidence.of_voice(model, self.voiceprint if model.voiceprints else None, word)
        over_decoys = np.inf
        if model.encoders:
            for states, encoding, similarities in zip(
                model.encoders, self.encodings, self.similarities, strict=True
            ):
                found |= evidence.of_encoder(states, encoding, similarities[: len(model.words)], word)
            over_decoys = self._likeness[word] - self._likeness[len(model.words) :].max(initial=-np.inf)
        # A frame that was cut from a pause has the state of the one before it.
        states_in_clip = np.append(0, path)[np.searchsorted(clip.kept, np.arange(clip.kept[-1] + 1), "right")]
        return Match(
            word, self.log_likelihoods, self.extent_in_clip, states_in_clip, found, float(over_decoys)
        )

    @cached_property
    def _likeness(self) -> NDArray:
        """To each word and decoy, by the encoders and the melody."""
        weight = np.exp(self.clip.model.calibration.judge.melody_weight(self.situation))
        return self.similarities.mean(axis=0) - weight * self.melody_distances

    @cached_property
    def _likeliest_path(self) -> NDArray:
        return self.clip.path_of(int(self.clip.log_likelihoods.argmax()))

    @cached_property
    def _of_likeliest(self) -> Evidence:
        return evidence.of_mfccs(self.clip, int(self.clip.log_likelihoods.argmax()), self._likeliest_path)
