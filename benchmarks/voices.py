"""Accuracy on voices that did not teach, and CPU time per word, beside local-wake: `voices.py [STEP]`.

Every STEPth test clip is used, and by default all.
"""

import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator

import local_wake
import numpy as np
from common import Fold, Row, header, own_voices, show, split, trained, with_guests
from threadpoolctl import threadpool_limits

from asr.audio import Audio, read

# Of silence around local-wake's clips. On development clips it gets 93% right with this, and 70% trimmed.
MARGIN = round(0.4 * local_wake.RATE)

Namer = Callable[[Audio], str | None]


def five_strangers() -> Iterator[Fold]:
    known, test = split("commands")
    by_word = [[row for row in known if row.word == word] for word in sorted({row.word for row in known})]
    for first in range(3):
        yield Fold([row for rows in by_word for row in rows[first::37][:5]], test[first::3])


def ours(known: list[Row]) -> Namer:
    recognizer = trained(known)
    return lambda audio: recognizer.recognize(audio.samples, audio.sample_rate).best


def nearest_take(known: list[Row]) -> Namer:
    def embedded(audio: Audio) -> np.ndarray:
        return local_wake.embedded(np.pad(audio.resampled(local_wake.RATE).samples, MARGIN))

    takes = [embedded(read(row.path)) for row in known]
    return lambda audio: known[np.argmin(local_wake.distances(embedded(audio), takes))].word


def measure(task: str, folds: Iterable[Fold], step: int) -> None:
    right, seconds, n_clips = np.zeros(2), np.zeros(2), 0
    for number, (known, test) in enumerate(folds):
        chosen = test[number % step :: step]
        clips, n_clips = [read(row.path) for row in chosen], n_clips + len(chosen)
        for side, name in enumerate([ours(known), nearest_take(known)]):
            name(clips[0])  # Loading and compiling are left out.
            began = time.process_time()
            right[side] += sum(name(clip) == row.word for clip, row in zip(clips, chosen, strict=True))
            seconds[side] += time.process_time() - began
    show(
        task,
        n_clips,
        *(f"{n / n_clips:.1%}" for n in right),
        *(f"{1000 * s / n_clips:.1f} ms" for s in seconds),
    )


def main(step: int) -> None:
    header("Task", "Test clips", "Right: asr", "local-wake", "CPU per word: asr", "local-wake")
    for corpus in ("digits", "arabic"):
        measure(f"{corpus}, 3 takes by another", with_guests(own_voices(corpus)), step)
    measure("commands, 5 takes by strangers", five_strangers(), step)


if __name__ == "__main__":
    logging.getLogger("asr").setLevel(logging.ERROR)  # Advice on the takes would break up the table.
    with threadpool_limits(1):
        main(int(sys.argv[1]) if sys.argv[1:] else 1)
