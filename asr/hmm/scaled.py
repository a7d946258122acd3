"""Forward-backward on scaled probabilities, which is several times faster than on their logarithms.

A float cannot hold every ratio, so each state gets a tiny `TRICKLE` of probability in every frame, which
is more than underflow can lose. If the paths that spring from it come to nothing, the counts are exact.
If not, the sequence is left for `kernels.count`.
"""

import math

import numpy as np
from numpy.typing import NDArray

from asr.hmm.arcs import Bands
from asr.hmm.elementary import exp
from asr.hmm.kernels import NEGLIGIBLE_POSTERIOR
from asr.support.jit import kernel

TRICKLE = 1e-145  # The product of two such is still a normal number.
LOG_TRICKLE = math.log(TRICKLE)


@kernel
def count(
    bands: Bands,
    end: NDArray,
    emits: NDArray,
    scores: NDArray,
    bounds: NDArray,
    occupancy: NDArray,
    starts: NDArray,
    moves: NDArray,
    ends: NDArray,
    log_likelihoods: NDArray,
) -> None:
    """Add the counts of the sequences between consecutive `bounds`. One that is left has a likelihood of NaN.

    `moves` has an entry for each of `bands.weight`, by which it has yet to be multiplied.
    """
    n_states, longest = len(emits), 0
    for sequence in range(len(log_likelihoods)):
        longest = max(longest, bounds[sequence + 1] - bounds[sequence])
    alpha, b, scales = np.zeros((longest + 1, n_states)), np.empty((longest, n_states)), np.empty(longest)
    beta, own_moves = np.empty(n_states), np.empty(len(moves))

    for sequence in range(len(log_likelihoods)):
        first, n_frames = bounds[sequence], bounds[sequence + 1] - bounds[sequence]
        log_scale = _ratios_to_best(scores[first : first + n_frames], emits, b)
        log_scale += _forward(bands, b[:n_frames], alpha, scales)
        total = 0.0
        for state in range(n_states):
            total += alpha[n_frames, state] * end[state]
        for state in range(n_states):
            beta[state] = end[state] / total
        _backward(bands, emits, b, alpha, scales, beta, occupancy[first : first + n_frames], own_moves)
        genuine = 0.0
        for state in range(n_states):
            genuine += bands.start[state] * b[0, state]
        if not abs(genuine - 1) < NEGLIGIBLE_POSTERIOR * n_frames * n_states:  # As much as is dropped anyway.
            log_likelihoods[sequence] = math.nan
            continue
        log_likelihoods[sequence] = log_scale + math.log(total)
        for state in range(n_states):
            starts[state] += _unless_negligible(bands.start[state] * b[0, state])
            ends[state] += _unless_negligible(alpha[n_frames, state] * end[state] / total)
        for move in range(len(moves)):
            moves[move] += own_moves[move]


@kernel
def _unless_negligible(posterior: float) -> float:
    return posterior if posterior > NEGLIGIBLE_POSTERIOR else 0.0


@kernel
def _ratios_to_best(scores: NDArray, emits: NDArray, b: NDArray) -> float:
    """Fill `b` with each state's likelihood over the frame's best, and return the sum of the best scores."""
    total = 0.0
    for t in range(len(scores)):
        best = -1e300
        for column in range(scores.shape[1]):
            best = max(best, scores[t, column])
        for state in range(len(emits)):
            b[t, state] = scores[t, np.uint64(emits[state])] - best
        total += best
    flat = b.ravel()
    for i in range(len(scores) * len(emits)):
        flat[i] = exp(max(flat[i], LOG_TRICKLE)) * (flat[i] > LOG_TRICKLE)
    return total


@kernel
def _forward(bands: Bands, b: NDArray, alpha: NDArray, scales: NDArray) -> float:
    """αₜ₊₁(j) = cₜ bₜ(j) Σᵢ αₜ(i) aᵢⱼ, where the scale cₜ is 1 / Σᵢ αₜ(i). Returns -Σ log cₜ."""
    start, weight, source, target = bands
    n = len(start)
    stay, step, skip, other = weight[:n], weight[n : 2 * n], weight[2 * n : 3 * n], weight[3 * n :]
    arriving, log_product, product, total = start.copy(), 0.0, 1.0, 1.0
    for t in range(len(b)):
        for arc in range(len(other)):
            arriving[target[arc]] += alpha[t, source[arc]] * other[arc]
        product *= total
        if product < TRICKLE:
            log_product, product = log_product + math.log(product), 1.0
        scale = scales[t] = 1 / total
        total = one_back = two_back = 0.0
        for j in range(n):
            here = alpha[t, j]
            inflow = arriving[j] + here * stay[j] + one_back * step[j] + two_back * skip[j]
            value = inflow * b[t, j] * scale + TRICKLE
            alpha[t + 1, j], arriving[j], one_back, two_back = value, 0.0, here, one_back
            total += value
    return log_product + math.log(product)


@kernel
def _backward(
    bands: Bands,
    emits: NDArray,
    b: NDArray,
    alpha: NDArray,
    scales: NDArray,
    beta: NDArray,
    occupancy: NDArray,
    moves: NDArray,
) -> None:
    """βₜ(i) = Σⱼ aᵢⱼ cₜ bₜ(j) βₜ₊₁(j), from the last `beta`. `b` is overwritten with cₜ bₜ βₜ₊₁."""
    _, weight, source, target = bands
    n, one = len(emits), np.uint64(1)
    stay, step, skip, other = weight[:n], weight[n : 2 * n], weight[2 * n : 3 * n], weight[3 * n :]
    stays, steps, skips, others = moves[:n], moves[n : 2 * n], moves[2 * n : 3 * n], moves[3 * n :]
    for move in range(len(moves)):
        moves[move] = 0.0
    for frames_after in range(len(occupancy)):
        t = np.uint64(len(occupancy) - 1 - frames_after)
        scale, one_on, two_on, by_step, by_skip, by_next_skip = scales[t], 0.0, 0.0, 0.0, 0.0, 0.0
        for states_after in range(n):
            i = np.uint64(n - 1 - states_after)
            posterior = alpha[t + one, i] * beta[i]
            if posterior > NEGLIGIBLE_POSTERIOR:
                occupancy[t, np.uint64(emits[i])] += posterior
                here = b[t, i] = b[t, i] * beta[i] * scale
            else:
                here = b[t, i] = beta[i] = 0.0
                if one_on + two_on == 0:  # True of most of the lattice.
                    continue
            beta[i] = stay[i] * here + by_step + by_skip
            by_step, by_skip, by_next_skip = step[i] * here, by_next_skip, skip[i] * here
            stays[i] += alpha[t, i] * here
            steps[i] += alpha[t, i] * one_on
            skips[i] += alpha[t, i] * two_on
            one_on, two_on = here, one_on
        for arc in range(len(other)):
            beta[source[arc]] += other[arc] * b[t, target[arc]]
            others[arc] += alpha[t, source[arc]] * b[t, target[arc]]
