"""Forward-backward on scaled probabilities, which is several times faster than on their logarithms.

A float cannot hold every ratio, so each state gets a tiny `TRICKLE` of probability in every frame, which
is more than underflow can lose. If the paths that spring from it come to nothing, the counts are exact.
If not, the sequence is left for `kernels.count`.

Each frame waits for the one before it, so several sequences go side by side, in the lanes of vectors.
The last axis of `alpha`, `b` and the other working arrays is the lane.
"""

import math

import numpy as np
from numpy.typing import NDArray

from asr.hmm.arcs import Bands
from asr.hmm.elementary import exp
from asr.hmm.kernels import NEGLIGIBLE_POSTERIOR
from asr.hmm.vectors import aligned, load, store, where_above, zero_in_each
from asr.support.jit import kernel

TRICKLE = 1e-145  # The product of two such is still a normal number.
LOG_TRICKLE = math.log(TRICKLE)
LANES, LEAST_FILLED = 8, 3
SMALL_TRELLIS = (
    10_000  # Frames times states. Idle lanes then cost less than compiling again for a single one.
)

Lanes = tuple[int, ...]
"""Their numbers. The length of a tuple is known when a kernel is compiled."""


def lanes_for(lengths: NDArray, n_states: int) -> Lanes:
    """One alone, if long sequences would leave most of them idle."""
    longest = int(lengths.max())
    is_wasteful = longest * n_states > SMALL_TRELLIS and lengths.sum() < LEAST_FILLED * longest
    return tuple(range(1 if is_wasteful else LANES))


@kernel
def count(
    bands: Bands,
    end: NDArray,
    emits: NDArray,
    scores: NDArray,
    bounds: NDArray,
    longest_first: NDArray,
    lanes: Lanes,
    occupancy: NDArray,
    starts: NDArray,
    moves: NDArray,
    ends: NDArray,
    log_likelihoods: NDArray,
) -> None:
    """Add the counts of the sequences between consecutive `bounds`. One that is left has a likelihood of NaN.

    `moves` has an entry for each of `bands.weight`, by which it has yet to be multiplied.
    """
    n_states, width, longest = len(emits), len(lanes), bounds[longest_first[0] + 1] - bounds[longest_first[0]]
    alpha = _table((longest + 1) * n_states, lanes).reshape(longest + 1, n_states, width)
    b = _table(longest * n_states, lanes).reshape(longest, n_states, width)
    best, scales, own_moves = _table(longest, lanes), _table(longest, lanes), _table(len(moves), lanes)

    for first in range(0, len(longest_first), width):
        group = longest_first[first : first + width]
        n_frames = bounds[group[0] + 1] - bounds[group[0]]
        _side_by_side(scores, emits, bounds, group, b[:n_frames], lanes)
        _ratios_to_best(b[:n_frames], best, lanes)
        _forward(bands, b[:n_frames], alpha, scales, lanes)
        endings = np.zeros((n_frames, width))
        for lane, sequence in enumerate(group):
            length, total = bounds[sequence + 1] - bounds[sequence], 0.0
            for state in range(n_states):
                total += alpha[length, state, lane] * end[state]
            endings[length - 1, lane] = 1 / total
            log_likelihoods[sequence] = math.log(total) + _log_scale(best, scales, length, lane)
        _backward(bands, end, endings, b, alpha, scales, own_moves, lanes)

        for lane, sequence in enumerate(group):
            own, genuine = occupancy[bounds[sequence] : bounds[sequence + 1]], 0.0
            for state in range(n_states):
                genuine += bands.start[state] * b[0, state, lane]
            if not abs(genuine - 1) < NEGLIGIBLE_POSTERIOR * len(own) * n_states:  # As is dropped anyway.
                log_likelihoods[sequence] = math.nan
                continue
            for state in range(n_states):
                starts[state] += _unless_negligible(bands.start[state] * b[0, state, lane])
                ends[state] += alpha[len(own), state, lane]
            for t in range(len(own)):
                for state in range(n_states):
                    own[t, np.uint64(emits[state])] += alpha[np.uint64(t + 1), state, np.uint64(lane)]
            for move in range(len(moves)):
                moves[move] += own_moves[move, lane]


@kernel
def _table(n_rows: int, lanes: Lanes) -> NDArray:
    return aligned(n_rows * len(lanes), np.empty(0)).reshape(n_rows, len(lanes))


@kernel
def _unless_negligible(posterior: float) -> float:
    return posterior if posterior > NEGLIGIBLE_POSTERIOR else 0.0


@kernel
def _side_by_side(
    scores: NDArray, emits: NDArray, bounds: NDArray, group: NDArray, b: NDArray, lanes: Lanes
) -> None:
    """Fill `b` with each state's scores. A lane with no frame left, or no sequence, repeats another."""
    rows = np.empty(len(lanes), np.uint64)
    for t in range(len(b)):
        for lane in range(len(lanes)):
            sequence = np.uint64(group[min(lane, len(group) - 1)])
            rows[lane] = min(bounds[sequence] + t, bounds[sequence + np.uint64(1)] - 1)
        for state in range(len(emits)):
            column = np.uint64(emits[state])
            for lane in range(len(lanes)):
                b[t, state, lane] = scores[rows[lane], column]


@kernel
def _ratios_to_best(b: NDArray, best: NDArray, lanes: Lanes) -> None:
    """Turn scores into likelihoods over that of the frame's `best` state."""
    zero = zero_in_each(lanes)
    for t in range(len(b)):
        highest = zero - 1e300
        for state in range(b.shape[1]):
            score = load(b, (t, state), zero)
            highest = where_above(score, highest, score, highest)
        for state in range(b.shape[1]):
            store(b, (t, state), load(b, (t, state), zero) - highest)
        store(best, (t,), highest)
    flat = b.ravel()
    for i in range(len(flat)):
        flat[i] = exp(max(flat[i], LOG_TRICKLE)) * (flat[i] > LOG_TRICKLE)


@kernel
def _log_scale(best: NDArray, scales: NDArray, n_frames: int, lane: int) -> float:
    """All that was divided out of a lane's first frames."""
    total, product = 0.0, 1.0
    for t in range(n_frames):
        total, product = total + best[t, lane], product * scales[t, lane]
        if not TRICKLE < product < 1 / TRICKLE:
            total, product = total - math.log(product), 1.0
    return total - math.log(product)


@kernel
def _forward(bands: Bands, b: NDArray, alpha: NDArray, scales: NDArray, lanes: Lanes) -> None:
    """αₜ₊₁(j) = cₜ bₜ(j) Σᵢ αₜ(i) aᵢⱼ, where the scale cₜ is 1 / Σᵢ αₜ(i)."""
    start, weight, source, target = bands
    n, zero = len(start), zero_in_each(lanes)
    stay, step, skip, other = weight[:n], weight[n : 2 * n], weight[2 * n : 3 * n], weight[3 * n :]
    arriving, total = _table(n, lanes), zero + 1
    for j in range(n):
        store(alpha, (0, j), zero)
        store(arriving, (j,), zero + start[j])
    for t in range(len(b)):
        for arc in range(len(other)):
            flow = load(alpha, (t, source[arc]), zero) * other[arc]
            store(arriving, (target[arc],), load(arriving, (target[arc],), zero) + flow)
        scale = 1 / total
        store(scales, (t,), scale)
        total = one_back = two_back = zero
        for j in range(n):
            here = load(alpha, (t, j), zero)
            inflow = load(arriving, (j,), zero) + here * stay[j] + one_back * step[j] + two_back * skip[j]
            value = inflow * load(b, (t, j), zero) * scale + TRICKLE
            store(alpha, (t + 1, j), value)
            store(arriving, (j,), zero)
            total, one_back, two_back = total + value, here, one_back


@kernel
def _backward(
    bands: Bands,
    end: NDArray,
    endings: NDArray,
    b: NDArray,
    alpha: NDArray,
    scales: NDArray,
    moves: NDArray,
    lanes: Lanes,
) -> None:
    """βₜ(i) = Σⱼ aᵢⱼ cₜ bₜ(j) βₜ₊₁(j). It begins as `end`, in the frame where a lane's `endings` is not zero.

    `b` is overwritten with cₜ bₜ βₜ₊₁, and `alpha` with the posteriors.
    """
    _, weight, source, target = bands
    n, zero = len(end), zero_in_each(lanes)
    stay, step, skip, other = weight[:n], weight[n : 2 * n], weight[2 * n : 3 * n], weight[3 * n :]
    beta = _table(n, lanes)
    for state in range(n):
        store(beta, (state,), zero)
    for move in range(len(moves)):
        store(moves, (move,), zero)
    for t in range(len(endings) - 1, -1, -1):
        scale, ending = load(scales, (t,), zero), load(endings, (t,), zero)
        one_on = two_on = by_step = by_skip = by_next_skip = zero
        for states_after in range(n):
            i = np.uint64(n - 1 - states_after)
            onward = load(beta, (i,), zero) + ending * end[i]
            posterior, before = load(alpha, (t + 1, i), zero) * onward, load(alpha, (t, i), zero)
            here = where_above(posterior, NEGLIGIBLE_POSTERIOR, load(b, (t, i), zero) * onward * scale, 0)
            store(alpha, (t + 1, i), where_above(posterior, NEGLIGIBLE_POSTERIOR, posterior, 0))
            store(b, (t, i), here)
            store(beta, (i,), stay[i] * here + by_step + by_skip)
            by_step, by_skip, by_next_skip = step[i] * here, by_next_skip, skip[i] * here
            stays, steps, skips = (i,), (np.uint64(n) + i,), (np.uint64(2 * n) + i,)
            store(moves, stays, load(moves, stays, zero) + before * here)
            store(moves, steps, load(moves, steps, zero) + before * one_on)
            store(moves, skips, load(moves, skips, zero) + before * two_on)
            one_on, two_on = here, one_on
        for arc in range(len(other)):
            origin, others, there = source[arc], (3 * n + arc,), load(b, (t, target[arc]), zero)
            store(beta, (origin,), load(beta, (origin,), zero) + other[arc] * there)
            store(moves, others, load(moves, others, zero) + load(alpha, (t, origin), zero) * there)
