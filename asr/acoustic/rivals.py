"""A large vocabulary cut down to a few words and some rivals, so that judging those words costs little."""

from collections.abc import Sequence

import numpy as np

from asr.acoustic.model import Model
from asr.acoustic.subsets import of_words

# A word of a smaller vocabulary, or of one taught by lone words, is judged against all the others.
MANY_WORDS = 200
N_RIVALS = 15


def among_rivals(model: Model, words: Sequence[int]) -> tuple[Model, list[int]]:
    """A model of `words` and an even sample of the others, and the numbers of `words` in it."""
    if len(model.words) <= MANY_WORDS or model.encoder_states or not model.is_of_sentences:
        return model, list(words)
    chosen = np.union1d(np.linspace(0, len(model.words) - 1, N_RIVALS).astype(int), words)
    return of_words(model, chosen.tolist()), np.searchsorted(chosen, words).tolist()
