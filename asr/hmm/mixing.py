"""The compiled steps that every mixture of Gaussians shares, whatever its covariances.

A component's log density is its row of coefficients times some terms of the frame, such as [1, x, x²].
Its statistics are the sum of those same terms, weighted by its posterior.
"""

import numpy as np
from numpy.typing import NDArray

from asr.hmm.elementary import exp, log
from asr.hmm.emissions import Collector
from asr.support.jit import kernel

LEAST_LOG_RATIO = -40.0  # Smaller shares would become denormal numbers, which are slow.
NEGLIGIBLE_ROUNDINGS = 100  # A posterior within so many rounding errors of zero is not worth adding.
MIXED_AT_ONCE, FRAMES_AT_ONCE = 1024, 256  # So many stay in the nearest caches while they are worked on.
VECTOR = 8  # Floats. Rows of terms are padded to a multiple of this, which spares each sum a slow remainder.


def room_for_terms(frames: NDArray, n_terms: int) -> NDArray:
    """To be filled with a row of terms for each frame, and then zeros."""
    return np.empty((len(frames), n_terms + -n_terms % VECTOR), frames.dtype)


def evaluate_mixtures(coefficients: NDArray, terms: NDArray, n_states: int) -> tuple[NDArray, Collector]:
    """`coefficients` has a row per component and state, in that order, and `terms` a row per frame.

    The statistics have shape (states, components, terms).
    """
    n_terms = coefficients.shape[1]
    densities = (coefficients @ terms[:, :n_terms].T).reshape(-1, n_states, len(terms))
    scores, totals = np.empty((2, n_states, len(terms)), densities.dtype)
    _mix(densities.reshape(len(densities), -1), scores.ravel(), totals.ravel())

    def collect(occupancy: NDArray) -> NDArray:
        sums = np.zeros((n_states, len(densities), terms.shape[1]), terms.dtype)
        least = float(NEGLIGIBLE_ROUNDINGS * np.finfo(terms.dtype).eps)
        _add_terms(np.ascontiguousarray(occupancy, np.float64), densities, totals, terms, least, sums)
        return sums[..., :n_terms].astype(np.float64)

    return scores.T, collect


def exponentiate(log_values: NDArray, axis: int) -> NDArray:
    """Turn log values, in place, into ratios to the largest along `axis`, and return that largest."""
    largest = log_values.max(axis=axis, keepdims=True)
    log_values -= largest
    np.exp(log_values.clip(LEAST_LOG_RATIO, 0, out=log_values), out=log_values)
    return largest


@kernel
def _mix(densities: NDArray, scores: NDArray, totals: NDArray) -> None:
    """`exponentiate` down the columns. `totals` gets their sums, and `scores` the log of the true sums."""
    least, zero = densities.dtype.type(LEAST_LOG_RATIO), densities.dtype.type(0)
    for first in range(0, len(scores), MIXED_AT_ONCE):
        piece = slice(first, first + MIXED_AT_ONCE)
        largest, total, row = scores[piece], totals[piece], densities[0, piece]
        for i in range(len(row)):
            largest[i], total[i] = row[i], 0
        for component in range(1, len(densities)):
            row = densities[component, piece]
            for i in range(len(row)):
                largest[i] = max(largest[i], row[i]) + zero  # Or LLVM makes it a slow, masked store.
        for component in range(len(densities)):
            row = densities[component, piece]
            for i in range(len(row)):
                row[i] = exp(max(row[i] - largest[i], least))
                total[i] += row[i]
        for i in range(len(total)):
            largest[i] += log(total[i])


@kernel
def _add_terms(
    occupancy: NDArray, ratios: NDArray, totals: NDArray, terms: NDArray, least: float, sums: NDArray
) -> None:
    """A frame belongs to only a few components, so finding those beats a matrix product."""
    of_state, shares = np.empty(FRAMES_AT_ONCE, np.uint32), np.empty(FRAMES_AT_ONCE, terms.dtype)
    chosen, weights = np.zeros(FRAMES_AT_ONCE + 4, np.uint32), np.empty(FRAMES_AT_ONCE + 4, terms.dtype)
    for first in range(0, len(terms), FRAMES_AT_ONCE):
        for state in range(len(sums)):
            n_of_state = 0  # Always writing and seldom counting leaves no branch to mispredict.
            for t in range(np.uint64(first), np.uint64(min(first + FRAMES_AT_ONCE, len(terms)))):
                of_state[np.uint64(n_of_state)] = t
                n_of_state += occupancy[t, state] >= least
            for i in range(n_of_state):
                shares[i] = occupancy[of_state[i], state] / totals[state, of_state[i]]
            for component in range(len(ratios)):
                n_chosen = 0
                for i in range(n_of_state):
                    weight = shares[i] * ratios[component, state, of_state[i]]
                    chosen[np.uint64(n_chosen)], weights[np.uint64(n_chosen)] = of_state[i], weight
                    n_chosen += weight >= least
                for i in range(n_chosen, n_chosen + 4):
                    weights[i] = 0
                _add_rows(terms, chosen[: n_chosen + 3], weights, sums[state, component])


@kernel
def _add_rows(terms: NDArray, rows: NDArray, weights: NDArray, total: NDArray) -> None:
    """Four at a time, which spares most of the writing. Any last few are left out."""
    for group in range(len(rows) // 4):
        i = 4 * group
        a, b, c, d = rows[i], rows[i + 1], rows[i + 2], rows[i + 3]
        of_a, of_b, of_c, of_d = weights[i], weights[i + 1], weights[i + 2], weights[i + 3]
        for k in range(len(total)):
            total[k] += of_a * terms[a, k] + of_b * terms[b, k] + of_c * terms[c, k] + of_d * terms[d, k]
