import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from asr.hmm.correlated import CorrelatedMixtures
from asr.hmm.transforms import feature_transform


def test_scores_are_the_log_densities():
    rng = np.random.default_rng(0)
    roots, frames = rng.normal(size=(3, 2, 4, 6)), rng.normal(size=(300, 4))
    mixtures = CorrelatedMixtures(rng.dirichlet([1, 1], 3), rng.normal(size=(3, 2, 4)), roots @ roots.mT)
    densities = [
        [
            multivariate_normal(mean, covariance).logpdf(frames)
            for mean, covariance in zip(*state, strict=True)
        ]
        for state in zip(mixtures.means, mixtures.covariances, strict=True)
    ]
    expected = logsumexp(densities, axis=1, b=mixtures.weights[..., None]).T
    np.testing.assert_allclose(mixtures.log_scores(frames), expected, atol=1e-3)
    np.testing.assert_allclose(
        mixtures.subset(np.array([2, 0])).log_scores(frames), expected[:, [2, 0]], atol=1e-3
    )


def test_splitting_and_updating_find_two_tilted_clouds():
    rng = np.random.default_rng(0)
    tilts = np.array([[[1, 0.8], [0.8, 1]], [[1, -0.8], [-0.8, 1]]])
    frames = np.vstack(
        [rng.multivariate_normal([x, 0], tilt, 2000) for x, tilt in zip((-4, 4), tilts, strict=True)]
    )
    mixtures = CorrelatedMixtures.flat(1, 2)
    for size in [1] + [2] * 25:
        mixtures = mixtures.split(size)
        statistics = mixtures.evaluate(mixtures.encode(frames))[1](np.ones((len(frames), 1)))
        mixtures = mixtures.updated(statistics, smoothing=0)
    order = mixtures.means[0, :, 0].argsort()
    np.testing.assert_allclose(mixtures.means[0, order], [[-4, 0], [4, 0]], atol=0.1)
    np.testing.assert_allclose(mixtures.covariances[0, order], tilts, atol=0.1)


def test_fmllr_undoes_a_linear_distortion_unless_the_prior_forbids_it():
    rng, n = np.random.default_rng(0), 3
    roots = np.eye(n) + 0.3 * rng.normal(size=(8, 1, n, n))
    mixtures = CorrelatedMixtures(np.ones((8, 1)), 2 * rng.normal(size=(8, 1, n)), roots @ roots.mT)
    states = rng.integers(8, size=20_000)
    clean = mixtures.means[states, 0] + (roots[states, 0] @ rng.normal(size=(len(states), n, 1)))[..., 0]
    wanted = np.eye(n, n + 1, 1) + 0.2 * rng.normal(size=(n, n + 1))
    heard = np.linalg.solve(wanted[:, 1:], (clean - wanted[:, 0]).T).T
    statistics = mixtures.evaluate(mixtures.encode(heard))[1](np.eye(8)[states])
    assert feature_transform(mixtures, statistics, 1) == pytest.approx(wanted, abs=0.02)
    assert feature_transform(mixtures, statistics, 1e9) == pytest.approx(np.eye(n, n + 1, 1), abs=1e-3)
