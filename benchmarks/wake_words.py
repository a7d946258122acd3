"""The wake-word task: ten takes teach a word, and the others are heard in noise and inside speech."""

from collections.abc import Iterator, Sequence
from itertools import repeat

import numpy as np
from common import Fold, Row, recordings_in, rows_of
from numpy.typing import NDArray
from scipy import signal
from sounds import MARGIN, RATE, Said, excerpt, in_noise, in_turn, levelled, samples_of, trimmed

N_TAUGHT = 10
AROUND = 2 * RATE  # Of other sound, on each side of a take.
LEVEL, RUMBLE_HERTZ = 0.1, 150


def wake_folds() -> Iterator[Fold]:
    rows = rows_of("wake")
    for word in sorted({row.word for row in rows}):
        takes = sorted((row for row in rows if row.word == word), key=lambda row: row.take)
        yield Fold(takes[:N_TAUGHT], takes[N_TAUGHT:])


def word_in(take: Row) -> NDArray:
    """Some takes rumble, and that must not count towards the level of the word."""
    high_pass = signal.butter(2, RUMBLE_HERTZ, "highpass", fs=RATE, output="sos")
    return trimmed(signal.sosfilt(high_pass, samples_of(take.path)))


def stream_of(takes: Sequence[Row], in_speech: bool) -> tuple[NDArray, list[Said]]:
    """Either a reader stops just before each take and starts just after, or household noise runs through."""
    rng, scenes = np.random.default_rng(0), []
    backgrounds = recordings_in("read-speech" if in_speech else "household")
    for row in takes:
        word = levelled(word_in(row))
        if in_speech:
            before, after = (levelled(excerpt(backgrounds, AROUND, rng)) for _ in range(2))
            scene = np.concatenate([before, word, after])
        else:
            scene = in_noise(np.pad(word, AROUND - MARGIN), excerpt(backgrounds, len(word) + 2 * AROUND, rng))
        scenes.append((row.word, LEVEL * scene))
    samples, places = in_turn(scenes, repeat(0))
    said = [Said(word, start + AROUND / RATE, end - AROUND / RATE) for word, start, end in places]
    return samples.clip(-1, 1).astype(np.float32), said
