"""Speed, delay and memory on one core: `listening.py listen|spot [HOURS]`.

`listen` has 40 words, and `spot` one wake word. Talk is someone reading aloud, with none of those words.
"""

import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import ASR, CORPORA, Row, fastest, header, process_cost, rows_of, show, split, write_manifest
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

import asr
from asr.audio import read

RATE, NOISE, GAP_SECONDS = 16_000, 0.002, 2
WAKE_WORD = "athena"
TALK_SECONDS = 600


class Room:
    """A word every three seconds, over steady noise, for ever. `seconds` is how much has been handed out."""

    def __init__(self, words: list[NDArray]) -> None:
        gap = np.zeros(GAP_SECONDS * RATE, np.float32)
        loop = np.concatenate([part for word in words for part in (gap, 0.3 * word / np.abs(word).max())])
        self._loop = loop + NOISE * np.random.default_rng(0).standard_normal(len(loop), np.float32)
        self.seconds = 0.0

    def chunks(self, chunk_seconds: float, until: float) -> Iterator[NDArray]:
        self.seconds, size = 0.0, round(chunk_seconds * RATE)
        while True:
            for first in range(0, len(self._loop), size):
                chunk = self._loop[first : first + size]
                self.seconds += len(chunk) / RATE
                yield chunk
                if self.seconds >= until:
                    return


def talk_chunks(seconds: int) -> list[NDArray]:
    readers = [read(path, max_seconds=3600) for path in sorted((CORPORA / "read-speech").glob("*.ogg"))]
    samples = np.concatenate([reader.resampled(RATE).samples for reader in readers])
    return np.split(samples[: seconds * RATE], 10 * seconds)


def lesson_for(command: str) -> tuple[list[Row], list[Row]]:
    """The takes that teach, and those that are spoken."""
    if command == "listen":
        known, test = split("arabic")
        return known, test[::7]
    rows = [row for row in rows_of("wake") if row.word == WAKE_WORD]
    return [row for row in rows if row.take < 10], [row for row in rows if row.take >= 10]


def main(command: str, hours: float, folder: Path) -> None:
    known, spoken = lesson_for(command)
    # Training in another process keeps its peak out of the memory measured here.
    process_cost(*ASR, "train", write_manifest(known, folder / "clips.csv"), "-o", folder / "m.asr")
    hear = getattr(asr.load(folder / "m.asr"), command)
    room = Room([read(row.path).resampled(RATE).samples for row in spoken])
    with threadpool_limits(1):
        delays = [room.seconds - heard.end for heard in hear(room.chunks(0.02, 600), RATE)]
        header("Words", "Median delay", "95th percentile", "Longest")
        show(len(delays), *(f"{1000 * delay:.0f} ms" for delay in np.percentile(delays, [50, 95, 100])))

        header("Audio", "Words", "Peak memory", "Times real time")
        began, marks = time.process_time(), [hours * share for share in (0.1, 0.5, 0.999)]
        for count, _ in enumerate(hear(room.chunks(0.1, hours * 3600), RATE), 1):
            if marks and room.seconds >= marks[0] * 3600:
                peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
                show(
                    f"{marks.pop(0):.1f} h",
                    count,
                    f"{peak:.0f} MB",
                    f"{room.seconds / (time.process_time() - began):.0f}",
                )

        # Last, because holding these chunks would hide any growth in the peak above.
        talk = talk_chunks(TALK_SECONDS)
        header("Talk", "Times real time")
        show(f"{TALK_SECONDS} s", f"{TALK_SECONDS / fastest(lambda: list(hear(talk, RATE))):.0f}")


if __name__ == "__main__":
    if sys.argv[1:2] not in (["listen"], ["spot"]):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], float(sys.argv[2]) if sys.argv[2:] else 10, Path(scratch))
