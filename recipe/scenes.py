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


class Placed(NamedTuple):
    """A piece, in samples."""

    start: int
    length: int
    target: Target


def scene_of(pieces: Sequence[tuple[Piece, Target]], rng: Generator) -> Scene:
    """Some are cut tight, as many corpora are. The others have a room around them."""
    is_tight = rng.random() < (0.3 if len(pieces) == 1 else 0.45)
    longest_seconds = 0.03 if is_tight else pick((0.55, 0.55, 0.55, 1.1), rng)
    lead, tail = (np.zeros(int(rng.uniform(0, longest_seconds) * RATE)) for _ in range(2))
    speech, placed, softest = _spoken(pieces, rng) if rng.random() > 0.04 else _no_speech(rng)
    after = noises.interruption(rng) * amplitude(rng.uniform(-8, 6)) if rng.random() < 0.06 else []
    samples, shift = np.concatenate([lead, speech, tail, after], dtype=np.float32), len(lead)
    if is_tight and rng.random() < 0.5:  # Whoever cut it took off the soft ends too.
        first, end = _loud_part(samples, rng)
        samples, shift = samples[first:end], shift - first
    length = len(samples)
    samples = np.pad(_in_a_home(samples, is_tight, softest, rng), (EDGE, EDGE + -length % STEP))
    return Scene(samples, *_targets_of(placed, shift, length))


def _spoken(pieces: Sequence[tuple[Piece, Target]], rng: Generator) -> tuple[NDArray, list[Placed], float]:
    """The samples, where each piece lies, and the gain of the softest."""
    warp = np.exp(pick((0, rng.uniform(-0.18, 0.18), rng.uniform(-0.18, 0.18), rng.uniform(-0.1, 0.38)), rng))
    pace = np.exp(rng.normal(0.08, 0.26)).clip(0.52, 1.9)
    decibels = rng.uniform(0, 13 if rng.random() < 0.45 else 4, len(pieces))  # A speaker's words are uneven.
    gains = amplitude(decibels - decibels.max())
    parts, placed = [], []
    for (piece, target), gain in zip(pieces, gains, strict=True):
        speech = levelled(at_pace(noises.transposed(piece.samples, warp), pace / warp))
        if rng.random() < 0.15:
            is_voiced = rng.random() < 0.35
            sound = levelled(noises.hesitation(speech, rng)) * 0.6 if is_voiced else noises.interruption(rng)
            parts += [sound * amplitude(rng.uniform(-8, 6)), np.zeros(int(rng.uniform(0, 0.3) * RATE))]
        if rng.random() < 0.06:  # A noise gate opens late.
            speech[: int(rng.uniform(0.05, 0.15) * RATE * min(len(speech) / RATE / 0.6, 1))] = 0
        placed.append(Placed(sum(map(len, parts)), len(speech), target))
        pause_seconds = rng.uniform(0.4, 0.9) if rng.random() < 0.1 else max(rng.uniform(-0.3, 0.4), 0)
        parts += [speech * gain, np.zeros(int(pause_seconds * RATE))]
    return np.concatenate(parts[:-1]), placed, gains.min()


def _no_speech(rng: Generator) -> tuple[NDArray, list[Placed], float]:
    return noises.interruption(rng), [], 0.0


def _loud_part(samples: NDArray, rng: Generator) -> tuple[int, int]:
    """Its first sample and its end. No more than a fifth goes at either side."""
    loud = np.flatnonzero(np.abs(samples) > amplitude(rng.uniform(-35, -18)) * np.abs(samples).max())
    return min(loud[0], len(samples) // 5), max(loud[-1], len(samples) * 4 // 5)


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


def _targets_of(placed: Sequence[Placed], shift: int, n_samples: int) -> tuple[NDArray, NDArray]:
    """The pieces lie `shift` later in a scene of `n_samples`, which has an edge on either side."""
    n_steps = -(-(n_samples + 2 * EDGE) // STEP)
    middles = (np.arange(n_steps) + 0.5) * STEP - EDGE
    vectors, foreground = np.zeros((n_steps, N_DIMENSIONS), np.float16), np.zeros(n_steps, bool)
    for start, length, target in placed:
        shares = (middles - start - shift) / length
        inside = (shares >= 0) & (shares < 1) & (middles >= 0) & (middles < n_samples)
        rows = np.rint(shares[inside] * (len(target.vectors) - 1)).astype(int)
        vectors[inside], foreground[inside] = target.vectors[rows], target.is_speech[rows]
    return vectors, foreground
