"""Teaching the hybrid model's network the state of each frame."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from asr.hmm.gaussian import exponentiate
from asr.jit import kernel
from asr.parallel import in_parallel
from asr.progress import Progress
from asr.words.network import CONTEXT, Network, activations_of
from asr.words.word_models import N_SILENCES

BATCH, SHARDS = 512, 2  # A batch is always cut the same way, so the result does not depend on the cores.
LEARNING_RATE, WEIGHT_DECAY = 3e-3, 0.05
INPUT_NOISE = 0.75  # In standard deviations.
PACE = 0.3  # The context is stretched by up to this share, as slower or faster speech would.
LABEL_SMOOTHING = 0.05
SILENCE_SHARE = 0.3
WARM_UP_STEPS = 100


def gradients(layers: Sequence[NDArray], inputs: NDArray, labels: NDArray) -> list[NDArray]:
    """Of the summed cross-entropy with smoothed labels."""
    *activations, error = activations_of(layers, inputs)
    exponentiate(error, axis=1)
    error /= error.sum(axis=1, keepdims=True)
    error -= LABEL_SMOOTHING / error.shape[1]
    error[np.arange(len(labels)), labels] -= 1 - LABEL_SMOOTHING
    found = []
    for layer, below in zip(layers[::-1], activations[::-1], strict=True):
        found.append(np.empty_like(layer))
        np.matmul(below.T, error, out=found[-1][:-1])
        error.sum(axis=0, out=found[-1][-1])
        if layer is not layers[0]:
            error = error @ layer[:-1].T
            error *= below > 0
    return found[::-1]


def trained(
    network: Network,
    sequences: Sequence[NDArray],
    states: Sequence[NDArray],
    n_steps: int,
    rng: Generator,
    progress: Progress,
) -> Network:
    """Take `n_steps` of Adam toward each frame's state."""
    frames = np.concatenate(sequences)
    frames -= network.mean
    frames *= network.scale
    labels, lengths = np.concatenate(states), np.array([len(sequence) for sequence in sequences])
    lasts = np.repeat(np.cumsum(lengths) - 1, lengths)
    firsts = lasts - np.repeat(lengths - 1, lengths)
    # Silence is half of all frames and the easiest to learn, so most of it is left out.
    chosen = np.flatnonzero((labels >= N_SILENCES) | (rng.random(len(labels)) < SILENCE_SHARE))
    layers = [network.first.copy(), network.second.copy(), network.output.copy()]
    noise = INPUT_NOISE * rng.standard_normal((8 * BATCH, len(layers[0]) - 1), np.float32)

    def of_shard(shard: tuple[NDArray, NDArray, int]) -> list[NDArray]:
        centres, pace, offset = shard
        around = np.clip(
            centres[:, None] + np.rint(pace * CONTEXT).astype(int),
            firsts[centres, None],
            lasts[centres, None],
        )
        inputs = frames.take(around, axis=0).reshape(len(centres), -1)
        inputs += noise[offset : offset + len(centres)]
        return gradients(layers, inputs, labels[centres])

    moments = [np.zeros((2, layer.size), np.float32) for layer in layers]
    for step in range(n_steps):
        centres = chosen[rng.integers(len(chosen), size=(SHARDS, BATCH // SHARDS))]
        paces = rng.uniform(1 - PACE, 1 + PACE, (*centres.shape, 1))
        shards = list(zip(centres, paces, rng.integers(len(noise) - BATCH, size=SHARDS), strict=True))
        one, other = in_parallel(of_shard, shards)
        rate = LEARNING_RATE * min((step + 1) / WARM_UP_STEPS, 1) * (1 - step / n_steps)
        for layer, (mean, square), first, second in zip(layers, moments, one, other, strict=True):
            _adam(layer.ravel(), mean, square, first.ravel(), second.ravel(), rate)
        progress("Training the network", step / n_steps)

    counts = np.bincount(labels[chosen], minlength=network.n_states) + 1
    log_priors = np.log(counts / counts.sum()).astype(np.float32)
    return replace(network, first=layers[0], second=layers[1], output=layers[2], log_priors=log_priors)


@kernel
def _adam(
    weights: NDArray, mean: NDArray, square: NDArray, one: NDArray, other: NDArray, rate: float
) -> None:
    """The warm-up stands in for bias correction. The tiny terms keep idle weights from going denormal."""
    single = np.float32
    for i in range(len(weights)):
        gradient = one[i] + other[i] + single(1e-12)
        mean[i] += single(0.1) * (gradient - mean[i])
        square[i] += single(0.01) * (gradient * gradient - square[i])
        step = mean[i] / (np.sqrt(square[i]) + single(1e-6)) + single(WEIGHT_DECAY) * weights[i]
        weights[i] -= single(rate) * step
