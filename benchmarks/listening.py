"""Speed, delay and memory on one core: `listening.py [--against FOLDER] [--hours N] [--encoder NAME]...`.

`listen` has 40 words from three takes, and `spot` one wake word from ten. Talk is someone reading aloud, with
none of those words. FOLDER is a checkout of another version, which is measured in turn with this one.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from common import ASR, CORPORA, Row, header, process_cost, rows_of, show, split, write_manifest
from numpy.typing import NDArray

import asr
from asr.audio import read

RATE, NOISE, GAP_SECONDS = 16_000, 0.002, 2
WAKE_WORD = "athena"
MEASURED_SECONDS, DELAY_SECONDS = 240, 120


class Room:
    """A loop of sound over steady noise, for ever. `seconds` is how much has been handed out."""

    def __init__(self, sounds: list[NDArray], gap_seconds: float = GAP_SECONDS) -> None:
        gap = np.zeros(round(gap_seconds * RATE), np.float32)
        loop = np.concatenate(
            [part for sound in sounds for part in (gap, 0.3 * sound / np.abs(sound).max(initial=1e-9))]
        )
        self._loop = loop + NOISE * np.random.default_rng(0).standard_normal(len(loop), np.float32)
        self.seconds = 0.0

    def chunks(self, chunk_seconds: float, until: float) -> Iterator[NDArray]:
        self.seconds, size, first = 0.0, round(chunk_seconds * RATE), 0
        while self.seconds < until:
            chunk = self._loop[first : first + size]
            self.seconds, first = self.seconds + len(chunk) / RATE, (first + len(chunk)) % len(self._loop)
            yield chunk


def samples_of(paths: Iterable[Path]) -> list[NDArray]:
    return [read(path).resampled(RATE).samples for path in paths]


def lesson_for(command: str) -> tuple[list[Row], list[Row]]:
    """The takes that teach, and those that are spoken."""
    if command == "spot":
        rows, n_takes = [row for row in rows_of("wake") if row.word == WAKE_WORD], 10
    else:
        rows, n_takes = [row for row in split("arabic")[1] if row.speaker == "2"], 4
    return [row for row in rows if row.take < n_takes], [row for row in rows if row.take >= n_takes]


def delays(hear: Callable, room: Room) -> str:
    ends = (
        (room.seconds, getattr(heard, "words", [heard])[-1].end)
        for heard in hear(room.chunks(0.02, DELAY_SECONDS), RATE)
    )
    return "{:.2f} s, {:.2f} s".format(*np.percentile([now - end for now, end in ends], [50, 95]))


def speed(hear: Callable, room: Room, seconds: float = MEASURED_SECONDS) -> str:
    began = time.process_time()
    for _ in hear(room.chunks(0.1, seconds), RATE):
        pass
    return f"{seconds / (time.process_time() - began):.0f}"


def peak_memory() -> str:
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB"


def figures(folder: Path, hours: float, options: list[str]) -> Iterator[tuple[str, str]]:
    talk = Room(samples_of(sorted((CORPORA / "read-speech").iterdir())[:18]), 0)
    for command in ("listen", "spot"):
        (known, spoken), model = lesson_for(command), folder / f"{command}.asr"
        # Training in another process keeps its peak out of the memory measured here.
        cost = process_cost(*ASR, "train", write_manifest(known, folder / "clips.csv"), "-o", model, *options)
        yield f"`{command}`: training on {len(known)} takes", f"{cost.seconds:.1f} s"
        recognizer, words = asr.load(model), samples_of(row.path for row in spoken)
        hear, room = getattr(recognizer, command), Room(words)
        yield f"`{command}`: delay, median and 95th percentile", delays(hear, room)
        if command == "listen":
            for name, ending in (
                ("nothing can follow", ""),
                ("a word can follow", f" [{recognizer.words[0]}]"),
            ):
                grammar = folder / f"{name}.jsgf"
                grammar.write_text(f"public <a> = ({' | '.join(recognizer.words)}){ending};", "utf-8")
                yield f"The same with a grammar in which {name}", delays(partial(hear, grammar=grammar), room)
            began = time.process_time()
            for word in words:
                recognizer.recognize(word, RATE)
            yield "`recognize`: a word", f"{1000 * (time.process_time() - began) / len(words):.0f} ms"
            start_up = min(process_cost(*ASR, "recognize", model, spoken[0].path).seconds for _ in range(3))
            yield "`asr recognize`: the whole process", f"{start_up:.2f} s"
        for name, own in (
            ("a quiet room", Room([np.zeros(RATE)], 20)),
            ("a word every 3 s", room),
            ("talk", talk),
        ):
            yield f"`{command}`: times real time, in {name}", speed(hear, own)
        yield f"`{command}`: peak memory", peak_memory()
        if hours:
            speed(hear, room, hours * 3600)
            yield f"The same after {hours:g} hours", peak_memory()


def measured_in(tree: Path) -> dict[str, str]:
    """In a process of its own, on one core, with that tree's `asr`."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    command, env = [sys.executable, Path(__file__).resolve(), *sys.argv[1:], "--inside"], os.environ | threads
    return json.loads(subprocess.check_output(command, env=env | {"PYTHONPATH": str(tree)}, cwd=tree))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path)
    parser.add_argument("--hours", type=float, default=0)
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    arguments, training_options = parser.parse_known_args()
    if arguments.inside:
        with tempfile.TemporaryDirectory() as scratch:
            return print(json.dumps(dict(figures(Path(scratch), arguments.hours, training_options))))
    trees = [
        Path(__file__).resolve().parents[1],
        *([arguments.against.resolve()] if arguments.against else []),
    ]
    columns = list(map(measured_in, trees))
    header("", *(tree.name for tree in trees))
    for name in columns[0]:
        show(name, *(column[name] for column in columns))
    return None


if __name__ == "__main__":
    main()
