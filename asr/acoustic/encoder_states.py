"""Each word's states over an encoder's vectors: a left-to-right HMM with a direction for each state.

A state's log score is `SHARPNESS` times its cosine with the vector, as in a von Mises-Fisher density.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.acoustic.word_models import SideBySide, side_by_side
from asr.features.encoders import ENCODERS, Encoder, Encoding, unit

SHARPNESS = 100.0
MOVES = (0.11, 0.778, 0.11, 0.002)  # Stay, step, skip one state, skip two. Too few takes to learn these from.
LOOSE_ENDS = 2  # A path may begin in any of the first so many states, and end in any of the last.


@dataclass(frozen=True, eq=False)
class EncoderStates:
    """There is a chain of states for each word, and then for each decoy: a sound to reject."""

    name: str
    sizes: NDArray
    """States per chain."""
    means: NDArray
    """Of each state's unit vectors, shape (states, dimensions). A short one means that the takes differed."""

    @property
    def encoder(self) -> Encoder:
        return ENCODERS[self.name]

    @cached_property
    def directions(self) -> NDArray:
        return unit(self.means.astype(np.float32))

    @cached_property
    def _all_chains(self) -> SideBySide:
        graph, first_states = side_by_side([chain(size) for size in self.sizes.tolist()])
        return SideBySide(replace(graph, emits=np.arange(graph.n_states)), first_states)

    def states_of(self, word: int) -> slice:
        first = int(self.sizes[:word].sum())
        return slice(first, first + int(self.sizes[word]))

    def similarities(self, encoding: Encoding) -> NDArray:
        """log P(vectors|λ) of every chain, scaled to a mean cosine. It is -1 if no path fits the length."""
        graph, first_states = self._all_chains
        scores = SHARPNESS * encoding.weights[:, None] * (encoding.vectors @ self.directions.T)
        totals = np.logaddexp.reduceat(hmm.forward(graph, scores)[-1] + graph.log_end, first_states)
        return np.maximum(totals / (SHARPNESS * len(scores)), -1)

    def similarities_of_chain(self, number: int) -> NDArray:
        """What a flawless take of that word would score."""
        if number not in self._of_chains:
            vectors = self.directions[self.states_of(number)]
            self._of_chains[number] = self.similarities(Encoding(vectors, np.ones(len(vectors))))
        return self._of_chains[number]

    @cached_property
    def _of_chains(self) -> dict[int, NDArray]:
        return {}


@cache
def chain(size: int) -> hmm.Graph:
    moves = sum(chance * np.eye(size, k=jump) for jump, chance in enumerate(MOVES))
    ends = np.arange(size) < LOOSE_ENDS
    return hmm.Graph.from_matrix(moves, start=ends, end=ends[::-1])


def best_states(cosines: NDArray) -> NDArray:
    """The state of each vector, given its cosine with each; evenly shared if no path fits the length."""
    n_vectors, size = cosines.shape
    states = hmm.viterbi(chain(size), SHARPNESS * cosines).states
    return states if len(states) else np.arange(n_vectors) * size // n_vectors
