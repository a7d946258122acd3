"""The Gaussians of a model of sentences: with full covariances, on a discriminant projection."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh

from asr.acoustic import N_SILENCES
from asr.acoustic.front_end import in_context, projected
from asr.features import N_FEATURES
from asr.hmm.correlated import CorrelatedMixtures
from asr.support.progress import Progress
from asr.training.labelled import Labelled, by_state, grown
from asr.training.recipe import Recipe

MOST_GAUSSIANS = 2  # For the recordings. Bounds the size of a model and the time of scoring.
COPIES_WEIGHT = 0.03  # Of their Gaussian. More helps in noise, and less in quiet.
FEWEST_STATES_TO_PROJECT = 3 * N_FEATURES  # Fewer means span too few directions to choose among.
RIDGE = 1e-4


def correlated_mixtures(
    examples: Sequence[Labelled],
    projection: NDArray,
    n_states: int,
    size: int | None,
    recipe: Recipe,
    progress: Progress,
) -> CorrelatedMixtures:
    """The copies get Gaussians of their own. Mixed in with the recordings, they would blur clean speech."""
    recorded, copies = ([one for one in examples if one.is_copy == wanted] for wanted in (False, True))

    def fitted(some: Sequence[Labelled], size: int) -> CorrelatedMixtures:
        frames = by_state(
            [one._replace(features=projected(one.features, projection)) for one in some], n_states
        )
        smoothing = recipe.covariance_prior_frames * len(some) / len(recorded)
        return grown(CorrelatedMixtures.flat(n_states, N_FEATURES), frames, size, smoothing, progress)

    affordable = sum(len(one.states) for one in recorded) // (n_states * recipe.frames_per_gaussian)
    size = size or 1 + int(np.clip(affordable, 1, MOST_GAUSSIANS))
    if size == 1 or not copies:
        return fitted(examples, size)
    clean, varied = fitted(recorded, size - 1), fitted(copies, 1)
    return CorrelatedMixtures(
        np.hstack([clean.weights * (1 - COPIES_WEIGHT), varied.weights * COPIES_WEIGHT]),
        np.hstack([clean.means, varied.means]),
        np.hstack([clean.covariances, varied.covariances]),
    )


def discriminants(examples: Sequence[Labelled], n_seen: int) -> NDArray:
    """The projection on the directions in which the states of speech differ most (LDA)."""
    labels = np.concatenate([one.states for one in examples])
    counts = np.bincount(labels[labels >= N_SILENCES])
    n_seen = n_seen if np.count_nonzero(counts) >= FEWEST_STATES_TO_PROJECT else 1
    width = n_seen * N_FEATURES
    sums, products = np.zeros((len(counts), width)), np.zeros((width, width))
    for features, own, _ in examples:
        speech = own >= N_SILENCES
        rows, own = in_context(features, n_seen)[speech].astype(np.float64), own[speech]
        products += rows.T @ rows
        met, index = np.unique(own, return_inverse=True)
        sums[met] += np.eye(len(met))[index].T @ rows
    mean = sums.sum(axis=0) / counts.sum()
    total = products / counts.sum() - np.outer(mean, mean)
    between = (sums.T / np.maximum(counts, 1)) @ sums / counts.sum() - np.outer(mean, mean)
    within = total - between + RIDGE * np.diag(total.diagonal() + RIDGE)
    directions = eigh(between, within)[1][:, ::-1][:, :N_FEATURES]
    return np.ascontiguousarray(np.vstack([directions, -mean @ directions]), np.float32)
