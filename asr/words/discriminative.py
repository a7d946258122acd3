"""Maximum mutual information: move each word's Gaussians toward its own takes and away from its rivals'."""

from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.hmm.estimation import Batch
from asr.hmm.gaussian import moments
from asr.hmm.inference import expected_counts, softmax
from asr.parallel import in_parallel
from asr.words.examples import Example, Examples
from asr.words.word_models import N_SILENCES, WordModels, with_one_silence

ACOUSTIC_SCALE = 0.012  # Frames are far from independent. Unscaled, no training take would have a rival.
LEAST_WEIGHT = 0.005
CAUTION, STABILITY = 8.0, 30.0  # Extended Baum-Welch's E, and frames of pull toward the present model.
EXAMPLES_AT_ONCE = 32


def refined(models: WordModels, examples: Examples) -> WordModels:
    """One step of extended Baum-Welch."""
    mixtures = cast(hmm.GaussianMixtures, models.emissions)
    flat = [(word, example) for word, own in enumerate(examples) for example in own]

    def pulls(labelled: tuple[int, Example]) -> list[tuple[int, float]]:
        """How hard the example attracts its own word, and repels each rival."""
        scores = with_one_silence(mixtures.log_scores(labelled[1].features))
        pull = -softmax(ACOUSTIC_SCALE * models.log_likelihoods(scores))
        pull[labelled[0]] += 1
        return [(int(word), pull[word]) for word in np.flatnonzero(np.abs(pull) > LEAST_WEIGHT)]

    pulled: list[list[tuple[NDArray, float]]] = [[] for _ in examples]
    for (_, example), found in zip(flat, in_parallel(pulls, flat), strict=True):
        for word, pull in found:
            pulled[word].append((example.features, pull))

    def of_word(word: int) -> NDArray:
        graph, states = models.training_graph(word)
        own = mixtures._take(states)
        sides = np.zeros((2, *own.weights.shape, 1 + 2 * own.means.shape[2]))
        for side, sign in zip(sides, (1, -1), strict=True):
            members = [(features, sign * pull) for features, pull in pulled[word] if sign * pull > 0]
            for first in range(0, len(members), EXAMPLES_AT_ONCE):
                sequences, weights = zip(*members[first : first + EXAMPLES_AT_ONCE], strict=True)
                frames, bounds = Batch.of(sequences)
                scores, collect = own._evaluate(frames)
                occupancy = expected_counts(graph, scores, bounds).occupancy
                side += collect(occupancy * np.repeat(weights, np.diff(bounds))[:, None])
        return sides[:, N_SILENCES:]

    sides = np.concatenate(list(in_parallel(of_word, range(models.n_words))), axis=1)
    towards, away = np.pad(sides, ((0, 0), (N_SILENCES, 0), (0, 0), (0, 0)))
    return replace(models, emissions=_extended_update(mixtures, towards, away))


def _extended_update(old: hmm.GaussianMixtures, towards: NDArray, away: NDArray) -> hmm.GaussianMixtures:
    occupancy, sums, squares = moments(towards - away)
    inertia = CAUTION * moments(away)[0] + STABILITY
    means = (sums + inertia * old.means) / (occupancy + inertia)
    variances = (squares + inertia * (old.variances + old.means**2)) / (occupancy + inertia) - means**2
    return hmm.GaussianMixtures(
        old.weights, means.astype(np.float32), np.maximum(variances, old.variances / 2)
    )
