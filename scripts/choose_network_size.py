"""Word errors and training time of the hybrid model for each size of its network, on development speakers.

choose_network_size.py CORPUS [WIDTHxSTEPS...]

Every third speaker of the corpus's training part is held out. Its test part is never read. The second
stream is left off, since it would hide the network's errors.
"""

import logging
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "benchmarks"))

from common import header, show, split, write_manifest

import asr
from asr.acoustic import network
from asr.training import learners


def compare(corpus: str, sizes: list[str], folder: Path) -> None:
    rows = split(corpus)[0]
    held_out = set(sorted({row.speaker for row in rows})[::3])
    manifest = write_manifest([row for row in rows if row.speaker not in held_out], folder / "clips.csv")
    tried = [row for row in rows if row.speaker in held_out]
    header("Size", f"Errors in {len(tried)}", "CPU seconds")
    for size in sizes:
        network.HIDDEN, most_steps = map(int, size.split("x"))
        steps = learners.LONE_WORDS.network_steps[0], most_steps
        learners.LONE_WORDS, began = replace(learners.LONE_WORDS, network_steps=steps), time.process_time()
        recognizer = asr.train(manifest, kind="hybrid", pretrained=False)
        seconds = time.process_time() - began
        show(size, sum(recognizer.recognize(row.path).best != row.word for row in tried), round(seconds))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        compare(sys.argv[1], sys.argv[2:] or ["256x4500", "256x6000", "384x6000"], Path(scratch))
