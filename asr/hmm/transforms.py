"""Fitting mixtures to a new source with few numbers, so that Gaussians which saw no frame move too."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lu_factor, lu_solve

from asr.hmm.correlated import CorrelatedMixtures
from asr.hmm.gaussian import GaussianMixtures, moments

NEIGHBOURHOOD = 16.0  # The variance, in that of a Gaussian, over which means count as similar.
SHARED_RELEVANCE = 3.0  # Frames' worth of belief that similar Gaussians have no offset.
LINEAR_PRIOR_FRAMES = 500.0  # How firmly a linear map of the means is held to no change at all.
NEWTON_STEPS, STEP_SIZES = 8, (0, 0.1, 0.25, 0.5, 1)


def shifts_among_similar(mixtures: GaussianMixtures, statistics: NDArray) -> NDArray:
    """For each mean, the MAP estimate of the frames' offset from the Gaussians that are like it."""
    means, (occupancy, sums, _) = mixtures.means.reshape(mixtures.weights.size, -1), moments(statistics)
    occupancy, sums = occupancy.ravel(), sums.reshape(means.shape)
    seen = occupancy > 0.01
    offsets = (sums - occupancy[:, None] * means)[seen]
    scaled = means / np.sqrt(mixtures.variances.mean(axis=(0, 1)))
    near, near_norms = scaled[seen], (scaled[seen] ** 2).sum(axis=1)
    shifts = []
    for block in np.array_split(scaled, 1 + len(scaled) // 1024):
        distances = (block**2).sum(axis=1)[:, None] - 2 * block @ near.T + near_norms
        closeness = np.exp(-distances / (2 * NEIGHBOURHOOD))
        shifts.append(closeness @ offsets / (closeness @ occupancy[seen] + SHARED_RELEVANCE)[:, None])
    return np.vstack(shifts).reshape(mixtures.means.shape)


def linear_shifts(mixtures: CorrelatedMixtures, statistics: NDArray) -> NDArray:
    """MLLR: for each mean μ, the Wξ that fits best, where ξ = [1, μ].

    With precisions P, occupancies γ and sums s, W solves Σ γ P W ξξᵀ + prior × W = Σ P (s - γμ) ξᵀ.
    """
    n = mixtures.means.shape[2]
    means, precisions = mixtures.means.reshape(-1, n), mixtures.precisions.reshape(-1, n, n)
    occupancy, sums, _ = (part.reshape(len(means), -1) for part in mixtures.moments(statistics))
    extended = np.column_stack([np.ones(len(means)), means])
    pull = (precisions @ (sums - occupancy * means)[..., None])[..., 0].T @ extended
    curvature = _curvature(precisions, (occupancy * extended)[:, :, None] * extended[:, None])
    change = np.linalg.solve(curvature + LINEAR_PRIOR_FRAMES * np.eye(pull.size), pull.ravel())
    return (extended @ change.reshape(pull.shape).T).reshape(mixtures.means.shape)


def feature_transform(mixtures: CorrelatedMixtures, statistics: NDArray, prior_frames: float) -> NDArray:
    """fMLLR: the W = [b, A] under which the frames Ax + b are likeliest. Shape (features, 1 + features).

    With β frames, and each Gaussian's S = Σ γ ξξᵀ where ξ = [1, x], W maximises

        β log |det A| + Σ μᵀ P W S₀ - ½ Σ tr(Wᵀ P W S).

    The prior is made-up frames that fit the mixtures exactly, and so speak for no change.
    """
    n = mixtures.means.shape[2]
    means, precisions = mixtures.means.reshape(-1, n), mixtures.precisions.reshape(-1, n, n)
    extended, (rows, columns) = np.column_stack([np.ones(len(means)), means]), np.triu_indices(n + 1)
    products = np.empty((len(means), n + 1, n + 1))
    products[:, rows, columns] = products[:, columns, rows] = statistics.reshape(len(means), -1)
    expected = extended[:, :, None] * extended[:, None]
    expected[:, 1:, 1:] += mixtures.covariances.reshape(-1, n, n)
    products += expected * (prior_frames / mixtures.n_states * mixtures.weights.reshape(-1, 1, 1))
    n_frames, pull = products[:, 0, 0].sum(), (precisions @ means[..., None])[..., 0].T @ products[:, 0]
    curvature = _curvature(precisions, products)

    def fit(transform: NDArray) -> float:
        flat = transform.ravel()
        return n_frames * np.linalg.slogdet(transform[:, 1:])[1] + flat @ (
            pull.ravel() - curvature @ flat / 2
        )

    # Newton's method, always with the Hessian at A = I, where the determinant ties each Aᵢⱼ to Aⱼᵢ.
    hessian, (i, j) = curvature.copy(), np.indices((n, n))
    hessian.reshape(n, n + 1, n, n + 1)[i, j + 1, j, i + 1] += n_frames
    factors, transform = lu_factor(hessian, overwrite_a=True), np.eye(n, n + 1, 1)
    for _ in range(NEWTON_STEPS):
        slope = pull - (curvature @ transform.ravel()).reshape(pull.shape)
        slope[:, 1:] += n_frames * np.linalg.inv(transform[:, 1:]).T
        step = lu_solve(factors, slope.ravel()).reshape(pull.shape)
        transform = max((transform + size * step for size in STEP_SIZES), key=fit)
    return transform


def _curvature(precisions: NDArray, products: NDArray) -> NDArray:
    """The matrix that takes a flattened W to Σ P W S."""
    size = precisions.shape[1] * products.shape[1]
    return np.tensordot(precisions, products, (0, 0)).transpose(0, 2, 1, 3).reshape(size, size)
