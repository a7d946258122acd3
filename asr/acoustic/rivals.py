"""A large vocabulary cut down to a few words and some rivals, so that judging those words costs little."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from asr.acoustic import N_SILENCES, Model, Network, WordModels
from asr.acoustic.blend import Blend
from asr.acoustic.phones import PhoneModels
from asr.hmm.emissions import Trainable

MANY_WORDS = (
    200  # A word of a smaller vocabulary, or of one taught by lone words, is judged against all the others.
)
N_RIVALS = 15


def among_rivals(model: Model, words: Sequence[int]) -> tuple[Model, list[int]]:
    """A model of `words` and an even sample of the others, and the numbers of `words` in it."""
    if len(model.words) <= MANY_WORDS or model.encoder_states or not model.is_of_sentences:
        return model, list(words)
    chosen = np.union1d(np.linspace(0, len(model.words) - 1, N_RIVALS).astype(int), words)
    fewer = replace(
        model,
        words=tuple(model.words[index] for index in chosen),
        word_models=_of_words(model.word_models, chosen),
        log_priors=model.log_priors[chosen],
        summary=replace(model.summary, takes=[model.summary.takes[index] for index in chosen]),
    )
    return fewer, np.searchsorted(chosen, words).tolist()


def _of_words(models: WordModels, words: NDArray) -> WordModels:
    sizes = models.sizes[words]
    if isinstance(models, PhoneModels):
        return replace(models, sizes=sizes, pronunciations=[models.pronunciations[word] for word in words])
    states, emissions = (
        np.concatenate([np.arange(N_SILENCES), *map(models.states_of, words)]),
        models.emissions,
    )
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
