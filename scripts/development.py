"""The development splits on which constants are chosen, and the homes that they are heard in.

No clip here is a test clip of the few-take benchmarks, and no background or room is one of theirs.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import signal

sys.path.append(str(Path(__file__).resolve().parents[1] / "benchmarks"))
from common import CORPORA, Row, rows_of, split

from asr.audio import Audio, read
from asr.features import frames_of, mel_power, word_span

__all__ = ["CORPORA", "Row", "rows_of", "split"]

RATE = 16_000


class Fold(NamedTuple):
    corpus: str
    name: str
    taught: list[Row]
    own: list[Row]
    """Other takes by the same voices, of taught words and of others."""
    guests: list[Row]


@cache
def samples_of(path: Path) -> NDArray:
    return read(path, max_seconds=3600).resampled(RATE).samples


def audio_of(samples: NDArray, corpus: str) -> Audio:
    return Audio(samples.astype(np.float32), RATE).resampled(8_000 if corpus == "digits" else RATE)


def level_of(samples: NDArray) -> float:
    """The RMS of the loudest 200 ms."""
    width = min(RATE // 5, len(samples))
    energy = np.cumsum(np.append(0, samples.astype(float) ** 2))
    return float(np.sqrt((energy[width:] - energy[:-width]).max() / width)) + 1e-9


def voices_of(rows: Sequence[Row]) -> list[list[Row]]:
    return [[row for row in rows if row.speaker == name] for name in sorted({row.speaker for row in rows})]


def _fold(corpus: str, name: str, share: float, rng: Generator, *parts: Sequence[Row]) -> Fold:
    """A random `share` of the words is taught."""
    known, own, guests = map(list, parts)
    words = sorted({row.word for row in known})
    taught = rng.permutation(words)[: max(1, round(share * len(words)))].tolist()
    return Fold(corpus, name, [row for row in known if row.word in taught], own, guests)


def folds() -> Iterator[Fold]:
    rng = np.random.default_rng(0)
    digits = [row for row in rows_of("digits") if row.take < 10]
    for own in voices_of(digits):
        guests = [r for r in digits if r.take == 5 and r.speaker != own[0].speaker]
        for name, takes, share in (
            ("3", (0, 1, 2), 0.5),
            ("3", (7, 8, 9), 0.5),
            ("1", (0,), 0.5),
            ("one word", (0, 1, 2), 0),
        ):
            others = [r for r in own if abs(r.take - takes[len(takes) // 2]) > 4]
            yield _fold("digits", name, share, rng, [r for r in own if r.take in takes], others, guests)
        yield _fold("digits", "all words", 1, rng, [r for r in own if r.take < 3], [], guests)
    earlier, later = [r for r in digits if r.take < 8], [r for r in digits if r.take >= 8]
    yield _fold("digits", "many", 0.5, rng, earlier, later, [])

    voices = voices_of(split("arabic")[0])
    for index, own in enumerate(voices):
        last, guests = ([r for r in rows if r.take == 3] for rows in (own, voices[index - 5]))
        name, takes, share = [("2", 2, 0.5), ("2", 2, 0.5), ("1", 1, 0.5), ("2", 2, 0.1)][index % 4]
        yield _fold("arabic", name, share, rng, [r for r in own if r.take <= takes], last, guests)
    for known, guests in ((voices[:12], voices[12:]), (voices[6:], voices[:6])):
        heard = [row for rows in guests for row in rows if row.take == 3]
        yield _fold("arabic", "many", 0.5, rng, [row for rows in known for row in rows], [], heard)

    voices = voices_of(split("commands")[0])
    for name, takes, share in [("5", 5, 0.5)] * 8 + [("one word", 10, 0)] * 2 + [("many", 100, 0.5)]:
        shuffled = [row for index in rng.permutation(len(voices)) for row in voices[index]]
        known = [row for row in shuffled[:1500] if row.speaker != shuffled[1500].speaker]
        known = [known[index] for index in rng.permutation(len(known))]
        chosen = [
            r
            for word in sorted({r.word for r in known})
            for r in [r for r in known if r.word == word][:takes]
        ]
        yield _fold("commands", name, share, rng, chosen, [], shuffled[-150:])


def _excerpt(paths: Sequence[Path], length: int, rng: Generator) -> NDArray:
    whole = np.trim_zeros(samples_of(paths[rng.integers(len(paths))]))
    return whole.take(rng.integers(len(whole)) + np.arange(length), mode="wrap")


@cache
def sentences() -> list[Path]:
    return [row.path for row in rows_of("an4")[::4]]


def talk_of(length: int, rng: Generator) -> NDArray:
    """One person's sentences, without the silence around each."""
    paths = sentences()
    return np.concatenate(
        [
            samples_of(paths[i])[RATE // 3 : -RATE // 3]
            for i in rng.integers(len(paths), size=6 + length // RATE)
        ]
    )[RATE // 2 :][:length]


def _music(length: int, rng: Generator) -> NDArray:
    """Three voices of decaying notes with overtones."""
    music = np.zeros(length + RATE)
    for lowest_hertz in (80, 200, 400):
        beat = int(RATE * rng.uniform(0.12, 0.5))
        time = np.arange(2 * beat) / RATE
        for start in range(0, length, beat):
            hertz = lowest_hertz * 2 ** (rng.integers(16) / 12)
            note = sum(np.sin(2 * np.pi * hertz * k * time) * rng.random() / k for k in range(1, 7))
            music[start : start + len(time)] += note * np.exp(-4 * time)
    return music[:length]


def _steady(length: int, rng: Generator) -> NDArray:
    """Its level wanders, slowly as surf does or quickly as a rotor's."""
    turns = 2 + int(length / RATE * 10 ** rng.uniform(0, 1.5))
    decibels = np.interp(np.arange(length), np.linspace(0, length, turns), rng.normal(0, 3, turns))
    return _coloured(length, rng) * 10 ** (decibels / 20)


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
    return np.sum([_excerpt(sentences(), length, rng) for _ in range(6)], axis=0)


def background(length: int, rng: Generator) -> NDArray:
    """With an RMS of one."""
    noise = (_music, _crowd, _steady, _clatter)[rng.integers(4)](length, rng)
    return noise / (noise.std() + 1e-9)


def no_word(takes: Sequence[Row], rng: Generator) -> NDArray:
    """A scrap of talk, takes run together, a take played backward or far too high, or a burst of noise."""
    length, take = int(rng.uniform(0.2, 1.2) * RATE), samples_of(takes[rng.integers(len(takes))].path)
    match rng.integers(8):
        case 0 | 1:
            sound = _excerpt(sentences(), length, rng) * signal.windows.tukey(length, 0.2)
        case 2:
            sound = take[::-1]
        case 3:
            sound = signal.resample_poly(take[::-1], 1, 2)
        case 4 | 5:
            sound = joined([takes[index] for index in rng.integers(len(takes), size=rng.integers(2, 6))])
        case _:
            sound = background(length, rng) * signal.windows.tukey(length, rng.random())
    sound = np.pad(sound, int(0.3 * RATE))
    return sound + level_of(sound) * 10 ** rng.uniform(-3, -1) * _coloured(len(sound), rng) / 2


def joined(takes: Sequence[Row]) -> NDArray:
    """A phrase, with no pauses."""
    parts = []
    for samples in (samples_of(take.path) for take in takes):
        power = mel_power(Audio(samples, RATE))
        start, end = word_span(power, frames_of(power))
        parts.append(samples[start * RATE // 100 : end * RATE // 100])
    return np.concatenate(parts)


def in_noise(samples: NDArray, rng: Generator) -> NDArray:
    padded = np.pad(samples, int(0.3 * RATE))
    return padded + level_of(samples) * 10 ** (-10 / 20) * background(len(padded), rng)


def under_talk(samples: NDArray, rng: Generator) -> NDArray:
    padded = np.pad(samples, int(0.3 * RATE))
    pause = np.zeros(int(max(rng.uniform(-0.3, 0.6), 0) * RATE))
    talk = np.insert(talk_of(len(padded), rng), rng.integers(len(padded)), pause)[: len(padded)]
    return padded + level_of(samples) * 10 ** (-10 / 20) * talk / level_of(talk)


def another_day(samples: NDArray, rng: Generator) -> NDArray:
    """Takes of one sitting are too alike. Later ones differ in pace, pitch and colour."""
    paced = _at_pace(samples, np.exp(rng.uniform(-0.15, 0.4)))
    pitched = signal.resample_poly(paced, rng.integers(48, 53), 50)
    return signal.lfilter([1, rng.uniform(-0.6, 0.6)], [1], pitched)


def _at_pace(samples: NDArray, pace: float) -> NDArray:
    """Overlap and add, each piece from where it best continues the last."""
    hop, reach = RATE // 80, RATE // 160
    source, window = np.pad(samples, (reach, 4 * hop + 2 * reach)), signal.get_window("hann", 2 * hop)
    paced, start = np.zeros(int(len(samples) / pace) + 2 * hop), reach - hop
    for at in range(0, len(paced) - 2 * hop, hop):
        around = source[int(at * pace) :][: 2 * hop + 2 * reach]
        start = int(at * pace) + np.correlate(around, source[start + hop :][: 2 * hop]).argmax()
        paced[at : at + 2 * hop] += window * source[start:][: 2 * hop]
    return paced[: -2 * hop]


def across_a_room(samples: NDArray, rng: Generator) -> NDArray:
    """An echo as strong as the direct sound, with a random colour, over faint noise."""
    length = int(rng.uniform(0.3, 0.8) * RATE)
    echo = signal.lfilter([1], [1, -rng.uniform(0, 0.7)], rng.standard_normal(length))
    echo *= np.logspace(0, -3, length)
    response = np.r_[1, np.zeros(RATE // 400), echo / np.linalg.norm(echo)]
    heard = signal.fftconvolve(np.pad(samples, (RATE // 4, RATE // 4)), response)[
        : len(samples) + RATE * 3 // 4
    ]
    noise = _coloured(len(heard), rng)
    return heard + level_of(heard) * 10 ** (-30 / 20) * noise / noise.std()


HOMES: dict[str, Callable[[NDArray, Generator], NDArray]] = {
    "quiet": lambda samples, rng: samples,
    "noise": in_noise,
    "far": across_a_room,
    "talk": under_talk,
}
