"""Fitting the codebooks of a discrete model, and the pool of a semi-continuous one."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.acoustic import Quantised, split_streams
from asr.errors import UsageError
from asr.features import N_STREAMS
from asr.hmm.emissions import Emissions, Trainable
from asr.hmm.tied import TiedMixtures
from asr.support.parallel import in_parallel
from asr.training.labelled import reestimated
from asr.training.settings import Settings

FIRST_PASSES = 4
SYMBOL_PRIOR_FRAMES = 2.0  # Spread over the whole codebook.
KMEANS_FRAMES = 100  # Per codeword.
KMEANS_ITERATIONS = 15  # The codewords barely move after these.
POOL_ITERATIONS = 4  # The pool starts from k-means, so it needs few.
POOL_PRIOR_FRAMES = 10.0  # Keeps the variance of a rarely used Gaussian sensible.


def new_quantised(
    features: NDArray, size: int, n_states: int, seed: int, n_streams: int = N_STREAMS
) -> Quantised:
    """Fit k-means codebooks to `features`. Every state starts with all symbols equally likely."""
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning
    from threadpoolctl import threadpool_limits

    if size > len(features):
        raise UsageError(f"a codebook of {size} needs more audio than these takes hold; choose a smaller one")
    # Scaling by the square root of the deviation weighs the broad shape of the spectrum above its detail,
    # but not so far as to ignore the detail.
    scale = (1 / np.sqrt(features.std(axis=0) + 1e-3)).astype(np.float32)

    def codewords(stream: NDArray) -> NDArray:
        kmeans = KMeans(size, init="random", n_init=1, max_iter=KMEANS_ITERATIONS, random_state=seed)
        with threadpool_limits(1, "openmp"):  # Threads would add in any order, and the seed would not decide.
            return kmeans.fit(stream).cluster_centers_

    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # Repeated frames do no harm.
        books = np.stack(list(in_parallel(codewords, list(split_streams(features * scale, n_streams)))))
    uniform = np.full((n_states, n_streams, size), 1 / size, np.float32)
    return Quantised(scale, books.astype(np.float32), uniform)


def new_tied(features: NDArray, size: int, n_states: int, seed: int, n_streams: int) -> TiedMixtures:
    """Grow each k-means codebook into one large mixture of Gaussians, which is the pool."""
    start = new_quantised(features, size, n_states, seed, n_streams)
    means = start.codewords / start.scale.reshape(n_streams, 1, -1)

    def pool(stream: int) -> hmm.GaussianMixtures:
        frames = split_streams(features, n_streams)[stream]
        spread = np.tile(frames.var(axis=0) / 4 + 1e-3, (1, size, 1))
        mixture = hmm.GaussianMixtures(np.full((1, size), 1 / size), means[stream, None], spread)
        model = hmm.HMM(hmm.fully_connected(1), mixture)
        sequences = np.array_split(frames, 1 + len(frames) // 1024)
        model, _ = hmm.baum_welch(model, sequences, iterations=POOL_ITERATIONS, smoothing=POOL_PRIOR_FRAMES)
        return model.emissions

    pools = list(in_parallel(pool, range(n_streams)))
    return TiedMixtures(
        np.vstack([p.means for p in pools]), np.vstack([p.variances for p in pools]), start.probabilities
    )


NEW: dict[str, Callable[[NDArray, int, int, int, int], Trainable]] = {
    "discrete": new_quantised,
    "semi-continuous": new_tied,
}


def untaught(like: Emissions, n_states: int) -> Trainable:
    """The same codebooks or pool, with all symbols equally likely in every state."""
    assert isinstance(like, Quantised | TiedMixtures)
    n_streams, size, _ = (like.codewords if isinstance(like, Quantised) else like.means).shape
    return like.subset(np.zeros(n_states, int)).updated(np.ones((n_states, n_streams, size)), smoothing=0)


def counted(frames: Sequence[NDArray], size: int, n_copies: int, settings: Settings) -> Trainable:
    """From the frames of each state, which hold each recording and `n_copies` of it."""
    everything, rng = np.concatenate(frames), np.random.default_rng(settings.seed)
    sample = everything[rng.permutation(len(everything))[: KMEANS_FRAMES * size]]
    emissions = NEW[settings.kind](sample, size, len(frames), settings.seed, N_STREAMS)
    for _ in range(1 if settings.kind == "discrete" else FIRST_PASSES):
        emissions = reestimated(emissions, frames, SYMBOL_PRIOR_FRAMES * (1 + n_copies) / size)
    return emissions
