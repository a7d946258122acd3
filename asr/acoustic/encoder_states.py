"""Each word's states over an encoder's vectors: a left-to-right HMM with a direction for each state.

For the right word, μ·v ≈ ρ |v|², where ρ is the cosine that the sound would have had in quiet. So a step
with the weight w gains w (μ·v - `FILLER` |v|²) in a state, and nothing in the filler around the word.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.acoustic.word_models import SideBySide, side_by_side
from asr.features.encoders import ENCODERS, Encoder, Encoding

SHARPNESS = 50.0  # Nats for each unit of gain, as in a von Mises-Fisher density.
FILLER = 0.35  # The cosine at which a state and the filler do equally well.
MOVES = (0.11, 0.778, 0.11, 1e-4)  # Stay, step, skip one state, skip two. Too few takes to learn these from.
LOOSE_ENDS = 2  # A path may begin in any of the first so many states, and end in any of the last.
STAMMER_STATES, STAMMER = 6, 0.02  # From the first so many, a path may begin the word again.
OUTSIDE = -1


@dataclass(frozen=True, eq=False)
class EncoderStates:
    """There is a chain of states for each word, and then for each decoy: a sound to reject."""

    name: str
    sizes: NDArray
    """States per chain."""
    means: NDArray
    """Of each state's directions, shape (states, dimensions). A short one means that the takes differed."""
    fidelity: float = 1.0
    """How well these states match speech, as a share of how well new ones would. A migration lowers it."""
    unmigrated: Sequence[int] = ()
    """The chains that were added since, whose fidelity is one."""

    @property
    def encoder(self) -> Encoder:
        return ENCODERS[self.name]

    @cached_property
    def directions(self) -> NDArray:
        fidelities = np.array(list(map(self.fidelity_of, range(len(self.sizes)))), np.float32)
        return unit(self.means.astype(np.float32)) / fidelities.repeat(self.sizes)[:, None]

    def fidelity_of(self, chain: int) -> float:
        return 1.0 if chain in self.unmigrated else self.fidelity

    def consistency_of(self, chain: int) -> float:
        """How alike its takes were, up to one. A migration loses that."""
        lengths = np.linalg.norm(self.means[self.states_of(chain)].astype(np.float32), axis=1)
        return float(lengths.mean()) if self.fidelity_of(chain) == 1 else np.nan

    def states_of(self, chain: int) -> slice:
        first = int(self.sizes[:chain].sum())
        return slice(first, first + int(self.sizes[chain]))

    def gains(self, speech: Encoding) -> NDArray:
        """log P(V|λ) of every chain over that of the filler, as a mean gain. It is -1 if no path fits."""
        graph, first_states = self._all_chains
        ends = hmm.forward(graph, self._scores(speech, slice(None)))[-1] + graph.log_end
        return np.maximum(np.logaddexp.reduceat(ends, first_states) / (SHARPNESS * speech.weights.sum()), -1)

    def path(self, speech: Encoding, chain: int) -> NDArray:
        """The chain's state at each step, or `OUTSIDE`."""
        graph = _amid_filler(size := int(self.sizes[chain]))
        states = hmm.viterbi(graph, self._scores(speech, self.states_of(chain))).states
        return graph.emits[states] - 1 if len(states) else _evenly(len(speech.vectors), size)

    def step_gains(self, steps: Encoding, states: slice, filler: float = FILLER) -> NDArray:
        """μ·v - `filler` |v|², shape (steps, states)."""
        return steps.vectors @ self.directions[states].T - filler * np.square(steps.sureness)[:, None]

    def _scores(self, speech: Encoding, states: slice) -> NDArray:
        """The first column is the filler's."""
        return np.pad(SHARPNESS * speech.weights[:, None] * self.step_gains(speech, states), ((0, 0), (1, 0)))

    @cached_property
    def _all_chains(self) -> SideBySide:
        graphs, firsts = map(_amid_filler, self.sizes.tolist()), (self.sizes.cumsum() - self.sizes).tolist()
        return side_by_side(
            [
                replace(g, emits=g.emits + first * (g.emits > 0))
                for g, first in zip(graphs, firsts, strict=True)
            ]
        )


def _moves(size: int) -> NDArray:
    moves = np.sum([chance * np.eye(size, k=jump) for jump, chance in enumerate(MOVES)], axis=0)
    moves[2 : min(STAMMER_STATES, size - LOOSE_ENDS), 0] = STAMMER
    return moves


@cache
def _amid_filler(size: int) -> hmm.Graph:
    moves, is_early = np.pad(_moves(size), 1), np.arange(size + 2) <= min(LOOSE_ENDS, size)
    moves[0], moves[:, -1] = is_early, is_early[::-1]
    graph = hmm.Graph.from_matrix(moves, start=is_early, end=is_early[::-1])
    return replace(graph, emits=np.append(np.arange(size + 1), 0))


@cache
def chain_graph(size: int) -> hmm.Graph:
    is_early = np.arange(size) < LOOSE_ENDS
    return hmm.Graph.from_matrix(_moves(size), start=is_early, end=is_early[::-1])


def best_states(cosines: NDArray) -> NDArray:
    """The state of each vector of a take, given its cosine with each."""
    states = hmm.viterbi(chain_graph(cosines.shape[1]), SHARPNESS * cosines).states
    return states if len(states) else _evenly(*cosines.shape)


def last_start(path: NDArray) -> int:
    """The step at which a stammered word begins again, or else 0."""
    return int(np.flatnonzero((np.diff(path) < 0) & (path[1:] == 0)).max(initial=-1)) + 1


def _evenly(n_vectors: int, size: int) -> NDArray:
    """Where no path fits the length."""
    return np.arange(n_vectors) * size // n_vectors


def unit(vectors: NDArray) -> NDArray:
    return vectors / (np.sqrt(np.square(vectors).sum(axis=-1, keepdims=True)) + np.float32(1e-9))


def stretched(vectors: NDArray, length: int) -> NDArray:
    return vectors[np.linspace(0, len(vectors) - 1, length).round().astype(int)]
