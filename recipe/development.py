"""The recordings, backgrounds and rooms that constants are chosen on and the judge is fitted to.

The voices are the training speakers of `arabic` and `commands`, which the first adapters have not heard. No
reported test shares a speaker, a clip, a wake word or a noise with them.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache

import work  # noqa: F401  It puts the benchmarks' modules on the path, and so comes first.

# isort: split
import numpy as np
import sounds
from common import Row, rows_of, split
from material import pieces_of
from noises import (
    background,
    beeps,
    hesitation,
    in_a_room,
    interruption,
    pick,
    steady,
    talk,
    transposed,
    with_automatic_gain,
)
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import signal
from sounds import MARGIN, RATE, amplitude, level_of, levelled, samples_of

from asr.audio import Audio
from asr.features import pitch

Voice = dict[str, list[NDArray]]
"""One speaker's takes of each word."""


@cache
def voices(corpus: str, least_takes: int = 1, least_words: int = 1) -> list[Voice]:
    by_speaker: dict[str, Voice] = defaultdict(lambda: defaultdict(list))
    if corpus == "arabic":  # With all ten takes.
        for piece in pieces_of("uncut_arabic"):
            by_speaker[piece.speaker][piece.word].append(piece.samples)
    else:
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


def in_noise(samples: NDArray, rng: Generator) -> NDArray:
    return sounds.in_noise(samples, background(len(samples) + 2 * MARGIN, rng), rng.uniform(-16, -8))


def under_talk(samples: NDArray, rng: Generator) -> NDArray:
    return sounds.under_talk(samples, talk(len(samples) + 2 * MARGIN, rng), rng.uniform(-14, -8))


def across_a_room(samples: NDArray, rng: Generator) -> NDArray:
    heard = in_a_room(np.pad(samples, (RATE // 4, RATE // 2)), rng, echo_db=(-3, 3))
    return heard + level_of(heard) * amplitude(-30) * steady(len(heard), rng)


def another_day(samples: NDArray, rng: Generator) -> NDArray:
    """Takes of one sitting are too alike. Later ones differ in pace, pitch and colour."""
    paced = sounds.at_pace(samples, np.exp(rng.uniform(-0.15, 0.35)))
    pitched = signal.resample_poly(paced, rng.integers(48, 53), 50)
    return signal.lfilter([1, rng.uniform(-0.6, 0.6)], [1], pitched)


def stressed(takes: Sequence[NDArray], softest_db: float, pause_seconds: float, rng: Generator) -> NDArray:
    """A phrase whose words differ in loudness."""
    pause, gains = round(pause_seconds * RATE), amplitude(rng.uniform(softest_db, 0, len(takes)))
    words = [gain * levelled(sounds.trimmed(take)) for take, gain in zip(takes, gains, strict=True)]
    return np.concatenate([np.pad(word, (pause, 0)) for word in words])[pause:]


def without_soft_ends(samples: NDArray) -> NDArray:
    """Levelled. Inside a sentence, a word neither swells from silence nor dies away."""
    word = levelled(sounds.trimmed(samples))
    power = np.convolve(np.square(np.diff(word)), np.ones(RATE // 100), "same")
    first, last = np.flatnonzero(power > 0.01 * power.max())[[0, -1]]
    return word[first:last]


def briskly(samples: NDArray, rng: Generator) -> NDArray:
    """As a word is said for the twentieth time: fast, unevenly, and with little of its soft ends."""
    word = without_soft_ends(samples)
    middle = int(rng.uniform(0.3, 0.7) * len(word))
    return np.concatenate([sounds.at_pace(part, rng.uniform(1, 1.7)) for part in np.split(word, [middle])])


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


def rhyme(take: NDArray, other: NDArray, rng: Generator) -> NDArray:
    """With the beginning of another word, or its end."""
    way, share = pick((1, -1), rng), rng.uniform(0.35, 0.5)
    take, other = (levelled(sounds.trimmed(samples))[::way] for samples in (take, other))
    head, tail, fade = (
        other[: int(share * len(other))],
        take[int(share * len(take)) :],
        np.linspace(0, 1, 240),
    )
    join = head[-len(fade) :] * (1 - fade) + tail[: len(fade)] * fade
    return in_a_quiet_room(np.concatenate([head[: -len(fade)], join, tail[len(fade) :]])[::way], rng)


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


def _after(sound: NDArray, word: NDArray, rng: Generator) -> NDArray:
    return np.concatenate([sound, np.zeros(int(rng.uniform(0.1, 0.25) * RATE)), word])


def stammered(word: NDArray, rng: Generator) -> NDArray:
    start = word[: int(rng.uniform(0.12, 0.2) * RATE)]
    for _ in range(rng.integers(1, 3)):
        word = _after(start * signal.windows.tukey(len(start), 0.2), word, rng)
    return word


def by_a_child(word: NDArray, rng: Generator) -> NDArray:
    return sounds.at_pace(transposed(word, factor := rng.uniform(1.2, 1.45)), 1 / factor)


DISTURBANCES: dict[str, Callable[[NDArray, Generator], NDArray]] = {
    "interruption": lambda word, rng: _after(interruption(rng), word, rng),
    "hesitation": lambda word, rng: _after(0.6 * levelled(hesitation(word, rng)), word, rng),
    "stammer": stammered,
    "child": by_a_child,
}


def disturbed(samples: NDArray, rng: Generator) -> NDArray:
    """By one of those, by beeps, or by automatic gain."""
    word, way = levelled(sounds.trimmed(samples)), rng.integers(len(DISTURBANCES) + 2)
    if way < len(DISTURBANCES):
        return in_a_quiet_room(list(DISTURBANCES.values())[way](word, rng), rng)
    word = in_a_quiet_room(word, rng)
    return word + levelled(beeps(len(word), rng)) if way % 2 else with_automatic_gain(word, rng)


CONDITIONS: dict[str, Callable[[NDArray, Generator], NDArray]] = {
    "quiet": lambda samples, rng: samples,
    "pace": at_another_pace,
    "noise": in_noise,
    "far": across_a_room,
    "talk": under_talk,
    "disturbed": disturbed,
}
