"""What a home sounds like. All samples are at `RATE`, and no recording here is in any reported test."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import soxr
from material import SENTENCES, pieces_of, sounds_of
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import fft, signal
from sounds import RATE, amplitude, at_pace, level_of, levelled

Choice = TypeVar("Choice")


def pick(choices: Sequence[Choice], rng: Generator) -> Choice:
    return choices[rng.integers(len(choices))]


def transposed(samples: NDArray, factor: float) -> NDArray:
    """Higher and shorter by that factor, as a tape played faster."""
    return soxr.resample(samples.astype(np.float32), round(RATE * factor / 100) * 100, RATE, "LQ")


def filtered(samples: NDArray, decibels: NDArray) -> NDArray:
    """`decibels` are gains at even steps of pitch."""
    size = fft.next_fast_len(len(samples) + 256, real=True)
    octaves = np.log2(1 + np.fft.rfftfreq(size, 1 / RATE) / 200)
    gains = np.interp(octaves, np.linspace(0, octaves[-1], len(decibels)), amplitude(decibels))
    return fft.irfft(fft.rfft(samples.astype(np.float32), size) * gains.astype(np.float32))[: len(samples)]


def talk(length: int, rng: Generator) -> NDArray:
    """One person's fluent speech. Learners and prompts are slower than a reader, so it is sped up."""
    pieces, pace = pieces_of(pick(SENTENCES, rng)), rng.uniform(1, 1.3)
    parts, first, skipped = [], rng.integers(len(pieces)), rng.integers(RATE // 2)
    while sum(map(len, parts)) < (length + skipped) * pace + RATE // 10:
        parts.append(levelled(pieces[(first + len(parts) // 2) % len(pieces)].samples))
        parts.append(np.zeros(int(max(rng.uniform(-1, 0.4), 0) * RATE)))
    return at_pace(np.concatenate(parts)[skipped:][: int(length * pace) + RATE // 10], pace)[:length]


def steady(length: int, rng: Generator) -> NDArray:
    """With an RMS of one. Its level wanders, slowly as surf does or quickly as a rotor's."""
    turns = 2 + int(length / RATE * 10 ** rng.uniform(0, 1.5))
    gains = np.interp(np.arange(length), np.linspace(0, length, turns), amplitude(rng.normal(0, 2, turns)))
    colour = np.linspace(0, rng.uniform(-35, 5), 8) + rng.normal(0, 4, 8)
    noise = filtered(rng.standard_normal(length, np.float32), colour) * gains
    return noise / noise.std()


def _recorded(kind: str, length: int, rng: Generator) -> NDArray:
    whole, factor = pick(sounds_of(kind), rng), np.exp(rng.uniform(-0.5, 0.4))
    stretch = whole.take(rng.integers(len(whole)) + np.arange(int(length * factor * 1.02) + 99), mode="wrap")
    return filtered(transposed(stretch, factor)[:length], rng.normal(0, 5, 6))


def _note(hertz: float, length: int, overtones: NDArray, vibrato: float = 0) -> NDArray:
    time = np.arange(length) / RATE
    overtones = overtones[: int(RATE / 2 / hertz)]
    period = fft.irfft(np.append(0, overtones), 1024)
    return period[(1024 * hertz * (time + vibrato * np.sin(35 * time) / 35)).astype(int) % 1024]


def _band(length: int, rng: Generator) -> NDArray:
    """A few instruments, plucked or bowed, and perhaps drums."""
    music, beat = np.zeros(length + 3 * RATE), int(RATE * rng.uniform(0.1, 0.3))
    for lowest_hertz in rng.choice([55, 110, 165, 220, 330, 440], rng.integers(2, 6)):
        overtones = rng.random(24) / np.arange(1, 25) ** rng.uniform(0.5, 2.5)
        step, decay, vibrato = beat * rng.integers(1, 4), 10 ** rng.uniform(-0.5, 1), 0.012 * rng.random()
        shape = np.exp(-decay * np.arange(2 * step) / RATE) * signal.windows.tukey(2 * step, 0.2 / decay)
        for start in range(0, length + RATE, step):
            note = _note(lowest_hertz * 2 ** (rng.integers(16) / 12), 2 * step, overtones, vibrato)
            music[start : start + 2 * step] += note * shape * rng.random()
    music, drums = music[RATE:][:length], np.exp(-rng.uniform(15, 60) * (np.arange(length) % beat) / RATE)
    return music + max(rng.uniform(-1.5, 1.5), 0) * music.std() * drums * steady(length, rng)


def _clatter(length: int, rng: Generator) -> NDArray:
    """Knocks that ring, as crockery does, over running water."""
    noise = np.pad(10 ** rng.uniform(-1.7, -0.5) * steady(length, rng), (0, RATE))
    time = np.arange(RATE // 4, dtype=np.float32) / RATE
    for start in rng.integers(length, size=1 + rng.integers(1, 7) * length // RATE):
        hertz = rng.uniform(400, 7000, (5, 1)).astype(np.float32)
        knock = np.sin(2 * np.pi * hertz * time).sum(axis=0) + 3 * rng.random() * rng.normal(size=len(time))
        noise[start : start + len(time)] += rng.random() ** 2 * knock * np.exp(-rng.uniform(15, 90) * time)
    return noise[:length]


def _crowd(length: int, rng: Generator) -> NDArray:
    voices = []
    for _ in range(rng.integers(4, 12)):
        pieces = pieces_of(pick(SENTENCES, rng))
        voice = np.concatenate([piece.samples for piece in pieces[rng.integers(len(pieces) - 4) :][:4]])
        voices.append(np.resize(np.roll(voice, rng.integers(RATE)), length) * rng.uniform(0.3, 1))
    crowd = in_a_room(np.sum(voices, axis=0), rng)
    return crowd + rng.random() * 3 * crowd.std() * levelled(_clatter(length, rng)) * rng.random() ** 2


def beeps(length: int, rng: Generator) -> NDArray:
    time, period = np.arange(length) / RATE + rng.random(), 10 ** rng.uniform(-0.9, 0)
    is_on = (time % period < period * rng.uniform(0.3, 0.8)) & (time % rng.uniform(0.8, 2) < 0.9)
    overtones = np.append(1, rng.random(5) * max(rng.uniform(-1, 0.6), 0))
    return _note(np.exp(rng.uniform(np.log(400), np.log(4200))), length, overtones) * is_on


def background(length: int, rng: Generator) -> NDArray:
    """With an RMS of one."""
    maker = pick(
        (_band, _band, _crowd, _crowd, steady, _clatter, "backgrounds", "events", "events", "music"), rng
    )
    noise = _recorded(maker, length, rng) if isinstance(maker, str) else maker(length, rng)
    return noise / (noise.std() + 1e-9)


def _chime(rng: Generator) -> NDArray:
    length, hertz = int(rng.uniform(0.1, 0.7) * RATE), np.exp(rng.uniform(np.log(300), np.log(2500)))
    time, ratios = np.arange(length) / RATE, np.append(1, rng.uniform(1.2, 3, rng.integers(4)))
    tones = sum(rng.uniform(0.2, 1) * np.sin(2 * np.pi * hertz * ratio * time) for ratio in ratios)
    return tones * np.exp(-rng.uniform(0, 14) * time) * signal.windows.tukey(length, 0.05)


def _loudest_of(kind: str, rng: Generator) -> NDArray:
    """A bark, a sneeze, a cry, a tick. The recordings are few, so each comes in many pitches and colours."""
    whole, length = pick(sounds_of(kind), rng), int(rng.uniform(0.2, 1) * RATE)
    peak = int((np.abs(whole) * rng.uniform(0.5, 1, len(whole))).argmax())
    event = transposed(whole[max(peak - length // 3, 0) :][:length], np.exp(rng.uniform(-0.35, 0.35)))
    event = filtered(at_pace(event, np.exp(rng.uniform(-0.25, 0.25))), rng.normal(0, 5, 8))
    return event * signal.windows.tukey(len(event), 0.2)


def hesitation(speech: NDArray, rng: Generator) -> NDArray:
    """A vowel of that speech, held as in "uh"."""
    width = int(rng.uniform(0.05, 0.1) * RATE)
    energy = np.cumsum(np.square(speech, dtype=float))
    vowel = speech[int((energy[width:] - energy[:-width]).argmax()) :][:width]
    length = int(rng.uniform(0.25, 0.6) * RATE)
    held = at_pace(vowel, 0.6 * width / length)[:length]
    drift = np.cumsum(np.linspace(1, rng.uniform(0.88, 1.03), length))
    return np.interp(drift, np.arange(length), held) * signal.windows.tukey(length, rng.uniform(0.15, 0.5))


def interruption(rng: Generator) -> NDArray:
    """A short sound that is no speech, at a level of one."""
    kind = pick(("chime", "knock", "events", "events", "sneezes", "sneezes"), rng)
    if kind == "knock":
        return levelled(_clatter(RATE // 3, rng))
    return levelled(_chime(rng) if kind == "chime" else _loudest_of(kind, rng))


def in_a_room(samples: NDArray, rng: Generator, echo_db: tuple[float, float] = (-12, 5)) -> NDArray:
    """A few early reflections, and a tail whose treble dies first."""
    seconds = np.exp(rng.uniform(np.log(0.2), np.log(1.1)))
    time = np.arange(int(seconds * RATE)) / RATE
    bass, treble = (
        filtered(rng.standard_normal(len(time), np.float32), np.array(gains)) * 10 ** (-3 * time / own)
        for gains, own in (
            ([0, 0, 0, -6, -30], seconds),
            ([-30, -30, -9, 0, 0], seconds * rng.uniform(0.4, 1)),
        )
    )
    echo = filtered(bass + rng.random() * treble, rng.normal(0, 3, 8)) * (time > 0.002)
    echo /= np.linalg.norm(echo)
    echo[rng.integers(30, 500, 8)] += rng.normal(0, 0.3 * rng.random(), 8)
    heard = signal.fftconvolve(samples.astype(np.float32), echo.astype(np.float32))[: len(samples)]
    return samples + heard * amplitude(rng.uniform(*echo_db)) * samples.std() / (heard.std() + 1e-12)


def by_another_microphone(samples: NDArray, rng: Generator) -> NDArray:
    """With a random response, which a speaker's distance and direction also give."""
    gains = rng.normal(0, rng.uniform(1, 7), 12)
    gains[:3] -= max(rng.uniform(-30, 15), 0) * np.array([2, 1, 0.3])
    return filtered(samples, gains)


def by_telephone(samples: NDArray) -> NDArray:
    return np.resize(soxr.resample(soxr.resample(samples, RATE, 8_000), 8_000, RATE), len(samples))


def with_automatic_gain(samples: NDArray, rng: Generator) -> NDArray:
    """It turns down at once, and up again slowly."""
    hop = RATE // 100
    frames = samples[: len(samples) // hop * hop].reshape(-1, hop)
    wanted = np.minimum(-20 * np.log10(frames.std(axis=1) / level_of(samples) + 1e-9), rng.uniform(15, 35))
    rise = rng.uniform(0.1, 0.5) * np.arange(len(wanted))
    decibels = np.minimum.accumulate(wanted - rise) + rise
    return samples * np.interp(np.arange(len(samples)) / hop, np.arange(len(wanted)), amplitude(decibels))
