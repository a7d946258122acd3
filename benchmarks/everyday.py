"""Commands in a stream, under what ordinary life does to them. All samples are at `RATE`."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import repeat

import numpy as np
import soxr
from common import header, own_voices, recordings_in, show, trained
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import signal
from sounds import RATE, Said, amplitude, at_pace, in_turn, levelled, n_found, samples_of, trimmed

N_WORDS, N_ROUNDS, PAUSE_SECONDS, LEVEL = 5, 2, 2, 0.1
GAP = np.zeros(round(0.15 * RATE))  # Between another sound and the word.
TENTH = RATE // 10

Change = Callable[[NDArray, Generator], NDArray]


def faded(samples: NDArray, share: float) -> NDArray:
    return samples * signal.windows.tukey(len(samples), share)


def after_a_chime(word: NDArray, rng: Generator) -> NDArray:
    time = np.arange(5 * TENTH) / RATE
    partials = np.sin(2 * np.pi * np.outer(time, rng.uniform(600, 1300) * np.array([1, 1.5, 2])))
    chime = faded(partials @ [1, 1 / 2, 1 / 3] * np.exp(-time / 0.15), 0.04)
    return np.concatenate([1.5 * levelled(chime), GAP, word])


def after_a_sneeze(word: NDArray, rng: Generator) -> NDArray:
    sneeze = trimmed(samples_of(rng.choice(recordings_in("sounds/person-sneeze"))))
    return np.concatenate([levelled(sneeze[:RATE]), GAP, word])


def after_uh(word: NDArray, rng: Generator) -> NDArray:
    """The word's own loudest vowel, held."""
    vowel = word[np.convolve(np.square(word), np.ones(TENTH), "valid").argmax() :][:TENTH]
    return np.concatenate([0.6 * levelled(faded(at_pace(vowel, 0.2)[: 4 * TENTH], 0.3)), GAP, word])


def stammered(word: NDArray, rng: Generator) -> NDArray:
    return np.concatenate([faded(word[: RATE // 6], 0.2), GAP] * 2 + [word])


def by_a_child(word: NDArray, rng: Generator) -> NDArray:
    return at_pace(soxr.resample(word, 1.4 * RATE, RATE), 1 / 1.4)


def under_beeps(stream: NDArray, rng: Generator) -> NDArray:
    """Four at a time, as loud as the words."""
    time = np.arange(len(stream)) / RATE
    is_on = (time % 1.25 < 0.8) & (time % 0.2 < 0.12)
    return stream + np.sqrt(2) * is_on * np.sin(2 * np.pi * 2_000 * time)


def through_automatic_gain(stream: NDArray, rng: Generator) -> NDArray:
    """Over a fan. It turns down at once, and up again at 25 dB a second."""
    fan = signal.lfilter([1], [1, -0.95], rng.normal(size=len(stream)))
    frames = (stream + amplitude(-20) * fan / fan.std())[: len(stream) // 160 * 160].reshape(-1, 160)
    wanted, rise = 20 * np.log10(np.minimum(1.5 / frames.std(axis=1), 30)), 0.25 * np.arange(len(frames))
    return (frames * amplitude(np.minimum.accumulate(wanted - rise) + rise)[:, None]).ravel()


def unchanged(samples: NDArray, rng: Generator) -> NDArray:
    return samples


# What is done to each word, and to the whole stream.
DISTURBANCES: dict[str, tuple[Change, Change]] = {
    "None": (unchanged, unchanged),
    "After a chime": (after_a_chime, unchanged),
    "After a sneeze": (after_a_sneeze, unchanged),
    "After a held “uh”": (after_uh, unchanged),
    "Stammered": (stammered, unchanged),
    "Pitch and formants 1.4 times as high": (by_a_child, unchanged),
    "Under a timer's beeps": (unchanged, under_beeps),
    "Through automatic gain": (unchanged, through_automatic_gain),
}


def _counts(options: dict[str, object]) -> Iterator[list[tuple[int, int, int]]]:
    """For each speaker and disturbance: the commands that were heard, all else that was, and those said."""
    rng = np.random.default_rng(0)
    for taught, tested in own_voices("arabic"):
        words = sorted({row.word for row in taught})[::2][:N_WORDS]
        recognizer = trained([row for row in taught if row.word in words], **options)
        takes = [(row.word, levelled(trimmed(samples_of(row.path)))) for row in tested if row.word in words]
        yield list(map(partial(_count, recognizer.listen, takes * N_ROUNDS, rng), DISTURBANCES.values()))


def _count(
    listen: Callable, takes: list[tuple[str, NDArray]], rng: Generator, changes: tuple[Change, Change]
) -> tuple[int, int, int]:
    stream, said = in_turn([(word, changes[0](take, rng)) for word, take in takes], repeat(PAUSE_SECONDS))
    stream = LEVEL * changes[1](stream + rng.normal(0, amplitude(-35), len(stream)), rng)
    heard = [Said(one.word, one.start, one.end) for one in listen([stream.clip(-1, 1)], RATE)]
    return (found := n_found(said, heard)), len(heard) - found, len(said)


def show_everyday(options: dict[str, object]) -> None:
    header("Disturbance", "Heard", "Wrong or extra")
    for name, (found, others, n_said) in zip(
        DISTURBANCES, np.sum(list(_counts(options)), axis=0), strict=True
    ):
        show(name, f"{found / n_said:.1%}", f"{others / n_said:.1%}")
