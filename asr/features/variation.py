"""Copies of a take as another voice, room, microphone and background would have made it.

Everything happens in mel power, where noise adds, a microphone multiplies and an echo is a decay.
That is many times cheaper than working on samples. Arrays have shape (copies, frames, bands).

If one word's few copies were noisier than another's, noise would become that word's mark. So each
setting is spread evenly over the copies, and equal generators give equal settings, whatever the takes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from asr.audio import Audio
from asr.features.spectrum import FRAME_SECONDS, NARROW, WIDE, band_centres, mel_power
from asr.parallel import pieces

ECHO_SHARE, MICROPHONE_SHARE, NOISE_SHARE, TELEPHONE_SHARE = 0.2, 0.5, 0.6, 0.28  # Of the copies.
REVERBERATION_SECONDS = 0.15, 0.6
SIGNAL_TO_NOISE_DB = 2, 30
CRACKS_PER_FRAME, RARE_CRACKS = (-0.18, 0.12), 0.03  # A copy that draws a rate below zero has none.
LEVEL_FRAMES = 20  # A word's level is that of its loudest 200 ms.
MARGIN = 30  # The most frames added at either end.
AT_ONCE = 64


class Copy(NamedTuple):
    power: NDArray
    shift: int
    """Frames added before the take's first."""


@dataclass(frozen=True)
class Variation:
    backgrounds: Sequence[NDArray] = ()
    """The user's own noise, if any, which half of the noisy copies get."""
    warp: float = 0.1
    """The most that frequencies are scaled, up or down."""


def varied(takes: Sequence[NDArray], variation: Variation, rng: Generator) -> Iterator[Copy]:
    """One random copy of each take."""
    for some in pieces(takes, AT_ONCE):
        yield from _varied_together(some, variation, rng)


def _varied_together(takes: Sequence[NDArray], variation: Variation, rng: Generator) -> list[Copy]:
    lengths = np.array([len(take) for take in takes])
    power = np.zeros((len(takes), lengths.max() + 2 * MARGIN, takes[0].shape[1]), np.float32)
    for row, take in zip(power, takes, strict=True):
        row[MARGIN : MARGIN + len(take)] = take

    shares = ECHO_SHARE, MICROPHONE_SHARE, NOISE_SHARE, TELEPHONE_SHARE
    echoing, coloured, noisy, narrow = (_uniform(0, 1, (len(takes), 4), rng) < shares).T
    power = _warped(power, variation.warp, rng)
    power[echoing] += _echo(power[echoing], rng)
    power[coloured] *= _microphones(coloured.sum(), power.shape[2], rng)
    power[noisy] += _noise(power[noisy], variation.backgrounds, rng)
    power[narrow, :, NARROW.n_bands :] = 0

    padded = noisy | (_uniform(0, 1, (len(takes),), rng) < 0.5)
    before, after = (rng.integers(0, MARGIN - 9, (2, len(takes))) + 10 * noisy) * padded
    after = np.maximum(after, 15 * echoing)
    return [
        Copy(row[MARGIN - shift : MARGIN + end], int(shift))
        for row, shift, end in zip(power, before, lengths + after, strict=True)
    ]


def _noise(power: NDArray, backgrounds: Sequence[NDArray], rng: Generator) -> NDArray:
    """Noise of random colour, drift, flutter and crackle, at a random level below each copy's."""
    n, n_frames, n_bands = power.shape
    tilt = _uniform(-30, 12, (n, 1), rng) * np.linspace(0, 1, n_bands)
    peaks = _uniform(0, 3, (n, 1), rng) * _normal((n, n_bands), rng)
    colour = _gain(tilt + peaks + 4 * _curves(n, n_bands, 6, rng))
    drift = _uniform(0, 3, (n, 1), rng) * _curves(n, n_frames, 2 + n_frames // 25, rng)
    pace = rng.integers(1, 6)
    flutter = _uniform(-5, 3.5, (n, 1), rng).clip(0) * _curves(n, n_frames, n_frames // pace, rng)
    noise = _fluctuation(power.shape, rng) * colour[:, None] * _gain(drift + flutter)[..., None]

    noise += _crackle(n_frames, colour, rng)

    for row in noise[::2] if backgrounds else ():
        background = backgrounds[int(rng.integers(len(backgrounds)))]
        row[:] = background.take(rng.integers(len(background)) + np.arange(n_frames), axis=0, mode="wrap")

    running = np.cumsum(power.sum(axis=2), axis=1)
    level = (running[:, LEVEL_FRAMES:] - running[:, :-LEVEL_FRAMES]).max(axis=1) / LEVEL_FRAMES
    wanted = level * _gain(-_uniform(*SIGNAL_TO_NOISE_DB, (n,), rng))
    return noise * (wanted * n_frames / (noise.sum(axis=(1, 2)) + 1e-20))[:, None, None]


def _crackle(n_frames: int, colour: NDArray, rng: Generator) -> NDArray:
    """Bursts in some copies. Rare ones are louder, and ring for too long to be removed as clicks."""
    n, n_bands = colour.shape
    chances, rate = _uniform(0, 1, (n, n_frames), rng), _uniform(*CRACKS_PER_FRAME, (n, 1), rng)
    rarity = np.minimum(RARE_CRACKS / (rate.clip(0) + 1e-3), 1)
    bursts = ((chances < rate) * _gain(_uniform(-3, 12, chances.shape, rng) + 6 * rarity))[..., None]
    echo = _uniform(0, 1, (n, 1), rng)
    bursts += echo[..., None] * _ringing(bursts, 0.9 * rarity * echo**0.3)
    return bursts * (colour.mean(axis=1, keepdims=True) * _gain(5 * _curves(n, n_bands, 3, rng)))[:, None]


def _uniform(low: float, high: float, shape: tuple[int, ...], rng: Generator) -> NDArray:
    """Down each column, one value from each equal part of the range. `rng` moves on alike for any shape."""
    own = rng.spawn(1)[0]
    return low + (high - low) * (own.random(shape).argsort(axis=0) + own.random(shape)) / max(shape[0], 1)


def _normal(shape: tuple[int, ...], rng: Generator) -> NDArray:
    share = _uniform(0, 1, shape, rng)
    return 4.91 * (share**0.14 - (1 - share) ** 0.14)  # Tukey's approximation to the normal quantile.


def _gain(decibels: NDArray | float) -> NDArray:
    return np.asarray(10 ** (decibels / 10), np.float32)


def _interpolation(positions: NDArray, size: int) -> NDArray:
    """Weights that read a row of `size` values at these positions, shape (..., size, positions)."""
    return np.maximum(0, 1 - np.abs(positions[..., None, :] - np.arange(size)[:, None])).astype(np.float32)


def _curves(n: int, length: int, knots: int, rng: Generator) -> NDArray:
    """Random lines through standard normal knots, shape (n, length)."""
    return _normal((n, knots), rng) @ _interpolation(np.linspace(0, knots - 1, length), knots)


@cache
def _white_noise() -> NDArray:
    samples = np.random.default_rng(0).standard_normal(20 * WIDE.sample_rate, np.float32)
    power = mel_power(Audio(samples, WIDE.sample_rate))
    return power / power.mean(axis=0)


def _fluctuation(shape: tuple[int, ...], rng: Generator) -> NDArray:
    """How a steady noise's power varies from frame to frame, about a mean of one."""
    frames = rng.integers(len(_white_noise()), size=(shape[0], 1)) + np.arange(shape[1])
    return _white_noise()[:, : shape[2]].take(frames, axis=0, mode="wrap")


def _warped(power: NDArray, warp: float, rng: Generator) -> NDArray:
    """A longer or shorter vocal tract."""
    centres = band_centres(power.shape[2])
    moved = centres * _uniform(1 - warp, 1 + warp, (len(power), 1), rng)
    return power @ _interpolation(np.interp(moved, centres, np.arange(len(centres))), len(centres))


def _ringing(power: NDArray, decay: NDArray) -> NDArray:
    """What is left in each frame of the frames before it."""
    tail = np.zeros_like(power)
    for t in range(1, power.shape[1]):
        tail[:, t] = decay * tail[:, t - 1] + power[:, t - 1]
    return tail


def _echo(power: NDArray, rng: Generator) -> NDArray:
    decay = _gain(-60 * FRAME_SECONDS / _uniform(*REVERBERATION_SECONDS, (len(power), 1), rng))
    level = (1 - decay) * _gain(_uniform(-10, 2, decay.shape, rng))
    return _ringing(power, decay) * _fluctuation(power.shape, rng) * level[..., None]


def _microphones(n: int, n_bands: int, rng: Generator) -> NDArray:
    """An uneven response; half of them also lack bass."""
    corner_hertz = _uniform(100, 500, (n, 1), rng) * (_uniform(0, 1, (n, 1), rng) < 0.5)
    response = _gain(3 * _curves(n, n_bands, 4, rng)) / (1 + (corner_hertz / band_centres(n_bands)) ** 2)
    return response[:, None]
