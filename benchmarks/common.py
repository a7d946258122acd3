"""The corpora, splits, clocks and tables that the benchmarks share."""

import csv
import hashlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import asr

BESIDE_THE_CLONE = Path(__file__).resolve().parents[2] / "shared" / "corpora"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "asr" / "corpora"
CORPORA = Path(os.environ.get("ASR_CORPORA") or (BESIDE_THE_CLONE if BESIDE_THE_CLONE.is_dir() else CACHE))
ASR = sys.executable, "-m", "asr"
ARABIC_TEST_SPEAKERS = {"2", "7", "8", "12", "21", "25"}


class Row(NamedTuple):
    path: Path
    word: str
    speaker: str
    take: int


class Fold(NamedTuple):
    taught: list[Row]
    tested: list[Row]


class Cost(NamedTuple):
    seconds: float
    peak_megabytes: float


IS_TEST: dict[str, Callable[[Row], bool]] = {
    "digits": lambda row: row.take < 5,
    "arabic": lambda row: row.speaker in ARABIC_TEST_SPEAKERS,
    "commands": lambda row: hashlib.sha1(row.speaker.encode()).digest()[-1] % 4 == 0,
}


def _present(name: str) -> Path:
    if not (CORPORA / name).exists():
        sys.exit(f"{CORPORA / name} is missing; `python benchmarks/corpora.py` fetches the corpora")
    return CORPORA / name


@cache
def recordings_in(folder: str) -> list[Path]:
    """Of a corpus that has no labels."""
    return sorted(path for path in _present(folder).rglob("*") if path.suffix in (".flac", ".ogg", ".opus"))


def rows_of(corpus: str) -> list[Row]:
    with _present(f"{corpus}.csv").open(encoding="utf-8") as file:
        return [
            Row(CORPORA / r["path"], r["word"], r["speaker"], int(r["take"])) for r in csv.DictReader(file)
        ]


def split(corpus: str) -> tuple[list[Row], list[Row]]:
    """Training rows and test rows."""
    rows, is_test = rows_of(corpus), IS_TEST[corpus]
    return [row for row in rows if not is_test(row)], [row for row in rows if is_test(row)]


def own_voices(corpus: str) -> list[Fold]:
    """For each speaker, three takes of every word teach, and later ones test."""
    rows = split(corpus)[1] if corpus == "arabic" else rows_of(corpus)
    first_taught, first_tested = (0, 10) if corpus == "digits" else (1, 4)
    voices = ([row for row in rows if row.speaker == name] for name in sorted({row.speaker for row in rows}))
    return [
        Fold([r for r in own if r.take < first_taught + 3], [r for r in own if r.take >= first_tested])
        for own in voices
    ]


def with_guests(folds: Sequence[Fold]) -> list[Fold]:
    """Each speaker teaches, and the next one is tested."""
    guests = [*folds[1:], folds[0]]
    return [Fold(fold.taught, guest.tested) for fold, guest in zip(folds, guests, strict=True)]


def trained(rows: Iterable[Row], **options: object) -> "asr.Recognizer":
    with tempfile.TemporaryDirectory() as scratch:
        return asr.train(write_manifest(rows, Path(scratch) / "takes.csv"), **options)


def write_manifest(rows: Iterable[Row], path: Path) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("path", "word", "speaker"), *(row[:3] for row in rows)])
    return path


def fastest(work: Callable[[], object], repeats: int = 3) -> float:
    """Seconds. The least of a few runs leaves out compiling, and other programs' interruptions."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def process_cost(*command: object, threads: int | None = None) -> Cost:
    limits = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(threads)) if threads else {}
    began = time.perf_counter()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(list(map(str, command)), env=os.environ | limits, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    return Cost(time.perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


def show(*cells: object) -> None:
    """One row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*titles: str) -> None:
    print()
    show(*titles)
    show(*["---"] * len(titles))


def run_chosen(parts: Mapping[str, Callable[[], None]], chosen: Sequence[str]) -> None:
    if set(chosen) - set(parts):
        sys.exit(f"choose from: {' '.join(parts)}")
    for name in chosen or parts:
        parts[name]()
