"""The compiled steps that every mixture of Gaussians shares, whatever its covariances.

A component's log density is linear in some terms of the frame, such as x and x².
Its statistics are the sum of those same terms, weighted by its posterior.
"""

import numpy as np
from numpy.typing import NDArray

from asr.hmm.elementary import exp, log
from asr.hmm.emissions import Collector
from asr.hmm.vectors import VECTOR_BYTES, load, store, zeros
from asr.support.jit import kernel

LEAST_LOG_RATIO = -40.0  # Smaller shares would become denormal numbers, which are slow.
NEGLIGIBLE_ROUNDINGS = 100  # A posterior within so many rounding errors of zero is not worth adding.
MIXED_AT_ONCE, FRAMES_AT_ONCE = 1024, 256  # So many stay in the nearest caches while they are worked on.


def mixed(densities: NDArray, terms: NDArray, with_squares: bool = False) -> tuple[NDArray, Collector]:
    """Log `densities` have shape (components, states, frames), and `terms` a row for each frame.

    The statistics are the occupancy, the sums of the terms and then, if asked, those of their squares.
    They have shape (states, components, sums).
    """
    scores, totals = np.empty((2, *densities.shape[1:]), densities.dtype)
    _mix(densities.reshape(len(densities), -1), scores.ravel(), totals.ravel())

    def collect(occupancy: NDArray) -> NDArray:
        sums = np.zeros((len(scores), len(densities), 1 + (1 + with_squares) * terms.shape[1]))
        least = float(NEGLIGIBLE_ROUNDINGS * np.finfo(terms.dtype).eps)
        _add_terms(np.ascontiguousarray(occupancy, np.float64), densities, totals, terms, least, sums)
        return sums

    return scores[:, : len(terms)].T, collect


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
    """A frame belongs to only a few states, so finding those beats a matrix product."""
    n_terms, width = terms.shape[1], VECTOR_BYTES // terms.itemsize
    rows = np.zeros(FRAMES_AT_ONCE * n_terms + width, terms.dtype)  # A row's last vector reaches beyond it.
    powers = np.zeros((len(sums), len(ratios), 2, n_terms + -n_terms % width), terms.dtype)
    chosen = np.zeros(FRAMES_AT_ONCE + 1, np.uint32)
    shares, weights = np.empty(FRAMES_AT_ONCE, terms.dtype), np.empty(FRAMES_AT_ONCE + 1, terms.dtype)
    for first in range(0, len(terms), FRAMES_AT_ONCE):
        some, own = terms[first : first + FRAMES_AT_ONCE].ravel(), occupancy[first : first + FRAMES_AT_ONCE]
        for i in range(len(some)):
            rows[i] = some[i]
        for state in range(len(sums)):
            n_chosen = 0  # Always writing and seldom counting leaves no branch to mispredict.
            for t in range(len(own)):
                chosen[np.uint64(n_chosen)] = t
                n_chosen += own[t, state] >= least
            for i in range(n_chosen):
                shares[i] = own[chosen[i], state] / totals[state, np.uint64(first) + chosen[i]]
            weights[n_chosen] = 0
            for component in range(len(ratios)):
                total = 0.0
                for i in range(n_chosen):
                    weights[i] = shares[i] * ratios[component, state, np.uint64(first) + chosen[i]]
                    total += weights[i]
                sums[state, component, 0] += total
                _add_rows(rows, n_terms, chosen[: n_chosen + 1], weights, powers[state, component])
    for state in range(len(sums)):
        for component in range(len(ratios)):
            for power in range((sums.shape[2] - 1) // n_terms):
                for k in range(n_terms):
                    sums[state, component, 1 + power * n_terms + k] = powers[state, component, power, k]


@kernel
def _add_rows(rows: NDArray, n_terms: int, chosen: NDArray, weights: NDArray, powers: NDArray) -> None:
    """Add to Σ wx and Σ wx², two rows at a time so that one sum need not wait. An odd one is left out."""
    zero = zeros(rows)
    for k in range(0, n_terms, VECTOR_BYTES // rows.itemsize):
        plain, squared, more_plain, more_squared = (
            load(powers, (0, k), zero),
            load(powers, (1, k), zero),
            zero,
            zero,
        )
        for pair in range(len(chosen) // 2):
            x = load(rows, (chosen[2 * pair] * n_terms + k,), zero)
            y = load(rows, (chosen[2 * pair + 1] * n_terms + k,), zero)
            weighted_x, weighted_y = weights[2 * pair] * x, weights[2 * pair + 1] * y
            plain, squared = plain + weighted_x, squared + weighted_x * x
            more_plain, more_squared = more_plain + weighted_y, more_squared + weighted_y * y
        store(powers, (0, k), plain + more_plain)
        store(powers, (1, k), squared + more_squared)
