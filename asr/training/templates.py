"""Learning what a model keeps of each word besides its HMM: states over the encoder, and voiceprints."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.acoustic import EncoderStates, Model, Voiceprints
from asr.acoustic.encoder_states import best_states, stretched, unit
from asr.audio import Audio
from asr.corpus import word_key
from asr.corpus.synthetic import share_left_by
from asr.errors import ModelError
from asr.features import FRAME_SECONDS, Voiceprint, voiceprint_of
from asr.features.encoders import DEFAULT, STEP_FRAMES, Encoder, chosen_encoder
from asr.features.encoders.copies import Excerpt, backward_talk, copies_of
from asr.support.parallel import in_parallel
from asr.support.progress import Progress
from asr.training.settings import Settings
from asr.training.takes import Take, spread_over

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class TemplateOptions:
    takes: int = 480
    takes_per_word: tuple[int, int] = (12, 70)
    """So many go through the encoder in all, within these bounds. The mean of more is no better."""
    copies_per_word: tuple[int, int] = (6, 8)
    """Every second take gets one, within these bounds."""
    margin_frames: int = 16
    slack_frames: int = 8
    least_weight: float = 0.2
    """The encoder hears so much around a take. The word is the steps so heavy, so near its extent."""
    talk_takes: int = 50
    relevance: float = 2.0
    """In adapting, the old states are worth this many of the new voice's takes."""


OPTIONS = TemplateOptions()


class Encoded(NamedTuple):
    """A take, or a copy of it."""

    take: Take
    vectors: NDArray
    """Of its word. There are none without an encoder."""
    voiceprint: Voiceprint | None
    """None for a copy."""


def encoder_for(settings: Settings, progress: Progress) -> Encoder | None:
    """Only the default may be done without, so that training works with no network."""
    if settings.encoders:
        first, *others = dict.fromkeys(chosen_encoder(encoder, progress) for encoder in settings.encoders)
        if others:
            logger.warning(f"a model hears through one encoder; {first.name} serves for them all")
        return first
    try:
        return chosen_encoder(DEFAULT, progress) if settings.pretrained else None
    except ModelError as error:
        logger.warning(f"training on MFCCs alone, which hear far less in noise and from guests: {error}")
        return None


def encode_takes(
    by_word: Sequence[Sequence[Take]],
    encoder: Encoder | None,
    sample_rate: int,
    seed: int,
    progress: Progress,
    copies_per_word: tuple[int, int] = OPTIONS.copies_per_word,
    most_takes: int | None = None,
) -> list[list[Encoded]]:
    most = most_takes or int(np.clip(OPTIONS.takes / len(by_word), *OPTIONS.takes_per_word))
    chosen = [spread_over([take for take in own if take.has_audio], most) for own in by_word]
    talkers = spread_over([take for own in chosen for take in own], OPTIONS.talk_takes)
    talk = backward_talk([_excerpt_of(take, sample_rate) for take in talkers])

    def of_word(takes: Sequence[Take]) -> list[Encoded]:
        n_copies = int(np.clip(len(takes) // 2, *copies_per_word)) if encoder and takes else 0
        return _with_copies(takes, n_copies, encoder, sample_rate, talk, seed)

    encoded = []
    for own in in_parallel(of_word, chosen):
        encoded.append(own)
        progress("Hearing the takes", len(encoded) / len(chosen))
    return encoded


def _with_copies(
    takes: Sequence[Take],
    n_copies: int,
    encoder: Encoder | None,
    sample_rate: int,
    talk: Audio,
    seed: int,
) -> list[Encoded]:
    rng = np.random.default_rng(seed)  # Every word meets the same rooms and noises.
    heard = [take.without_pauses() for take in takes]
    excerpts = [_excerpt_of(take, sample_rate) for take in heard]
    copied = [turn % len(takes) for turn in rng.permutation(max(n_copies, len(takes)))[:n_copies]]
    copies = copies_of([excerpts[number] for number in copied], talk, rng)

    encoded = []
    for take, shortened, excerpt in zip(takes, heard, excerpts, strict=True):
        vectors, speaker = _word_in(excerpt, encoder)
        encoded.append(Encoded(take, vectors, voiceprint_of(shortened.sound, excerpt.word, speaker)))
    for number, copy in zip(copied, copies, strict=True):
        encoded.append(Encoded(takes[number], _word_in(copy, encoder)[0], None))
    return encoded


def _word_in(excerpt: Excerpt, encoder: Encoder | None) -> tuple[NDArray, NDArray | None]:
    """Its vectors, and the embedding of its speaker."""
    if encoder is None:
        return np.zeros(0), None
    (samples, rate), (start, end) = (excerpt.audio.samples, excerpt.audio.sample_rate), excerpt.word
    first, hop = max(start - OPTIONS.margin_frames, 0), round(FRAME_SECONDS * rate)
    encoding, speaker = encoder.encode(
        Audio(samples[first * hop : (end + OPTIONS.margin_frames) * hop], rate)
    )
    early, late = max(start - first - OPTIONS.slack_frames, 0), end - first + OPTIONS.slack_frames
    near = encoding.part(slice(early // STEP_FRAMES, late // STEP_FRAMES))
    return near.speech(OPTIONS.least_weight * near.weights.max()).vectors, speaker


def _excerpt_of(take: Take, sample_rate: int) -> Excerpt:
    return Excerpt(take.sound.audio_within(sample_rate), take.extent)


def with_templates(
    model: Model,
    encoder: Encoder | None,
    by_word: Sequence[Sequence[Encoded]],
    without: Collection[Take] = (),
) -> Model:
    """A model that has none yet gains its words'. One that has gains decoys."""
    kept = [[one for one in own if one.take not in without] or own for own in by_word]
    states, old = None, model.encoder_states
    if encoder:
        chains = [state_means([one.vectors for one in own]) for own in kept]
        sizes, means = np.array([len(chain) for chain in chains]), np.concatenate(chains, dtype=np.float16)
        states = EncoderStates(encoder.name, sizes, means)
        if old:
            states = replace(old, sizes=np.append(old.sizes, sizes), means=np.concatenate([old.means, means]))
    prints = _voiceprints_of(kept, len(old.sizes) if old else 0)
    return replace(
        model, encoder_states=states, voiceprints=_after_those_of(model, prints) if old else prints
    )


def with_templates_adapted(model: Model, takes: Sequence[Take], progress: Progress) -> Model:
    """Move each state toward the new voice; less far if words are missing, whose clips it would draw."""
    if not (states := model.encoder_states) and model.voiceprints is None:
        return model
    by_word = [[take for take in takes if word_key(take.word) == key] for key in map(word_key, model.words)]
    coverage = np.mean([bool(own) for own in by_word])
    encoder = states.encoder if states else None
    encoded = encode_takes(by_word, encoder, model.sample_rate, model.summary.seed, progress)

    def moved(states: EncoderStates) -> EncoderStates:
        means = states.means.astype(np.float32)
        for word, own in enumerate(encoded):
            if own:
                old, share = (
                    means[states.states_of(word)],
                    len(by_word[word]) / (len(by_word[word]) + OPTIONS.relevance),
                )
                old += coverage * share * (_realigned(old, [one.vectors for one in own]) - old)
        return replace(states, means=means.astype(np.float16))

    prints = _after_those_of(model, _voiceprints_of(encoded, 0))
    synthetic = [share * share_left_by(by_word[word]) for word, share in enumerate(model.summary.synthetic)]
    return replace(
        model,
        encoder_states=states and moved(states),
        voiceprints=prints,
        summary=replace(model.summary, synthetic=synthetic),
    )


def _voiceprints_of(by_word: Sequence[Sequence[Encoded]], first_owner: int) -> Voiceprints:
    owned = [
        (n, one.voiceprint) for n, own in enumerate(by_word, first_owner) for one in own if one.voiceprint
    ]
    return Voiceprints.of([owner for owner, _ in owned], [voiceprint for _, voiceprint in owned])


def _after_those_of(model: Model, prints: Voiceprints) -> Voiceprints | None:
    """A model of an older format lacks its teachers', and so stays without."""
    return model.voiceprints and model.voiceprints.joined(prints)


def state_means(sequences: Sequence[NDArray]) -> NDArray:
    """A state for each vector of a usual take. They start evenly shared, and are then aligned once."""
    size = int(np.median([len(vectors) for vectors in sequences]))
    return _realigned(unit(np.sum([stretched(vectors, size) for vectors in sequences], axis=0)), sequences)


def _realigned(means: NDArray, sequences: Sequence[NDArray]) -> NDArray:
    """The old mean counts once, so that a state which every path skips keeps it. Sure vectors count most."""
    directions, vectors = unit(means), np.concatenate(sequences)
    states = np.concatenate([best_states(sequence @ directions.T) for sequence in sequences])
    occupancy = np.eye(len(means), dtype=np.float32)[states]
    return (means + occupancy.T @ vectors) / (
        1 + occupancy.T @ np.linalg.norm(vectors, axis=1, keepdims=True)
    )
