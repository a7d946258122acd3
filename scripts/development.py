"""The recordings, backgrounds and rooms that constants are chosen on and the judge is fitted to.

The voices are the training speakers of `arabic`, `commands` and `an4`, and every background and room is
made up. So no reported test shares a speaker, a clip, a wake word or a noise with them.
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import signal

sys.path.append(str(Path(__file__).resolve().parents[1] / "benchmarks"))
import sounds
from common import Row, rows_of, split
from sounds import MARGIN, RATE, amplitude, level_of, levelled, samples_of

from asr.audio import Audio
from asr.features import pitch

Voice = dict[str, list[NDArray]]
"""One speaker's takes of each word."""


@cache
def voices(corpus: str, least_takes: int = 1, least_words: int = 1) -> list[Voice]:
    by_speaker: dict[str, Voice] = defaultdict(lambda: defaultdict(list))
    for row in split(corpus)[0]:
        by_speaker[row.speaker][row.word].append(samples_of(row.path))
    full = [{w: own for w, own in voice.items() if len(own) >= least_takes} for voice in by_speaker.values()]
    return [voice for voice in full if len(voice) >= least_words]


@cache
def sentences() -> list[Row]:
    """Every seventh speaker is kept for the benchmarks."""
    rows = rows_of("an4")
    tested = sorted({row.speaker for row in rows})[3::7]
    return [row for row in rows if row.speaker not in tested]


@cache
def _chatter() -> list[Path]:
    """Sentences that hold no word of `commands`."""
    return [row.path for row in sentences() if not {"yes", "no", "go", "stop"} & set(row.word.split())]


def pick(choices: Sequence, rng: Generator):
    return choices[rng.integers(len(choices))]


def talk(length: int, rng: Generator) -> NDArray:
    """Fluent speech. Its letters and numbers are said distinctly, so they are sped up to a reader's pace."""
    parts: list[NDArray] = []
    while sum(map(len, parts)) < length + RATE // 2:
        pause = np.zeros(int(rng.uniform(0, 0.5) * RATE))
        parts += [_sentence(pick(_chatter(), rng)), pause]
    whole = np.concatenate(parts)
    return whole[rng.integers(len(whole) - length) :][:length]


@cache
def _sentence(path: Path) -> NDArray:
    pace = 1 + 0.12 * (len(samples_of(path)) // 1600 % 5)
    return levelled(sounds.at_pace(samples_of(path)[RATE // 4 : -RATE // 4], pace))


def _music(length: int, rng: Generator) -> NDArray:
    """Three voices of decaying notes with overtones."""
    music = np.zeros(length + RATE)
    for lowest_hertz in (80, 200, 400):
        beat = int(RATE * rng.uniform(0.12, 0.5))
        time = np.arange(2 * beat, dtype=np.float32) / RATE
        for start in range(0, length, beat):
            hertz = lowest_hertz * 2 ** (int(rng.integers(16)) / 12)
            note = sum(np.sin(2 * np.pi * hertz * k * time) * rng.random() / k for k in range(1, 7))
            music[start : start + len(time)] += note * np.exp(-4 * time)
    return music[:length]


def steady(length: int, rng: Generator) -> NDArray:
    """Its level wanders, slowly as surf does or quickly as a rotor's."""
    turns = 2 + int(length / RATE * 10 ** rng.uniform(0, 1.5))
    decibels = np.interp(np.arange(length), np.linspace(0, length, turns), rng.normal(0, 3, turns))
    noise = _coloured(length, rng) * amplitude(decibels)
    return noise / noise.std()


def _coloured(length: int, rng: Generator) -> NDArray:
    return signal.lfilter([1], [1, -rng.uniform(0, 0.97)], rng.standard_normal(length))


def _clatter(length: int, rng: Generator) -> NDArray:
    """Knocks that ring, as crockery does, over running water."""
    noise, time = 0.1 * rng.standard_normal(length + RATE), np.arange(RATE // 4) / RATE
    for start in rng.integers(length, size=1 + 4 * length // RATE):
        partials = np.sin(2 * np.pi * rng.uniform(500, 6000, (4, 1)) * time).sum(axis=0)
        noise[start : start + len(time)] += rng.random() * partials * np.exp(-rng.uniform(20, 80) * time)
    return noise[:length]


def _crowd(length: int, rng: Generator) -> NDArray:
    return np.sum([talk(length, rng) for _ in range(6)], axis=0)


def background(length: int, rng: Generator) -> NDArray:
    """With an RMS of one."""
    noise = pick((_music, _crowd, steady, _clatter), rng)(length, rng)
    return noise / (noise.std() + 1e-9)


def in_noise(samples: NDArray, rng: Generator) -> NDArray:
    return sounds.in_noise(samples, background(len(samples) + 2 * MARGIN, rng), rng.uniform(-16, -8))


def under_talk(samples: NDArray, rng: Generator) -> NDArray:
    return sounds.under_talk(samples, talk(len(samples) + 2 * MARGIN, rng), rng.uniform(-14, -8))


def across_a_room(samples: NDArray, rng: Generator) -> NDArray:
    length = int(rng.uniform(0.3, 0.9) * RATE)
    echo = signal.lfilter([1], [1, -rng.uniform(0, 0.7)], rng.standard_normal(length))
    heard = sounds.across_a_room(samples, echo * np.logspace(0, -3, length))
    return heard + level_of(heard) * amplitude(-30) * steady(len(heard), rng)


def another_day(samples: NDArray, rng: Generator) -> NDArray:
    """Takes of one sitting are too alike. Later ones differ in pace, pitch and colour."""
    paced = sounds.at_pace(samples, np.exp(rng.uniform(-0.15, 0.35)))
    pitched = signal.resample_poly(paced, rng.integers(48, 53), 50)
    return signal.lfilter([1, rng.uniform(-0.6, 0.6)], [1], pitched)


def without_soft_ends(samples: NDArray) -> NDArray:
    """Levelled. Inside a sentence, a word neither swells from silence nor dies away."""
    word = levelled(sounds.trimmed(samples))
    power = np.convolve(np.square(np.diff(word)), np.ones(RATE // 100), "same")
    first, last = np.flatnonzero(power > 0.01 * power.max())[[0, -1]]
    return word[first:last]


def by_another_microphone(samples: NDArray, rng: Generator) -> NDArray:
    """With a random response, which a guest's distance and direction also give."""
    octaves = np.log2(1 + np.fft.rfftfreq(len(samples), 1 / RATE) / 200)
    decibels = np.interp(octaves, np.linspace(0, octaves[-1], 9), rng.normal(0, 6, 9))
    return np.fft.irfft(np.fft.rfft(samples) * amplitude(decibels), len(samples))


def at_another_pace(samples: NDArray, rng: Generator) -> NDArray:
    return sounds.at_pace(samples, np.exp(pick((-1, 1), rng) * rng.uniform(0.35, 0.7)))


def with_melody(samples: NDArray, semitones: NDArray) -> NDArray:
    """PSOLA: the voiced part follows these points, about its own middle pitch. The formants stay."""
    found, step = pitch.pitch_of(Audio(samples.astype(np.float32), RATE)), pitch.STEP_SECONDS * RATE
    voiced = np.flatnonzero((found.periodicity > 0.45) & (found.power > 0.003 * found.power.max()))
    if len(voiced) < 4:
        return samples
    wanted = found.semitones.copy()
    wanted[voiced] = np.median(wanted[voiced]) + np.interp(
        np.linspace(0, 1, len(voiced)), np.linspace(0, 1, len(semitones)), semitones
    )

    def marks(track: NDArray) -> NDArray:
        hertz = pitch.LOWEST_HZ * 2 ** (
            np.interp(np.arange(len(samples)) / step, np.arange(len(track)), track) / 12
        )
        return np.flatnonzero(np.diff(np.floor(np.cumsum(hertz / RATE))))

    old, edge = marks(found.semitones), RATE // 40
    source, result = np.pad(samples, edge), np.zeros(len(samples) + 2 * edge)
    for mark in marks(wanted):
        nearest = min(np.abs(old - mark).argmin(), len(old) - 2)
        period = old[nearest + 1] - old[nearest]
        piece = source[edge + old[nearest] - period :][: 2 * period] * np.hanning(2 * period)
        result[edge + mark - period :][: 2 * period] += piece
    return result[edge:-edge]


def tones(rng: Generator) -> NDArray:
    """The melody of two syllables, each high, rising, low or falling."""
    return np.ravel([pick(((3, 3, 3), (-2, -1, 3), (-2, -4, -4), (4, 1, -3)), rng) for _ in range(2)])


def no_word(takes: Sequence[NDArray], rng: Generator) -> NDArray:
    """A scrap of talk, takes run together, a take played backward or far too high, a call or a noise."""
    length, take = int(rng.uniform(0.15, 1.2) * RATE), pick(takes, rng)
    match rng.integers(9):
        case 0 | 1:
            sound = talk(length, rng) * signal.windows.tukey(length, 0.2)
        case 2:
            sound = take[::-1]
        case 3:
            sound = signal.resample_poly(take[::-1], 1, 2)
        case 4 | 5:
            sound = sounds.joined([pick(takes, rng) for _ in range(rng.integers(2, 4))])
        case 6:
            phase = 2 * np.pi * np.cumsum(np.geomspace(*rng.uniform(200, 900, 2), length)) / RATE
            sound = sum(rng.random() ** 2 * np.sin(k * phase) for k in range(1, 8)) * np.hanning(length)
        case _:
            sound = background(length, rng) * signal.windows.tukey(length, rng.random())
    return in_a_quiet_room(sound, rng)


def in_a_quiet_room(samples: NDArray, rng: Generator) -> NDArray:
    return sounds.in_noise(samples, steady(len(samples) + 2 * MARGIN, rng), rng.uniform(-50, -22))


HOMES: dict[str, Callable[[NDArray, Generator], NDArray]] = {
    "quiet": lambda samples, rng: samples,
    "pace": at_another_pace,
    "noise": in_noise,
    "far": across_a_room,
    "talk": under_talk,
}
