"""Made-up backgrounds, in mel power. Arrays have shape (copies, frames, bands)."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from asr.audio import Audio
from asr.features.draws import curves, gain, normal, uniform
from asr.features.spectrum import WIDE, mel_power
from asr.support.jit import kernel

SIGNAL_TO_NOISE_DB = 2, 30
CRACKS_PER_FRAME, RARE_CRACKS = (-0.18, 0.12), 0.03  # A copy that draws a rate below zero has none.
FAINTEST_TAIL = 1e-25  # Left to die away, it would reach the denormal numbers, which are slow.
LEVEL_FRAMES = 20  # A word's level is that of its loudest 200 ms.


def noise_for(power: NDArray, backgrounds: Sequence[NDArray], rng: Generator) -> NDArray:
    """Noise of random colour, drift, flutter and crackle, at a random level below each copy's."""
    n, n_frames, n_bands = power.shape
    tilt = uniform(-30, 12, (n, 1), rng) * np.linspace(0, 1, n_bands)
    peaks = uniform(0, 3, (n, 1), rng) * normal((n, n_bands), rng)
    colour = gain(tilt + peaks + 4 * curves(n, n_bands, 6, rng))
    drift = uniform(0, 3, (n, 1), rng) * curves(n, n_frames, 2 + n_frames // 25, rng)
    pace = rng.integers(1, 6)
    flutter = uniform(-5, 3.5, (n, 1), rng).clip(0) * curves(n, n_frames, n_frames // pace, rng)
    noise = fluctuation(power.shape, rng) * colour[:, None] * gain(drift + flutter)[..., None]
    noise += _crackle(n_frames, colour, rng)

    for row in noise[::2] if backgrounds else ():
        background = backgrounds[int(rng.integers(len(backgrounds)))]
        row[:] = background.take(rng.integers(len(background)) + np.arange(n_frames), axis=0, mode="wrap")

    running = np.cumsum(power.sum(axis=2), axis=1)
    level = (running[:, LEVEL_FRAMES:] - running[:, :-LEVEL_FRAMES]).max(axis=1) / LEVEL_FRAMES
    wanted = level * gain(-uniform(*SIGNAL_TO_NOISE_DB, (n,), rng))
    return noise * (wanted * n_frames / (noise.sum(axis=(1, 2)) + 1e-20))[:, None, None]


def _crackle(n_frames: int, colour: NDArray, rng: Generator) -> NDArray:
    """Bursts in some copies. Rare ones are louder, and ring for too long to be removed as clicks."""
    n, n_bands = colour.shape
    chances, rate = uniform(0, 1, (n, n_frames), rng), uniform(*CRACKS_PER_FRAME, (n, 1), rng)
    rarity = np.minimum(RARE_CRACKS / (rate.clip(0) + 1e-3), 1)
    bursts = ((chances < rate) * gain(uniform(-3, 12, chances.shape, rng) + 6 * rarity))[..., None]
    echo = uniform(0, 1, (n, 1), rng)
    bursts += echo[..., None] * ringing(bursts, 0.9 * rarity * echo**0.3)
    return bursts * (colour.mean(axis=1, keepdims=True) * gain(5 * curves(n, n_bands, 3, rng)))[:, None]


@cache
def _white_noise() -> NDArray:
    samples = np.random.default_rng(0).standard_normal(20 * WIDE.sample_rate, np.float32)
    power = mel_power(Audio(samples, WIDE.sample_rate))
    return power / power.mean(axis=0)


def fluctuation(shape: tuple[int, ...], rng: Generator) -> NDArray:
    """How a steady noise's power varies from frame to frame, about a mean of one."""
    frames = rng.integers(len(_white_noise()), size=(shape[0], 1)) + np.arange(shape[1])
    return _white_noise().take(np.arange(shape[2]), axis=1, mode="wrap").take(frames, axis=0, mode="wrap")


def ringing(power: NDArray, decay: NDArray) -> NDArray:
    """What is left in each frame of the frames before it."""
    tail = np.zeros(power.shape, np.float32)
    decays = np.array(np.broadcast_to(decay, power[:, 0].shape), np.float32, order="C")
    _ring(np.require(power, np.float32, ["C", "W"]), decays, tail)
    return tail


@kernel
def _ring(power: NDArray, decay: NDArray, tail: NDArray) -> None:
    for copy in range(len(power)):
        for t in range(power.shape[1] - 1):
            for band in range(power.shape[2]):
                left = decay[copy, band] * tail[copy, t, band] + power[copy, t, band]
                tail[copy, t + 1, band] = left if left > FAINTEST_TAIL else 0
