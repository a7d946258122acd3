"""The hybrid model's emissions: a small network's state posteriors, divided by the state priors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from asr.hmm.gaussian import exponentiate

CONTEXT = np.array([-9, -6, -3, 0, 3, 6, 9])  # Frames seen around each frame.
HIDDEN = 256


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
        widths = len(CONTEXT) * features.shape[1], HIDDEN, HIDDEN, n_states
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

    def log_scores(self, observations: ArrayLike) -> NDArray:
        """log P(state | frames around) - log P(state)."""
        frames = (np.asarray(observations, np.float32) - self.mean) * self.scale
        inputs = frames.take(np.arange(len(frames))[:, None] + CONTEXT, axis=0, mode="clip")
        logits = activations_of([self.first, self.second, self.output], inputs.reshape(len(frames), -1))[-1]
        ratios = logits.copy()
        return (
            logits
            - exponentiate(ratios, axis=1)
            - np.log(ratios.sum(axis=1, keepdims=True))
            - self.log_priors
        )


def activations_of(layers: Sequence[NDArray], inputs: NDArray) -> list[NDArray]:
    activations = [inputs]
    for layer in layers:
        values = activations[-1] @ layer[:-1]
        values += layer[-1]
        activations.append(values if layer is layers[-1] else np.maximum(values, 0, out=values))
    return activations
