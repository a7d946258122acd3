"""The second pass: one stretch of sound against every word, by the encoder, the MFCCs and the melody.

The encoder says where the word is, since it tells speech from other sounds. The MFCCs are scored only there.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from asr.acoustic import EncoderStates, Model
from asr.acoustic.encoder_states import OUTSIDE, last_start
from asr.decoding.judge import evidence
from asr.decoding.judge.evidence import Evidence
from asr.decoding.judge.scored_clip import ScoredClip, is_empty
from asr.features import NOWHERE, Sound, Span, Voiceprint, frames_of, voiceprint_of, word_extent, word_span
from asr.features.encoders import STEP_FRAMES, Encoding, frames_of_steps
from asr.features.extent import POSSIBLE_PARTS, VOICE_BANDS

NATS_PER_FRAME = 50.0  # Of a gain of one. It puts the sum of the streams near the scale of MFCCs alone.
ALONE = 0.85  # A word that explains this share of the speech has no other beside it.
MARGIN_FRAMES = 20  # So much around the sound tells the background from the speaker.
LOUD_BESIDE, DECAY_FRAMES = 0.25, 12  # Of the word's peak power; and how long such a sound takes to die away.


class Match(NamedTuple):
    """A word, and all that speaks for or against it. Frames are those of the clip."""

    word: int
    log_likelihoods: NDArray
    """log P(X|λ) of every word."""
    extent: Span
    states: NDArray
    """Of each frame, on the word's best path. Silence is 0."""
    evidence: Evidence
    explained: Span
    """All that the word's path covers, with any stammer."""
    over_decoys: float
    """The word's lead over the nearest sound to reject, as a mean gain."""

    @property
    def span(self) -> Span:
        """The encoder hears a soft last consonant, and knows the word from other speech that runs into it."""
        (start, end), explained = self.extent, self.explained
        if self.evidence.get("share", 1) < ALONE:
            return Span(max(start, explained.start_frame), explained.end_frame)
        return Span(start, max(end, explained.end_frame))


class Encoded(NamedTuple):
    """The foreground speech of a clip, and the gain of each word and decoy over it."""

    states: EncoderStates
    speech: Encoding
    gains: NDArray
    talk: float
    speaker: NDArray

    @classmethod
    def of(cls, states: EncoderStates, sound: Sound, sample_rate: int) -> Self:
        loud = word_span(sound.power, frames_of(sound.power), POSSIBLE_PARTS)
        start, end = Span(0, sound.n_frames) if loud == NOWHERE else loud
        first_step = max(start - MARGIN_FRAMES, 0) // STEP_FRAMES
        audio = sound.part(Span(first_step * STEP_FRAMES, end + MARGIN_FRAMES)).audio_within(sample_rate)
        whole, speaker = states.encoder.encode(audio)
        speech = whole._replace(steps=first_step + whole.steps).speech()
        return cls(states, speech, states.gains(speech), evidence.talk_in(whole), speaker)

    def last_attempt(self, word: int) -> Span:
        """The word after any stammer, with all the sure speech around it, in case it is another word."""
        path, steps = self.states.path(self.speech, word), self.speech.steps
        is_said = ((path != OUTSIDE) | self.speech.is_speech(0.6)) & (steps >= steps[last_start(path)])
        return frames_of_steps(steps[is_said])


@dataclass(frozen=True, eq=False)
class Rescoring:
    clip: ScoredClip
    encoded: Encoded | None
    known_extent: Span | None
    """In frames of the clip."""

    @classmethod
    def of(cls, model: Model, sound: Sound, extent: Span | None = None) -> Self | None:
        """None if there is nothing to score. A word that has neighbours comes with its `extent`."""
        if is_empty(sound):
            return None
        encoded, start, end = None, 0, sound.n_frames
        if model.encoder_states:
            encoded = Encoded.of(model.encoder_states, sound, model.sample_rate)
            said = encoded.last_attempt(int(encoded.gains[: len(model.words)].argmax()))
            start, end = _with_quiet_margins(sound, said)
        clip = ScoredClip.of(model, sound.part(Span(0, end)), start)
        return cls(clip, encoded, extent) if clip else None

    @cached_property
    def extent(self) -> Span:
        """Where the word is, by the MFCCs."""
        if self.known_extent:
            start, end = np.searchsorted(self.clip.kept, self.known_extent).tolist()
            return Span(max(min(start, end - 1), 0), max(end, 1))
        inside = np.flatnonzero(self._likeliest_path)
        return word_extent(self.clip.sound.power, self.clip.frames, Span(int(inside[0]), int(inside[-1]) + 1))

    @property
    def extent_in_clip(self) -> Span:
        start, end = self.extent
        return Span(int(self.clip.kept[start]), int(self.clip.kept[end - 1]) + 1)

    @property
    def gains(self) -> NDArray:
        """Of each word and decoy, by the encoder."""
        assert self.encoded
        return self.encoded.gains

    @cached_property
    def voiceprint(self) -> Voiceprint:
        return voiceprint_of(self.clip.sound, self.extent, self.encoded.speaker if self.encoded else None)

    @cached_property
    def melody_distances(self) -> NDArray:
        """To each word and decoy, as far as melodies tell this model's words apart."""
        model = self.clip.model
        if model.voiceprints is None:
            return np.zeros(len(self.gains))
        return model.tonality * model.voiceprints.melody_distances(self.voiceprint.melody)

    @property
    def by_mfccs(self) -> NDArray:
        """Each word's log-likelihood less the best one's, in spreads for each frame."""
        log_likelihoods = self.clip.log_likelihoods
        return (log_likelihoods - log_likelihoods.max()) / (self.clip.spread * self.extent.n_frames)

    @cached_property
    def log_likelihoods(self) -> NDArray:
        """log P(X|λ) of every word, over all the streams."""
        if not self.encoded:
            return self.clip.log_likelihoods
        weight = np.exp(self.clip.model.judge.mfcc_weight(self.situation))
        per_frame = weight * self.by_mfccs + self._likeness[: len(self.by_mfccs)]
        return NATS_PER_FRAME * self.extent.n_frames * per_frame

    @property
    def best(self) -> int:
        """argmax P(X|λ)P(λ)."""
        return int((self.log_likelihoods + self.clip.model.log_priors).argmax())

    @cached_property
    def situation(self) -> Evidence:
        """What decides how much each stream counts."""
        nearest = self.gains[: len(self.clip.model.words)].max()
        return self._of_likeliest | {"best_gain": nearest}

    def match(self, word: int) -> Match | None:
        """None if the clip is too short for the word."""
        clip, model = self.clip, self.clip.model
        if clip.log_likelihoods[word] == -np.inf:
            return None
        is_likeliest = word == clip.log_likelihoods.argmax()
        path = self._likeliest_path if is_likeliest else clip.path_of(word)
        found = self._of_likeliest if is_likeliest else evidence.of_mfccs(clip, word, path)
        found = found | evidence.of_voice(model, self.voiceprint if model.voiceprints else None, word, found)
        over_decoys, explained = np.inf, self.extent_in_clip
        if self.encoded:
            states, speech, _, talk, _ = self.encoded
            steps_path = states.path(speech, word)
            found |= evidence.of_encoder(states, speech, steps_path, word)
            found |= evidence.of_trust(found, model.judge.teacher) | {"talk": talk * found["noise"]}
            over_decoys = self._likeness[word] - self._likeness[len(model.words) :].max(initial=-np.inf)
            explained = frames_of_steps(speech.steps[steps_path != OUTSIDE])
        # A frame that was cut from a pause has the state of the one before it.
        states_in_clip = np.append(0, path)[np.searchsorted(clip.kept, np.arange(clip.kept[-1] + 1), "right")]
        return Match(
            word,
            self.log_likelihoods,
            self.extent_in_clip,
            states_in_clip,
            found,
            explained,
            float(over_decoys),
        )

    @cached_property
    def _likeness(self) -> NDArray:
        """To each word and decoy, by the encoder and the melody."""
        weight = np.exp(self.clip.model.judge.melody_weight(self.situation))
        return self.gains - weight * self.melody_distances

    @cached_property
    def _likeliest_path(self) -> NDArray:
        return self.clip.path_of(int(self.clip.log_likelihoods.argmax()))

    @cached_property
    def _of_likeliest(self) -> Evidence:
        return evidence.of_mfccs(self.clip, int(self.clip.log_likelihoods.argmax()), self._likeliest_path)


def _with_quiet_margins(sound: Sound, word: Span) -> Span:
    """They end short of any other loud sound, for which the MFCCs have no state."""
    (start, end), power = word, sound.power[:, VOICE_BANDS].sum(axis=1)
    loud = np.flatnonzero(power > LOUD_BESIDE * power[start:end].max(initial=0))
    before, after = loud[loud < start - STEP_FRAMES], loud[loud >= end + STEP_FRAMES]
    first = max(
        start - MARGIN_FRAMES, min(before.max(initial=-MARGIN_FRAMES) + DECAY_FRAMES, start - STEP_FRAMES), 0
    )
    return Span(int(first), int(min(end + MARGIN_FRAMES, after.min(initial=sound.n_frames))))
