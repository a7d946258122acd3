"""Teaching the hybrid model's network the state of each frame."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from asr.acoustic import N_SILENCES, Network, activations_of
from asr.features import N_CEPSTRA, N_FEATURES
from asr.hmm.mixing import exponentiate
from asr.support.jit import kernel
from asr.support.parallel import two_at_once
from asr.support.progress import Progress
from asr.training.labelled import Labelled
from asr.training.recipe import Recipe

BATCH, SHARDS = 512, 2  # A batch is always cut the same way, so the result does not depend on the cores.
LEARNING_RATE, WEIGHT_DECAY = 3e-3, 0.05
# Each input is disturbed as another voice or microphone would. All are in standard deviations.
JITTER = 0.45  # Of every feature in every frame.
OFFSET = 0.5  # Of each cepstrum, alike in all frames.
MIXING, MIXING_GROUPS = 0.08, 16  # Of each cepstrum into each other one.
PACE = 0.3  # The context is stretched by up to this share, as slower or faster speech would.
LABEL_SMOOTHING = 0.05
SILENCE_SHARE = 0.3
PRIOR_SCALE = 0.75  # Dividing by the whole prior flatters the rarest states.
WARM_UP_STEPS = 100
ADAPTING_STEPS, ADAPTING_RATE, ANCHOR_SHARE = 100, 1e-3, 0.5


def with_takes_repeated(examples: Sequence[Labelled], repeats: int) -> list[Labelled]:
    """Or the copies would drown the one real recording."""
    return [one for one in examples for _ in range(1 if one.is_copy else repeats)]


def steps_for(examples: Sequence[Labelled], recipe: Recipe) -> int:
    n_frames = sum(len(one.states) for one in examples)
    return int(np.clip(recipe.network_epochs * n_frames / BATCH, *recipe.network_steps))


def _posteriors(logits: NDArray) -> NDArray:
    exponentiate(logits, axis=1)
    logits *= 1 / (logits @ np.ones((logits.shape[1], 1), logits.dtype))
    return logits


class Anchor(NamedTuple):
    """What keeps a network that adapts from forgetting the states which the new voice never reached."""

    layers: Sequence[NDArray]
    """The old network's. A share of the loss is for straying from its answers."""
    heard: NDArray
    """Of each state. A label competes only with these, or their words would take all the voice's clips."""


def gradients(
    layers: Sequence[NDArray], inputs: NDArray, labels: NDArray, anchor: Anchor | None = None
) -> list[NDArray]:
    """Of the summed cross-entropy. With no anchor, the labels are smoothed."""
    *activations, logits = activations_of(layers, inputs)
    if anchor is None:
        error, share = _posteriors(logits), LABEL_SMOOTHING
        error -= share / error.shape[1]
    else:
        error, share = _posteriors(np.where(anchor.heard, logits, -np.inf)), ANCHOR_SHARE
        error += share * (
            _posteriors(logits) - _posteriors(activations_of(anchor.layers, inputs)[-1]) - error
        )
    error[np.arange(len(labels)), labels] -= 1 - share
    found, ones = [], np.ones(len(error), error.dtype)  # A product with ones is the fastest sum.
    for layer, below in zip(layers[::-1], activations[::-1], strict=True):
        found.append(np.empty_like(layer))
        np.matmul(below.T, error, out=found[-1][:-1])
        np.matmul(ones, error, out=found[-1][-1])
        if layer is not layers[0]:
            error = error @ layer[:-1].T
            _zero_where_idle(error.ravel(), below.ravel())
    return found[::-1]


@kernel
def _zero_where_idle(error: NDArray, activations: NDArray) -> None:
    for i in range(len(error)):
        error[i] *= activations[i] > 0


def trained(
    network: Network,
    examples: Sequence[Labelled],
    n_steps: int,
    rng: Generator,
    progress: Progress,
    adapting: bool = False,
) -> Network:
    """Take `n_steps` of Adam toward each frame's state."""
    sequences, states, _ = zip(*examples, strict=True)
    frames = np.concatenate(sequences)
    frames -= network.mean
    frames *= network.scale
    labels, lengths = np.concatenate(states), np.array([len(sequence) for sequence in sequences])
    lasts = np.repeat(np.cumsum(lengths) - 1, lengths)
    firsts = lasts - np.repeat(lengths - 1, lengths)
    # Silence is half of all frames and the easiest to learn, so most of it is left out.
    chosen = np.flatnonzero((labels >= N_SILENCES) | (rng.random(len(labels)) < SILENCE_SHARE))
    old = [network.first, network.second, network.output]
    layers, top_rate = [layer.copy() for layer in old], ADAPTING_RATE if adapting else LEARNING_RATE
    counts = np.bincount(labels[chosen], minlength=network.n_states)
    anchor = Anchor(old, counts > 0) if adapting else None
    noise = JITTER * rng.standard_normal((8 * BATCH, len(network.context), N_FEATURES), np.float32)
    noise[..., :N_CEPSTRA] += OFFSET * rng.standard_normal((len(noise), 1, N_CEPSTRA), np.float32)

    def of_shard(rng: Generator) -> list[NDArray]:
        size = BATCH // SHARDS
        centres = chosen[rng.integers(len(chosen), size=(size, 1))]
        context = np.rint(rng.uniform(1 - PACE, 1 + PACE, (size, 1)) * network.context).astype(int)
        inputs = _mixed(frames.take(np.clip(centres + context, firsts[centres], lasts[centres]), axis=0), rng)
        inputs += noise[rng.integers(len(noise) - size) :][:size]
        return gradients(layers, inputs.reshape(size, -1), labels[centres.ravel()], anchor)

    moments, shard_rngs = [np.zeros((2, layer.size), np.float32) for layer in layers], rng.spawn(SHARDS)
    with two_at_once(of_shard) as of_shards:
        for step in range(n_steps):
            one, other = of_shards(*shard_rngs)
            rate = top_rate * min((step + 1) / WARM_UP_STEPS, 1) * (1 - step / n_steps)
            for layer, (mean, square), first, second in zip(layers, moments, one, other, strict=True):
                _adam(layer.ravel(), mean, square, first.ravel(), second.ravel(), rate)
            progress("Training the network", step / n_steps)

    priors = (1 - LABEL_SMOOTHING) * counts / len(chosen) + LABEL_SMOOTHING / len(counts)
    log_priors = network.log_priors if adapting else (PRIOR_SCALE * np.log(priors)).astype(np.float32)
    return replace(network, first=layers[0], second=layers[1], output=layers[2], log_priors=log_priors)


def _mixed(inputs: NDArray, rng: Generator) -> NDArray:
    """Each group of inputs has its cepstra, and their deltas, multiplied by one matrix near the identity."""
    nudges = MIXING * rng.standard_normal((MIXING_GROUPS, N_CEPSTRA, N_CEPSTRA), np.float32)
    matrices = np.eye(N_CEPSTRA, dtype=np.float32) + nudges
    return (inputs.reshape(MIXING_GROUPS, -1, N_CEPSTRA) @ matrices).reshape(inputs.shape)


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
