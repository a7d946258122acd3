"""What the benchmarks and the fitting scripts do to recordings. All samples are at `RATE`.

The callers bring their own backgrounds and rooms, so that fitting never hears those of a test.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import signal

from asr.audio import Audio, pace, read

RATE = 16_000
MARGIN = int(0.3 * RATE)  # Of background, before and after a word.


class Said(NamedTuple):
    """A word in a stream, with times in seconds."""

    word: str
    start: float
    end: float


@cache
def samples_of(path: Path) -> NDArray:
    return read(path, max_seconds=3600).resampled(RATE).samples


def amplitude(decibels: float) -> float:
    return 10 ** (decibels / 20)


def level_of(samples: NDArray) -> float:
    """The RMS of the loudest 200 ms."""
    width = min(RATE // 5, len(samples))
    energy = np.cumsum(np.append(0, samples.astype(float) ** 2))
    return float(np.sqrt((energy[width:] - energy[:-width]).max() / width)) + 1e-9


def levelled(samples: NDArray) -> NDArray:
    return samples / level_of(samples)


def excerpt(paths: Sequence[Path], length: int, rng: Generator) -> NDArray:
    whole = np.trim_zeros(samples_of(paths[rng.integers(len(paths))]))
    return whole.take(rng.integers(len(whole)) + np.arange(length), mode="wrap")


def in_noise(samples: NDArray, noise: NDArray, decibels: float = -10) -> NDArray:
    """`noise` is two margins longer than the word. Its RMS is set against the word's level."""
    return np.pad(samples, MARGIN) + level_of(samples) * amplitude(decibels) * noise / (noise.std() + 1e-9)


def under_talk(samples: NDArray, talk: NDArray, decibels: float = -10) -> NDArray:
    """As `in_noise`, but it is the talk's own level that is set."""
    return np.pad(samples, MARGIN) + level_of(samples) * amplitude(decibels) * levelled(talk)


def across_a_room(samples: NDArray, echo: NDArray, own_rate: int = RATE) -> NDArray:
    """With an echo that carries as much energy as the direct sound, both in the band of `own_rate`."""
    response = np.r_[1, np.zeros(RATE // 400), np.sqrt(own_rate / RATE) * echo / np.linalg.norm(echo)]
    heard = signal.fftconvolve(np.pad(samples, (RATE // 4, RATE // 2)), response)
    return heard[: len(samples) + RATE * 3 // 4]


def at_pace(samples: NDArray, factor: float) -> NDArray:
    return pace.at_pace(Audio(samples.astype(np.float32), RATE), factor).samples


def trimmed(samples: NDArray) -> NDArray:
    """The take's main stretch of speech. This is independent of the product's own way of finding it."""
    voice = signal.sosfilt(signal.butter(3, 300, "highpass", fs=RATE, output="sos"), samples)
    step = RATE // 100
    power = np.square(voice[: len(voice) // step * step]).reshape(-1, step).mean(axis=1)
    power = np.convolve(power, np.ones(5), "same")
    edge = np.clip(5 * np.quantile(power, 0.15), 1e-3 * power.max(), 0.1 * power.max())
    loud = np.flatnonzero(power >= edge)
    stretches = np.split(loud, np.flatnonzero(np.diff(loud) > 25) + 1)
    word = max(stretches, key=lambda stretch: np.sqrt(power[stretch]).sum())
    return samples[max(0, word[0] - 3) * step : (word[-1] + 5) * step]


def joined(takes: Iterable[NDArray], pause_seconds: float = 0) -> NDArray:
    """A phrase of trimmed takes, at one level."""
    pause = round(pause_seconds * RATE)
    return np.concatenate([np.pad(levelled(trimmed(take)), (pause, 0)) for take in takes])[pause:]


def in_turn(sounds: Sequence[tuple[str, NDArray]], pauses: Iterable[float]) -> tuple[NDArray, list[Said]]:
    """After a second of silence, each named sound and then its pause, in seconds."""
    parts, said, now = [np.zeros(RATE)], [], RATE
    for (word, sound), pause in zip(sounds, pauses, strict=False):
        parts += [sound, np.zeros(round(pause * RATE))]
        said.append(Said(word, now / RATE, (now + len(sound)) / RATE))
        now += len(sound) + len(parts[-1])
    return np.concatenate(parts), said


def n_found(said: Iterable[Said], heard: Sequence[Said]) -> int:
    """Of the words that were said, those that were heard at the right time."""
    return sum(
        any(h.word == s.word and s.start <= (h.start + h.end) / 2 <= s.end for h in heard) for s in said
    )
