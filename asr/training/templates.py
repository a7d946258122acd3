"""Learning what a model keeps of each word besides its HMM: states over each encoder, and voiceprints."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.acoustic import EncoderStates, Model, Voiceprints, best_states, judge_for
from asr.audio import Audio
from asr.corpus import word_key
from asr.errors import ModelError
from asr.features import Voiceprint, voiceprint_of
from asr.features.encoders import DEFAULT, Encoder, Excerpt, chosen_encoder, stretched, unit
from asr.features.encoders.copies import backward_talk, copies_of
from asr.support.parallel import in_parallel
from asr.support.progress import Progress
from asr.training.settings import Settings
from asr.training.takes import Take, spread_over

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class TemplateOptions:
    takes: int = 700
    takes_per_word: tuple[int, int] = (18, 70)
    """So many go through the encoders in all, within these bounds. The mean of more is no better."""
    copies_per_word: tuple[int, int] = (12, 24)
    """Every second take gets one, within these bounds."""
    talk_takes: int = 50
    relevance: float = 2.0
    """In adapting, the old states are worth this many of the new voice's takes."""


OPTIONS = TemplateOptions()


class Encoded(NamedTuple):
    """A take, or a copy of it."""

    take: Take
    vectors: list[NDArray]
    """From each encoder."""
    voiceprint: Voiceprint | None
    """None for a copy."""


def encoders_for(settings: Settings, progress: Progress) -> list[Encoder]:
    """Only the default may be done without, so that training works with no network."""
    if settings.encoders:
        chosen = {
            encoder.name: encoder for encoder in (chosen_encoder(e, progress) for e in settings.encoders)
        }
        judge_for(tuple(chosen))  # Refuses a set that has none.
        return [chosen[name] for name in sorted(chosen)]
    try:
        return [chosen_encoder(DEFAULT, progress)] if settings.pretrained else []
    except ModelError as error:
        logger.warning(f"training on MFCCs alone, which hear far less in noise and from guests: {error}")
        return []


def encode_takes(
    by_word: Sequence[Sequence[Take]],
    encoders: Sequence[Encoder],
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
        n_copies = int(np.clip(len(takes) // 2, *copies_per_word)) if encoders and takes else 0
        return _with_copies(takes, n_copies, encoders, sample_rate, talk, seed)

    encoded = []
    for own in in_parallel(of_word, chosen):
        encoded.append(own)
        progress("Hearing the takes", len(encoded) / len(chosen))
    return encoded


def _with_copies(
    takes: Sequence[Take],
    n_copies: int,
    encoders: Sequence[Encoder],
    sample_rate: int,
    talk: Audio,
    seed: int,
) -> list[Encoded]:
    rng = np.random.default_rng(seed)  # Every word meets the same rooms and noises.
    heard = [take.without_pauses() for take in takes]
    excerpts = [_excerpt_of(take, sample_rate) for take in heard]
    copied = [turn % len(takes) for turn in rng.permutation(max(n_copies, len(takes)))[:n_copies]]
    copies = copies_of([excerpts[number] for number in copied], talk, rng)

    def vectors_of(excerpt: Excerpt) -> list[NDArray]:
        return [encoder.encode(excerpt).vectors for encoder in encoders]

    voiceprints = [
        voiceprint_of(take.sound, excerpt.word) for take, excerpt in zip(heard, excerpts, strict=True)
    ]
    return [
        *map(Encoded, takes, map(vectors_of, excerpts), voiceprints),
        *(
            Encoded(takes[number], vectors_of(copy), None)
            for number, copy in zip(copied, copies, strict=True)
        ),
    ]


def _excerpt_of(take: Take, sample_rate: int) -> Excerpt:
    return Excerpt(take.sound.audio_within(sample_rate), take.extent)


def with_templates(
    model: Model,
    encoders: Sequence[Encoder],
    by_word: Sequence[Sequence[Encoded]],
    without: Collection[Take] = (),
) -> Model:
    """A model that has none yet gains its words'. One that has gains decoys."""
    kept = [[one for one in own if one.take not in without] or own for own in by_word]
    n_chains, all_states = len(model.encoders[0].sizes) if model.encoders else 0, []
    for number, encoder in enumerate(encoders):
        chains = [state_means([one.vectors[number] for one in own]) for own in kept]
        sizes, means = np.array([len(chain) for chain in chains]), np.concatenate(chains, dtype=np.float16)
        if model.encoders:
            old = model.encoders[number]
            sizes, means = np.concatenate([old.sizes, sizes]), np.concatenate([old.means, means])
        all_states.append(EncoderStates(encoder.name, sizes, means))
    prints = _voiceprints_of(kept, n_chains)
    return replace(
        model, encoders=tuple(all_states), voiceprints=_after_those_of(model, prints) if n_chains else prints
    )


def with_templates_adapted(model: Model, takes: Sequence[Take], progress: Progress) -> Model:
    """Move each state toward the new voice; less far if words are missing, whose clips it would draw."""
    if not model.encoders and model.voiceprints is None:
        return model
    by_word = [[take for take in takes if word_key(take.word) == key] for key in map(word_key, model.words)]
    coverage = np.mean([bool(own) for own in by_word])
    encoders = [states.encoder for states in model.encoders]
    encoded = encode_takes(by_word, encoders, model.sample_rate, model.summary.seed, progress)

    def moved(number: int, states: EncoderStates) -> EncoderStates:
        means = states.means.astype(np.float32)
        for word, own in enumerate(encoded):
            if own:
                old, share = (
                    means[states.states_of(word)],
                    len(by_word[word]) / (len(by_word[word]) + OPTIONS.relevance),
                )
                old += coverage * share * (_realigned(old, [one.vectors[number] for one in own]) - old)
        return replace(states, means=means.astype(np.float16))

    all_states = tuple(moved(number, states) for number, states in enumerate(model.encoders))
    return replace(
        model, encoders=all_states, voiceprints=_after_those_of(model, _voiceprints_of(encoded, 0))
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
    return _realigned(np.mean([stretched(vectors, size) for vectors in sequences], axis=0), sequences)


def _realigned(means: NDArray, sequences: Sequence[NDArray]) -> NDArray:
    """The old mean counts once, so that a state which every path skips keeps it."""
    directions, vectors = unit(means), np.concatenate(sequences)
    states = np.concatenate([best_states(sequence @ directions.T) for sequence in sequences])
    occupancy = np.eye(len(means), dtype=np.float32)[states]
    return (means + occupancy.T @ vectors) / (1 + occupancy.sum(axis=0)[:, None])
