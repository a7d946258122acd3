"""The hybrid model's emissions: a small network's state posteriors, divided by the state priors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from asr.hmm.mixing import exponentiate

SPACING = 3  # Between the frames that the network sees at once.
N_SEEN = 5  # Seeing more frames ties it to the pace of the takes.
HIDDEN = 256  # 384 fit the frames better, but get no more words right: see scripts/choose_network_size.py.


@dataclass(frozen=True, eq=False)
class Network:
    """Two rectified layers and a softmax. The last row of each layer is its bias."""

    mean: NDArray
    scale: NDArray
    first: NDArray
    second: NDArray
    output: NDArray
    log_priors: NDArray

    @classmethod
    def untrained(cls, features: NDArray, n_states: int, rng: Generator) -> Network:
        widths = N_SEEN * features.shape[1], HIDDEN, HIDDEN, n_states
        first, second, output = (
            rng.standard_normal((n_in + 1, n_out), np.float32) / np.float32(np.sqrt(n_in))
            for n_in, n_out in pairwise(widths)
        )
        scale = 1 / (features.std(axis=0) + np.float32(1e-3))
        return cls(features.mean(axis=0), scale, first, second, output, np.zeros(n_states, np.float32))

    @property
    def n_states(self) -> int:
        return len(self.log_priors)

    @property
    def n_parameters(self) -> int:
        return self.first.size + self.second.size + self.output.size

    @property
    def context(self) -> NDArray:
        """Where the frames that it sees lie, around the one that it scores."""
        n_seen = len(self.first) // len(self.mean)
        return SPACING * (np.arange(n_seen) - n_seen // 2)

    def log_scores(self, observations: ArrayLike) -> NDArray:
        """log P(state | frames around) - log P(state)."""
        frames = (np.asarray(observations, np.float32) - self.mean) * self.scale
        inputs = frames.take(np.arange(len(frames))[:, None] + self.context, axis=0, mode="clip")
        logits = activations_of([self.first, self.second, self.output], inputs.reshape(len(frames), -1))[-1]
        ratios = logits.copy()
        log_total = exponentiate(ratios, axis=1) + np.log(ratios.sum(axis=1, keepdims=True))
        return logits - log_total - self.log_priors


def activations_of(layers: Sequence[NDArray], inputs: NDArray) -> list[NDArray]:
    activations = [inputs]
    for layer in layers:
        values = activations[-1] @ layer[:-1]
        values += layer[-1]
        activations.append(values if layer is layers[-1] else values.clip(0, np.inf, out=values))
    return activations
