"""A model of only some of its words, and one model of the words of two.

Whole words share nothing but the silences and any codebook, so neither needs training.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.acoustic.blend import Blend
from asr.acoustic.codebooks import Quantised
from asr.acoustic.encoder_states import EncoderStates
from asr.acoustic.model import Model
from asr.acoustic.network import Network
from asr.acoustic.phones import PhoneModels
from asr.acoustic.voiceprints import Voiceprints
from asr.acoustic.word_models import N_SILENCES, WordModels
from asr.hmm.emissions import Trainable
from asr.hmm.tied import TiedMixtures

TABLES_BY_STATE: dict[type, tuple[str, ...]] = {
    hmm.GaussianMixtures: ("weights", "means", "variances"),
    Quantised: ("probabilities",),
    TiedMixtures: ("weights",),
}


def decoys_of(model: Model) -> range:
    """Their chains, which are numbered on from the words."""
    return range(len(model.words), len(model.stored_states.sizes) if model.stored_states else 0)


def of_words(model: Model, words: Sequence[int], decoys: Sequence[int] | None = None) -> Model:
    """These words, in this order, with the priors that they had. By default every decoy stays."""
    chains = [*words, *(decoys_of(model) if decoys is None else decoys)]
    return replace(
        model,
        words=tuple(model.words[word] for word in words),
        word_models=_word_models_of(model.word_models, list(words)),
        log_priors=model.log_priors[list(words)],
        summary=model.summary.of_words(words),
        encoder_states=model.encoder_states and _states_of(model.encoder_states, chains),
        dormant_states=model.dormant_states and _states_of(model.dormant_states, chains),
        voiceprints=model.voiceprints and _voiceprints_of(model.voiceprints, chains),
    )


def with_priors_rescaled(model: Model) -> Model:
    return replace(model, log_priors=model.log_priors - np.logaddexp.reduce(model.log_priors))


def joined(model: Model, more: Model) -> Model:
    """The words of `model`, those of `more`, and then the decoys of `model`, whose silences serve all."""
    chains = [*range(len(model.words)), *decoys_of(model)]
    order = chains[: len(model.words)] + [len(chains) + word for word in range(len(more.words))]
    order += decoys_of(model)
    states = prints = None
    if (old := model.encoder_states) and (new := more.encoder_states):
        sizes, means = np.append(old.sizes, new.sizes), np.concatenate([old.means, new.means])
        unmigrated = [*old.unmigrated, *range(len(old.sizes), len(sizes))] if old.fidelity < 1 else []
        states = _states_of(replace(old, sizes=sizes, means=means, unmigrated=unmigrated), order)
    if model.voiceprints and more.voiceprints:  # An older format lacks its teachers', and so stays without.
        later = replace(more.voiceprints, owners=len(chains) + more.voiceprints.owners)
        prints = _voiceprints_of(model.voiceprints.joined(later), order)
    return replace(
        model,
        words=model.words + more.words,
        word_models=_joined_word_models(model.word_models, more.word_models),
        log_priors=np.append(model.log_priors, more.log_priors),
        summary=model.summary.with_words_of(more.summary),
        fingerprints=np.union1d(model.fingerprints, more.fingerprints),
        encoder_states=states,
        voiceprints=prints,
    )


def _word_models_of(models: WordModels, words: list[int]) -> WordModels:
    sizes = models.sizes[words]
    if isinstance(models, PhoneModels):
        return replace(models, sizes=sizes, pronunciations=[models.pronunciations[word] for word in words])
    states = np.concatenate([np.arange(N_SILENCES), *map(models.states_of, words)])
    emissions = models.emissions
    if isinstance(emissions, Blend):
        emissions = replace(
            emissions,
            weights=emissions.weights[states],
            means=emissions.means[states],
            covariances=emissions.covariances[states],
        )
    if isinstance(emissions, Network):
        emissions = replace(
            emissions, output=emissions.output[:, states], log_priors=emissions.log_priors[states]
        )
    else:
        emissions = cast(Trainable, emissions).subset(states)
    durations = None if models.durations is None else models.durations[states]
    return replace(models, sizes=sizes, stay=models.stay[states], emissions=emissions, durations=durations)


def _joined_word_models(models: WordModels, more: WordModels) -> WordModels:
    def both(old: Any, new: Any) -> NDArray:
        return np.concatenate([old, new[N_SILENCES:]])

    old: Any = models.emissions
    tables = {
        name: both(getattr(old, name), getattr(more.emissions, name)) for name in TABLES_BY_STATE[type(old)]
    }
    return replace(
        models,
        sizes=np.append(models.sizes, more.sizes),
        stay=both(models.stay, more.stay),
        emissions=replace(old, **tables),
        durations=None if models.durations is None else both(models.durations, more.durations),
    )


def _states_of(states: EncoderStates, chains: list[int]) -> EncoderStates:
    return replace(
        states,
        sizes=states.sizes[chains],
        means=np.concatenate([states.means[states.states_of(chain)] for chain in chains]),
        unmigrated=[place for place, chain in enumerate(chains) if chain in states.unmigrated],
    )


def _voiceprints_of(prints: Voiceprints, chains: list[int]) -> Voiceprints:
    places = np.full(prints.owners.max() + 1, -1)
    places[chains] = np.arange(len(chains))
    owners = places[prints.owners]
    return replace(prints, owners=owners).of_takes(owners >= 0)
