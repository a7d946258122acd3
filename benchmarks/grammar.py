"""What a grammar that fixes the number of digits buys, and what it refuses. Strings are joined takes."""

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from common import Row, header, rows_of, show, write_manifest
from numpy.typing import NDArray

import asr
from asr.audio import read
from asr.evaluation.word_errors import fewest_edits

RATE, STRINGS_PER_SPEAKER = 8_000, 60
GRAMMAR = "#JSGF V1.0;\ngrammar code;\n<d> = 0|1|2|3|4|5|6|7|8|9;\npublic <code> = <d> <d> <d> <d>;\n"


def string(pool: list[Row], length: int, rng: np.random.Generator) -> tuple[list[str], NDArray]:
    chosen = [pool[index] for index in rng.choice(len(pool), length)]
    return [row.word for row in chosen], np.concatenate([read(row.path).samples for row in chosen])


def main(folder: Path) -> None:
    grammar, rows, rng = folder / "code.jsgf", rows_of("digits"), np.random.default_rng(0)
    grammar.write_text(GRAMMAR)
    counts: Counter[str] = Counter()
    for speaker in sorted({row.speaker for row in rows}):
        own = [row for row in rows if row.speaker == speaker]
        recognizer = asr.train(write_manifest([row for row in own if row.take < 3], folder / "clips.csv"))
        pool = [row for row in own if row.take >= 10]
        codes = [string(pool, 4, rng) for _ in range(STRINGS_PER_SPEAKER)]
        for name, chosen in (("Free loop", None), ("Four digits", grammar)):
            for said, samples in codes:
                heard = recognizer.transcribe(samples, RATE, grammar=chosen).text.split()
                counts[f"{name} tried"] += 1
                counts[f"{name} refused"] += not heard
                counts[f"{name} wrong"] += bool(heard) and heard != said
                counts[f"{name} errors"] += fewest_edits(said, heard).errors
        for length in (3, 5) * (STRINGS_PER_SPEAKER // 4):
            counts["misfits"] += 1
            counts["misfits accepted"] += bool(
                recognizer.transcribe(string(pool, length, rng)[1], RATE, grammar=grammar).words
            )

    header("Language", "Codes", "Word errors", "Wrong codes", "Refused codes")
    for name in ("Free loop", "Four digits"):
        tried = counts[f"{name} tried"]
        show(
            name,
            tried,
            f"{counts[f'{name} errors'] / 4 / tried:.1%}",
            counts[f"{name} wrong"],
            counts[f"{name} refused"],
        )
    print(f"\nOf {counts['misfits']} strings of 3 or 5 digits, it accepted {counts['misfits accepted']}.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
