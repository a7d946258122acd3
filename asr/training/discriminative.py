"""Maximum mutual information: move each word's Gaussians toward its own takes and away from its rivals'."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.acoustic import N_SILENCES, WordModels, with_one_silence
from asr.hmm.estimation import Batch
from asr.hmm.gaussian import moments
from asr.hmm.inference import expected_counts, softmax
from asr.support.forking import in_processes
from asr.support.parallel import in_parallel, pieces
from asr.training.batches import WordBatch
from asr.training.reestimation import Spoken

ACOUSTIC_SCALE = 0.012  # Frames are far from independent. Unscaled, no training take would have a rival.
LEAST_WEIGHT = 0.005
CAUTION, STABILITY = 8.0, 30.0  # Extended Baum-Welch's E, and frames of pull toward the present model.
SEQUENCES_AT_ONCE = 32


def refined(models: WordModels, batches: Sequence[WordBatch]) -> WordModels:
    """One step of extended Baum-Welch."""
    mixtures = cast(hmm.GaussianMixtures, models.emissions)

    def pulls(batch: WordBatch) -> NDArray:
        """How hard each sequence attracts its own word, and repels each rival."""
        scores = (with_one_silence(mixtures.log_scores(features)) for features in batch.split(batch.features))
        pull = -softmax(ACOUSTIC_SCALE * np.array([models.log_likelihoods(matrix) for matrix in scores]))
        pull[:, batch.word] += 1
        return pull

    pulled: list[list[tuple[NDArray, float]]] = [[] for _ in range(models.n_words)]
    for batch, pull in zip(batches, in_processes(pulls, batches, per_job=1), strict=True):
        sequences = batch.split(batch.features)
        for index, word in np.argwhere(np.abs(pull) > LEAST_WEIGHT):
            pulled[word].append((sequences[index], pull[index, word]))

    def of_word(word: int) -> NDArray:
        graph, states = Spoken.of(models, [word])
        own = mixtures.subset(states)
        sides = np.zeros((2, len(states), mixtures.weights.shape[1], 1 + 2 * mixtures.means.shape[2]))
        for side, sign in zip(sides, (1, -1), strict=True):
            members = [(features, sign * pull) for features, pull in pulled[word] if sign * pull > 0]
            for some in pieces(members, SEQUENCES_AT_ONCE):
                sequences, weights = zip(*some, strict=True)
                frames, bounds = Batch.of(sequences)
                scores, collect = own.evaluate(frames)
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
