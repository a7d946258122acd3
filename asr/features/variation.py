"""Copies of a take as another voice, room, microphone and background would have made it.

Everything happens in mel power, where noise adds, a microphone multiplies and an echo is a decay.
That is many times cheaper than working on samples. Arrays have shape (copies, frames, bands).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from asr.features.draws import curves, gain, interpolation, uniform
from asr.features.noise import fluctuation, noise_for, ringing
from asr.features.spectrum import FRAME_SECONDS, NARROW, band_centres
from asr.support.parallel import pieces

ECHO_SHARE, MICROPHONE_SHARE, NOISE_SHARE, TELEPHONE_SHARE = 0.2, 0.5, 0.6, 0.28  # Of the copies.
MARGIN = 30  # The most frames added at either end.
AT_ONCE = 64


class Room(NamedTuple):
    """The ranges that echoes are drawn from."""

    reverberation_seconds: tuple[float, float]
    level_db: tuple[float, float]


SMALL_ROOM = Room(reverberation_seconds=(0.15, 0.6), level_db=(-10, 2))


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
    noise_share: float = NOISE_SHARE


def varied(takes: Sequence[NDArray], variation: Variation, rng: Generator) -> Iterator[Copy]:
    """One random copy of each take."""
    for some in pieces(takes, AT_ONCE):
        yield from _varied_together(some, variation, rng)


def _varied_together(takes: Sequence[NDArray], variation: Variation, rng: Generator) -> list[Copy]:
    lengths = np.array([len(take) for take in takes])
    power = np.zeros((len(takes), lengths.max() + 2 * MARGIN, takes[0].shape[1]), np.float32)
    for row, take in zip(power, takes, strict=True):
        row[MARGIN : MARGIN + len(take)] = take

    shares = ECHO_SHARE, MICROPHONE_SHARE, variation.noise_share, TELEPHONE_SHARE
    echoing, coloured, noisy, narrow = (uniform(0, 1, (len(takes), 4), rng) < shares).T
    centres = band_centres(power.shape[2])
    power = warped(power, centres, variation.warp, rng)
    power[echoing] += echo(power[echoing], rng)
    power[coloured] *= microphones(coloured.sum(), centres, rng)
    power[noisy] += noise_for(power[noisy], variation.backgrounds, rng)
    power[narrow, :, NARROW.n_bands :] = 0

    padded = noisy | (uniform(0, 1, (len(takes),), rng) < 0.5)
    before, after = (rng.integers(0, MARGIN - 9, (2, len(takes))) + 10 * noisy) * padded
    after = np.maximum(after, 15 * echoing)
    return [
        Copy(row[MARGIN - shift : MARGIN + end], int(shift))
        for row, shift, end in zip(power, before, lengths + after, strict=True)
    ]


def warped(power: NDArray, centres: NDArray, warp: float, rng: Generator) -> NDArray:
    """A longer or shorter vocal tract. `centres` are those of the bands, in hertz."""
    moved = centres * uniform(1 - warp, 1 + warp, (len(power), 1), rng)
    return power @ interpolation(np.interp(moved, centres, np.arange(len(centres))), len(centres))


def echo(power: NDArray, rng: Generator, room: Room = SMALL_ROOM) -> NDArray:
    decay = gain(-60 * FRAME_SECONDS / uniform(*room.reverberation_seconds, (len(power), 1), rng))
    level = (1 - decay) * gain(uniform(*room.level_db, decay.shape, rng))
    return ringing(power, decay) * fluctuation(power.shape, rng) * level[..., None]


def microphones(n: int, centres: NDArray, rng: Generator) -> NDArray:
    """An uneven response; half of them also lack bass."""
    corner_hertz = uniform(100, 500, (n, 1), rng) * (uniform(0, 1, (n, 1), rng) < 0.5)
    response = gain(3 * curves(n, len(centres), 4, rng)) / (1 + (corner_hertz / centres) ** 2)
    return response[:, None]
