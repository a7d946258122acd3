"""How time and memory grow: `scale.py [clips] [words] [vocabulary]`.

The corpora are too small for this, so more clips are made by copying real ones, and more words by joining
digits. That is a fair load, and says nothing of accuracy.
"""

import sys
import tempfile
from functools import partial
from itertools import cycle, islice, product
from pathlib import Path

import numpy as np
import soundfile
from common import ASR, Row, fastest, header, process_cost, rows_of, run_chosen, show, write_manifest

import asr
from asr.audio import read


def train_and_show(rows: list[Row], folder: Path) -> None:
    cost = process_cost(*ASR, "train", write_manifest(rows, folder / "clips.csv"), "-o", folder / "m.asr")
    sizes = f"{len(rows):,}", f"{len({row.word for row in rows}):,}"
    show(
        *sizes,
        f"{cost.seconds:.1f} s",
        f"{1000 * cost.seconds / len(rows):.1f} ms",
        f"{cost.peak_megabytes:,.0f} MB",
    )


def more_clips(folder: Path) -> None:
    header("One-second clips", "Words", "Training", "Per clip", "Peak memory")
    real = rows_of("commands")
    shuffled = [real[index] for index in np.random.default_rng(0).permutation(len(real))]
    rows = []
    for number, row in enumerate(islice(cycle(shuffled), 100_000)):
        rows.append(row._replace(path=folder / f"{number}.flac"))
        rows[-1].path.write_bytes(row.path.read_bytes())
    for size in (1_000, 10_000, 100_000):
        train_and_show(rows[:size], folder)


def three_digit_words(n_words: int, folder: Path, takes: range = range(3)) -> list[Row]:
    """Words such as "407", joined from one speaker's digits."""
    digits = {(r.word, r.take): read(r.path).samples for r in rows_of("digits") if r.speaker == "theo"}
    rows = []
    for word, take in product((f"{number * 1000 // n_words:03}" for number in range(n_words)), takes):
        rows.append(Row(folder / f"{word}-{take}.wav", word, "theo", take))
        soundfile.write(rows[-1].path, np.concatenate([digits[digit, take] for digit in word]), 8_000)
    return rows


def more_words(folder: Path) -> None:
    header("Clips", "Words", "Training", "Per clip", "Peak memory")
    for n_words in (10, 100, 1_000):
        train_and_show(three_digit_words(n_words, folder), folder)


def large_vocabulary(folder: Path) -> None:
    if not (folder / "m.asr").exists() or len(asr.load(folder / "m.asr").words) < 1_000:
        manifest = write_manifest(three_digit_words(1_000, folder), folder / "clips.csv")
        asr.train(manifest).save(folder / "m.asr")
    recognizer, spoken = asr.load(folder / "m.asr"), three_digit_words(40, folder, range(3, 4))
    header("Transcribing with 1,000 words", "Time", "Times real time")
    for n_words in (4, 40):
        samples = np.concatenate([read(row.path).samples for row in spoken[:n_words]])
        seconds = fastest(partial(recognizer.transcribe, samples, 8_000), repeats=2)
        show(
            f"{len(samples) / 8_000:.0f} s of audio",
            f"{seconds:.1f} s",
            f"{len(samples) / 8_000 / seconds:.1f}",
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        parts = {"clips": more_clips, "words": more_words, "vocabulary": large_vocabulary}
        run_chosen({name: partial(part, Path(scratch)) for name, part in parts.items()}, sys.argv[1:])
