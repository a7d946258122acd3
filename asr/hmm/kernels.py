"""The recursions, compiled. Their cost follows the number of arcs. Callers check shapes and bounds."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from asr.hmm.arcs import Adjacency, Rounds
from asr.hmm.graph import JUNCTION
from asr.support.jit import kernel

NEGLIGIBLE_LOG_RATIO = -37  # Adding a term this much smaller does not change a float64.
NEGLIGIBLE_POSTERIOR = 1e-13  # Dropping these skips most of the lattice and keeps denormals away.
PIECES_PER_NAT, DEGREE = 16, 5


def _tabulated(function: Callable[[NDArray], NDArray]) -> NDArray:
    """A function of a gap in nats, as a row of polynomial coefficients per piece, and then zero.

    A table is good to 1e-13, has no branch to mispredict, and is much faster than exp and log.
    """
    within = (1 + np.cos(np.pi * (np.arange(DEGREE + 1) + 0.5) / (DEGREE + 1))) / 2
    gaps = (np.arange(-NEGLIGIBLE_LOG_RATIO * PIECES_PER_NAT) + within[:, None]) / PIECES_PER_NAT
    pieces = np.linalg.solve(np.vander(within), function(gaps)).T
    return np.ascontiguousarray(np.vstack([pieces, np.zeros(DEGREE + 1)]))


LOG_OF_ONE_PLUS_RATIO = _tabulated(lambda gap: np.log1p(np.exp(-gap)))


@kernel
def _look_up(table: NDArray, a: float, b: float) -> float:
    """The tabulated function of the gap between `a` and `b`."""
    position, last = abs(a - b) * PIECES_PER_NAT, len(table) - 1.0
    position = position if position < last else last  # Also where both are minus infinity.
    piece = np.uint32(position)
    c, x = table[piece], position - piece
    return c[5] + c[4] * x + x * x * (c[3] + c[2] * x + x * x * (c[1] + c[0] * x))


@kernel
def forward(rounds: Rounds, log_start: NDArray, emits: NDArray, scores: NDArray, alpha: NDArray) -> None:
    """Fill `alpha[t, s]` with log P(frames up to t, state s at t)."""
    source, target, log_weight = rounds
    for state in range(len(emits)):
        alpha[0, state] = log_start[state] + scores[0, emits[state]]
    for t in range(1, len(scores)):
        for state in range(len(emits)):
            alpha[t, state] = alpha[t - 1, source[state]] + log_weight[state]
        for arc in range(np.uint64(len(emits)), np.uint64(len(source))):
            a, b = alpha[t, target[arc]], alpha[t - 1, source[arc]] + log_weight[arc]
            alpha[t, target[arc]] = max(a, b) + _look_up(LOG_OF_ONE_PLUS_RATIO, a, b)
        for state in range(len(emits)):
            alpha[t, state] += scores[t, np.uint64(emits[state])]


@kernel
def count(
    rounds: Rounds,
    incoming: Adjacency,
    log_start: NDArray,
    log_end: NDArray,
    emits: NDArray,
    scores: NDArray,
    occupancy: NDArray,
    starts: NDArray,
    arcs: NDArray,
    ends: NDArray,
) -> float:
    """Add the expected counts of one sequence, and return its log-likelihood.

    Going backward, each state's posterior is shared among its incoming arcs in the proportion in which
    they fed it going forward. That equals the alpha-beta product, with no second pass of logarithms.
    """
    first, source, log_weight, arc_number = incoming
    n_states, last = len(emits), len(scores) - 1
    alpha, now, before = np.empty((len(scores), n_states)), np.zeros(n_states), np.zeros(n_states)
    forward(rounds, log_start, emits, scores, alpha)
    log_likelihood = -math.inf
    for state in range(n_states):
        log_likelihood = np.logaddexp(log_likelihood, alpha[last, state] + log_end[state])
    if log_likelihood == -math.inf:
        return log_likelihood
    for state in range(n_states):
        now[state] = math.exp(alpha[last, state] + log_end[state] - log_likelihood)
        ends[state] += now[state]

    for t in range(last, -1, -1):
        for state in range(n_states):
            posterior, now[state] = now[state], 0.0
            if posterior < NEGLIGIBLE_POSTERIOR:
                continue
            occupancy[t, emits[state]] += posterior
            if t == 0:
                starts[state] += posterior
                continue
            arriving = alpha[t, state] - scores[t, emits[state]]
            for arc in range(first[state], first[state + 1]):
                flow = posterior * math.exp(alpha[t - 1, source[arc]] + log_weight[arc] - arriving)
                before[source[arc]] += flow
                arcs[arc_number[arc]] += flow
        now, before = before, now
    return log_likelihood


@kernel
def pass_tokens(
    outgoing: Adjacency, emits: NDArray, scores: NDArray, beam: float
) -> tuple[NDArray, NDArray, int]:
    """Carry the Viterbi search through `scores`, and return its `tokens`, `score` and `live`.

    A token is a row (state, index of the token before it) with the `score` of the best path to it.
    Tokens from index `live` on belong to the latest frame; earlier ones are their history.
    """
    first, target, log_weight, _ = outgoing
    best, came_from = np.full(len(first), -math.inf), np.zeros(len(first), np.int64)
    reached = np.zeros(len(first), np.int64)
    tokens, score, live, used = np.array([[len(emits), 0]], np.int64), np.zeros(1), 0, 1  # At the origin.

    for t in range(len(scores) + 1):
        # Junctions take no frame, so their tokens join the latest frame and are followed in turn.
        token, n_reached, floor = live, 0, -math.inf
        while token < used:
            state = tokens[token, 0]
            if used + 2 * len(first) > len(score):
                tokens, score = _with_room(tokens, score, used, 2 * (used + len(first)))
            if state == len(emits) or emits[state] != JUNCTION or score[token] >= best[state]:
                for arc in range(first[state], first[state + 1]):
                    onward, value = target[arc], score[token] + log_weight[arc]
                    if value > best[onward]:
                        if best[onward] == -math.inf:
                            reached[n_reached] = onward
                            n_reached += 1
                        best[onward], came_from[onward] = value, token
                        if emits[onward] == JUNCTION:
                            tokens[used, 0], tokens[used, 1], score[used] = onward, token, value
                            used += 1
            token += 1
        if t == len(scores):
            break

        for state in reached[:n_reached]:
            best[state] = -math.inf if emits[state] == JUNCTION else best[state] + scores[t, emits[state]]
            floor = max(floor, best[state] - beam)
        live = used
        for state in reached[:n_reached]:
            if best[state] > floor:
                tokens[used, 0], tokens[used, 1], score[used] = state, came_from[state], best[state]
                used += 1
            best[state] = -math.inf
    return tokens[:used], score[:used], live


@kernel
def _with_room(tokens: NDArray, score: NDArray, used: int, size: int) -> tuple[NDArray, NDArray]:
    more_tokens, more_score = np.empty((size, 2), np.int64), np.empty(size)
    for token in range(used):
        more_tokens[token, 0], more_tokens[token, 1] = tokens[token, 0], tokens[token, 1]
        more_score[token] = score[token]
    return more_tokens, more_score
