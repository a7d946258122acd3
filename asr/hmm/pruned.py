"""The Viterbi search for large graphs: it keeps only so many paths, and scores only the states they reach."""

import math
from collections.abc import Iterable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numba
import numpy as np
from numpy.typing import NDArray

from asr.errors import UsageError
from asr.hmm.arcs import Adjacency
from asr.hmm.gaussian import GaussianMixtures, powers_of
from asr.hmm.graph import JUNCTION, Graph
from asr.hmm.inference import BestPath
from asr.support.jit import kernel

BINS = 256  # Of the histogram of scores, from which a crowded frame's narrower beam is read.
FAINT_COMPONENT = 12.0  # Nats. One this far below the best is lost in the rounding of float32.
AHEAD = 4  # Frames that a state is scored for at once.
VECTOR = 16  # Floats. Rows are padded to a multiple of this, which spares each sum a slow remainder.
TOKENS_AT_ONCE = 1 << 20  # Between sweeps for dead ends.


class Block(NamedTuple):
    """The scores of some frames. The first columns are `known`; mixtures give any others when asked."""

    known: NDArray
    powers: NDArray
    """Of the frames, as `powers_of` gives them."""
    coefficients: NDArray
    """Shape (components, states, powers)."""

    @classmethod
    def of(cls, known: NDArray) -> "Block":
        nothing = np.zeros((len(known), 0), np.float32)
        return cls(np.ascontiguousarray(known, np.float64), nothing, np.zeros((0, 0, 0), np.float32))

    @classmethod
    def lazy(cls, known: NDArray, mixtures: GaussianMixtures, frames: NDArray) -> "Block":
        """`known` and `frames` have a row for each frame."""
        coefficients = _padded_coefficients(mixtures)
        powers = powers_of(mixtures.encode(frames))
        padded = np.zeros((len(known) + AHEAD, coefficients.shape[2]), np.float32)
        padded[: len(known), : powers.shape[1]] = powers
        return cls(cls.of(known).known, padded, coefficients)

    @property
    def n_columns(self) -> int:
        return max(self.known.shape[1], self.coefficients.shape[1])


_coefficients: WeakKeyDictionary[GaussianMixtures, NDArray] = WeakKeyDictionary()


def _padded_coefficients(mixtures: GaussianMixtures) -> NDArray:
    if mixtures not in _coefficients:
        rows = mixtures.coefficients.astype(np.float32)
        rows = np.pad(rows, ((0, 0), (0, -rows.shape[1] % VECTOR)))
        _coefficients[mixtures] = rows.reshape(-1, mixtures.n_states, rows.shape[1])
    return _coefficients[mixtures]


class Pruning(NamedTuple):
    beam: float
    most_live: float
    """Where more paths than this lie within the beam, it narrows, unless it is infinite."""


def pruned_viterbi(graph: Graph, blocks: Iterable[Block], weight: float, pruning: Pruning) -> BestPath:
    """The likeliest path that survives pruning, with every score multiplied by `weight`.

    A token is a row (state, index of the token before it). The latest frame's come last, from `live` on,
    and have a `score`; the earlier ones are their history.
    """
    tokens = np.empty((TOKENS_AT_ONCE + 8 * graph.n_states, 2), np.int32)
    score, tokens[0], live, used = np.zeros(len(tokens)), (graph.n_states, 0), 0, 1
    limits = float(weight), float(pruning.beam), float(pruning.most_live)
    for block in blocks:
        if block.n_columns <= graph.emits.max():
            raise UsageError("scores need a column per emission")
        t = 0
        while t <= len(block.known):
            before = t
            t, live, used = _advance(
                graph.arcs.outgoing, graph.emits, block, *limits, tokens, score, t, live, used
            )
            live, used = _drop_dead_ends(tokens, score, live, used)
            if t == before or 4 * used > len(tokens):
                tokens, score = np.vstack([tokens, tokens]), np.tile(score, 2)
    totals = score[live:used] + np.append(graph.log_end, -np.inf)[tokens[live:used, 0]]
    if not (totals > -np.inf).any():
        return BestPath(np.zeros(0, np.int64), -np.inf)
    previous, trail = tokens[:used, 1].tolist(), [live + int(totals.argmax())]
    while previous[trail[-1]]:
        trail.append(previous[trail[-1]])
    return BestPath(tokens[trail[::-1], 0].astype(np.int64), float(totals.max()))


@kernel
def _advance(
    outgoing: Adjacency,
    emits: NDArray,
    block: Block,
    weight: float,
    beam: float,
    most_live: float,
    tokens: NDArray,
    score: NDArray,
    start: int,
    live: int,
    used: int,
) -> tuple[int, int, int]:
    """Pass the tokens on from frame `start`, until the block or their room ends. Gives the next frame."""
    first, target, log_weight, _ = outgoing
    known, powers, coefficients = block
    best, came_from = np.full(len(first), -math.inf), np.zeros(len(first), np.int32)
    reached = np.zeros(len(first), np.uint32)
    scores = np.empty((coefficients.shape[1], AHEAD), np.float32)
    scored_at = np.full(len(scores), -AHEAD, np.int32)

    for t in range(start, len(known) + 1):
        # Junctions take no frame, so their tokens join the latest frame and are followed in turn.
        token, n_reached, before = live, 0, used
        while token < used:
            if used + 2 * len(first) > len(score):
                return t, live, before
            state = np.uint32(tokens[token, 0])
            if state == len(emits) or emits[state] != JUNCTION or score[token] >= best[state]:
                for arc in range(first[state], first[state + 1]):
                    onward, value = target[arc], score[token] + log_weight[arc]
                    if value > best[onward]:
                        reached[n_reached] = onward
                        n_reached += best[onward] == -math.inf
                        best[onward], came_from[onward] = value, token
                        if emits[onward] == JUNCTION:
                            tokens[used, 0], tokens[used, 1], score[used] = onward, token, value
                            used += 1
            token += 1
        if t == len(known):
            break

        for state in reached[:n_reached]:
            column = emits[state]
            if column == JUNCTION:
                best[state] = -math.inf
            elif column < known.shape[1]:
                best[state] += weight * known[t, column]
            else:
                if t >= scored_at[column] + AHEAD:
                    _score_ahead(coefficients, column, powers, t, scores)
                    scored_at[column] = t
                best[state] += weight * scores[column, t - scored_at[column]]
        floor, live = _floor(best, reached[:n_reached], beam, most_live), used
        for state in reached[:n_reached]:
            tokens[used, 0], tokens[used, 1], score[used] = state, came_from[state], best[state]
            used += best[state] > floor
            best[state] = -math.inf
    return len(known) + 1, live, used


@numba.njit(fastmath={"reassoc", "contract"})  # Only a sum in any order can use vector instructions.
def _score_ahead(coefficients: NDArray, state: int, powers: NDArray, first: int, scores: NDArray) -> None:
    """Fill `scores[state]` for `AHEAD` frames from `first` on, since fetching the Gaussians is dear."""
    row, t, one = np.uint64(state), np.uint64(first), np.uint64(1)
    for component in range(len(coefficients)):
        a = b = c = d = np.float32(0)
        for k in range(powers.shape[1]):
            coefficient = coefficients[component, row, k]
            a += coefficient * powers[t, k]
            b += coefficient * powers[t + one, k]
            c += coefficient * powers[t + one + one, k]
            d += coefficient * powers[t + one + one + one, k]
        for ahead, density in enumerate((a, b, c, d)):
            total = scores[row, ahead] if component else np.float32(-1e30)
            gap = abs(density - total)
            scores[row, ahead] = max(density, total)
            if gap < FAINT_COMPONENT:
                scores[row, ahead] += np.log(np.float32(1) + np.exp(-gap))


@kernel
def _floor(best: NDArray, reached: NDArray, beam: float, most_live: float) -> float:
    """The score that a path must beat to live on."""
    top = -math.inf
    for state in reached:
        top = max(top, best[state])
    if len(reached) <= most_live or beam == math.inf:
        return top - beam
    counts = np.zeros(BINS, np.int64)
    for state in reached:
        if best[state] > top - beam:
            counts[min(int((top - best[state]) * (BINS / beam)), BINS - 1)] += 1
    n_live = 0
    for bin_number in range(BINS):
        n_live += counts[bin_number]
        if n_live > most_live:
            return top - beam * (bin_number + 1) / BINS
    return top - beam


@kernel
def _drop_dead_ends(tokens: NDArray, score: NDArray, live: int, used: int) -> tuple[int, int]:
    """Keep the live tokens and their history, so that memory follows the paths and not the lattice.

    Works in place, and returns the new `live` and `used`.
    """
    new_index, kept = np.zeros(used, np.int64), 0
    for token in range(used - 1, -1, -1):
        if token >= live or new_index[token]:
            new_index[token] = new_index[tokens[token, 1]] = 1
    for token in range(used):
        if new_index[token]:
            new_index[token] = kept
            tokens[kept, 0], tokens[kept, 1] = tokens[token, 0], new_index[tokens[token, 1]]
            score[kept] = score[token]
            kept += 1
    return kept - (used - live), kept
