"""Examples for the adapters: one speaker's pieces in a home, with what the clean pieces would have given."""

from collections.abc import Sequence
from typing import NamedTuple

import noises
import numpy as np
from material import Piece, Target
from noises import pick
from numpy.random import Generator
from numpy.typing import NDArray
from sounds import RATE, amplitude, at_pace, level_of, levelled

from asr.features.encoders import N_DIMENSIONS

STEP = RATE // 25
EDGE = 3 * STEP  # The silence that the encoder puts around a clip.


class Scene(NamedTuple):
    samples: NDArray
    vectors: NDArray
    foreground: NDArray
    """Both have a row for each step of 40 ms."""


def scene_of(pieces: Sequence[tuple[Piece, Target]], rng: Generator) -> Scene:
    """A third are cut tight, as many corpora are. The others have a room around them."""
    is_tight = rng.random() < 0.3
    lead, tail = (int(rng.uniform(0, 0.03 if is_tight else 0.55) * RATE) for _ in range(2))
    warp = np.exp(pick((0, rng.uniform(-0.18, 0.18), rng.uniform(-0.18, 0.18), rng.uniform(-0.1, 0.38)), rng))
    pace = np.exp(rng.normal(0.05, 0.25)).clip(0.52, 1.8)
    parts, placed = [np.zeros(lead)], []
    decibels = rng.uniform(0, 13 if rng.random() < 0.4 else 4, len(pieces))  # A speaker's words are uneven.
    gains = amplitude(decibels - decibels.max())
    for (piece, target), gain in zip(pieces, gains, strict=True):
        speech = levelled(at_pace(noises.transposed(piece.samples, warp), pace / warp))
        if rng.random() < 0.14:
            sound = levelled(noises.hesitation(speech, rng)) * 0.6 if rng.random() < 0.35 else None
            sound = noises.interruption(rng) if sound is None else sound
            parts += [sound * amplitude(rng.uniform(-8, 6)), np.zeros(int(rng.uniform(0, 0.3) * RATE))]
        if rng.random() < 0.06:  # A noise gate opens late.
            speech[: int(rng.uniform(0.05, 0.15) * RATE * min(len(speech) / RATE / 0.6, 1))] = 0
        placed.append((sum(map(len, parts)), len(speech), target))
        parts += [speech * gain, np.zeros(int(max(rng.uniform(-0.3, 0.4), 0) * RATE))]
    parts[-1] = np.zeros(tail)
    if rng.random() < 0.06:
        parts.append(noises.interruption(rng) * amplitude(rng.uniform(-8, 6)))
    samples = np.concatenate(parts, dtype=np.float32)
    if rng.random() < 0.04:  # Nobody speaks.
        samples, placed = np.pad(noises.interruption(rng), (lead, tail)).astype(np.float32), []
    samples = _in_a_home(samples, is_tight, softest=gains.min() if placed else 0, rng=rng)
    samples = np.pad(samples, (EDGE, EDGE + -len(samples) % STEP))
    return Scene(samples, *_targets_of(placed, len(samples) // STEP))


def _in_a_home(samples: NDArray, is_tight: bool, softest: float, rng: Generator) -> NDArray:
    """Talk stays below the speaker's `softest` piece. Without a speaker, talk would be the foreground."""
    length, is_calm = len(samples), rng.random() < (0.6 if is_tight else 0.1)
    is_narrow = rng.random() < 0.3
    if is_narrow and rng.random() < 0.3:  # Only the speaker is on a telephone.
        samples, is_narrow = noises.by_telephone(samples), False
    if rng.random() < (0.1 if is_calm else 0.35):
        samples = noises.in_a_room(samples, rng)
    level, others = level_of(samples), amplitude(rng.uniform(-60, -25)) * noises.steady(length, rng)
    if not is_calm and softest and rng.random() < 0.48:
        talk = noises.talk(length, rng)
        talk = noises.in_a_room(talk, rng) if rng.random() < 0.25 else talk
        others += softest * amplitude(rng.uniform(-18, -5)) * levelled(talk)
    elif not is_calm and rng.random() < 0.8:
        others += amplitude(rng.uniform(-22, -4)) * (softest or 1) * noises.background(length, rng)
    if not is_calm and rng.random() < 0.06:
        others += amplitude(rng.uniform(-15, 3)) * levelled(noises.beeps(length, rng))
    samples = (samples + level * others).astype(np.float32)
    if rng.random() < 0.6:
        samples = noises.by_another_microphone(samples, rng)
    if rng.random() < 0.07:
        samples = noises.with_automatic_gain(samples, rng)
    if rng.random() < 0.04:  # Overdriven.
        samples = np.tanh(samples / level_of(samples) * rng.uniform(0.4, 2))
    return (noises.by_telephone(samples) if is_narrow else samples).astype(np.float32)


def _targets_of(placed: Sequence[tuple[int, int, Target]], n_steps: int) -> tuple[NDArray, NDArray]:
    middles = (np.arange(n_steps) + 0.5) * STEP - EDGE
    vectors, foreground = np.zeros((n_steps, N_DIMENSIONS), np.float16), np.zeros(n_steps, bool)
    for start, length, target in placed:
        inside = (start <= middles) & (middles < start + length)
        rows = np.rint((middles[inside] - start) / length * (len(target.vectors) - 1)).astype(int)
        vectors[inside], foreground[inside] = target.vectors[rows], target.is_speech[rows]
    return vectors, foreground
