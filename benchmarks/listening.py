"""Speed, delay and memory of `listen` with 40 words, on one core: `listening.py [HOURS]`."""

import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import ASR, header, process_cost, show, split, write_manifest
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

import asr
from asr.audio import read

RATE, NOISE, GAP_SECONDS = 16_000, 0.002, 2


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


def main(hours: float, folder: Path) -> None:
    known, test = split("arabic")
    # Training in another process keeps its peak out of the memory measured here.
    process_cost(*ASR, "train", write_manifest(known, folder / "clips.csv"), "-o", folder / "m.asr")
    recognizer, room = asr.load(folder / "m.asr"), Room([read(row.path).samples for row in test[::7]])
    with threadpool_limits(1):
        delays = [room.seconds - heard.end for heard in recognizer.listen(room.chunks(0.02, 600), RATE)]
        header("Words", "Median delay", "95th percentile", "Longest")
        show(len(delays), *(f"{1000 * delay:.0f} ms" for delay in np.percentile(delays, [50, 95, 100])))

        header("Audio", "Words", "Peak memory", "Times real time")
        began, marks = time.process_time(), [hours * share for share in (0.1, 0.5, 0.999)]
        for count, _ in enumerate(recognizer.listen(room.chunks(0.1, hours * 3600), RATE), 1):
            if marks and room.seconds >= marks[0] * 3600:
                peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
                show(
                    f"{marks.pop(0):.1f} h",
                    count,
                    f"{peak:.0f} MB",
                    f"{room.seconds / (time.process_time() - began):.0f}",
                )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(float(sys.argv[1]) if sys.argv[1:] else 10, Path(scratch))
