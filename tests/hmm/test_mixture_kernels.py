"""The kernels work in whole vectors and blocks, so sizes that fill none of them are tried against scipy."""

import numpy as np
import pytest
from scipy.special import logsumexp, softmax
from scipy.stats import norm

from asr import hmm


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("n_frames", "shape"), [(1, (1, 1, 1)), (49, (3, 3, 17)), (301, (2, 4, 39))])
def test_scores_and_statistics(dtype, n_frames, shape):
    rng = np.random.default_rng(0)
    means, variances = rng.normal(size=shape).astype(dtype), rng.uniform(0.5, 2, shape)
    weights, frames = rng.dirichlet(np.ones(shape[1]), shape[0]), rng.normal(size=(n_frames, shape[2]))
    occupancy = rng.random((n_frames, shape[0])) * (rng.random((n_frames, shape[0])) < 0.7)
    mixtures = hmm.GaussianMixtures(weights, means, variances)
    scores, collect = mixtures.evaluate(mixtures.encode(frames))

    densities = np.log(weights) + norm.logpdf(frames[:, None, None], means, np.sqrt(variances)).sum(axis=3)
    powers = np.column_stack([np.ones(n_frames), frames, frames**2])
    statistics = np.einsum("ts,tsc,tk->sck", occupancy, softmax(densities, axis=2), powers)
    tolerance = 1e4 * float(np.finfo(dtype).eps)
    assert scores == pytest.approx(logsumexp(densities, axis=2), abs=tolerance)
    assert collect(occupancy) == pytest.approx(statistics, abs=tolerance, rel=tolerance)
