"""Fetch the corpora that are missing, and check them all."""

import argparse
import csv
import shutil
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soundfile
from common import CORPORA
from recipes import RECIPES, File, Part, Recipe
from sounds import RATE

from asr.audio import Audio, read
from asr.errors import CorpusError, Error

SUBTYPES = {".wav": "PCM_16", ".flac": "PCM_24", ".ogg": "VORBIS", ".opus": "OPUS"}
LENGTH_TOLERANCE = 0.01


def provide(name: str, recipe: Recipe, home: Path, local_sources: Path | None = None) -> None:
    """A corpus appears in `home` only once it is whole, and one that is there is never changed."""
    if (home / name).exists():
        check(home / name, recipe, "Remove it to have it fetched again")
        return
    home.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=home, prefix=".fetching-") as scratch:
        staging = Path(scratch)
        files = [file for part in recipe.parts for file in _files_of(part, staging, local_sources)]
        for file in files:
            _write(file, staging / file.path)
        check(staging / name, recipe, "Its source is not as it was when the figures were measured")
        if rows := [(file.path, *file.label) for file in files if file.label]:
            with (home / f"{name}.csv").open("w", newline="", encoding="utf-8") as listing:
                csv.writer(listing).writerows([("path", "word", "speaker", "take"), *rows])
        (staging / name).rename(home / name)


def check(corpus: Path, recipe: Recipe, advice: str) -> None:
    """The length tells of a wrong choice of files, and of files that are missing from a joined recording."""
    recordings = [path for path in (corpus, *corpus.rglob("*")) if path.suffix in SUBTYPES and path.exists()]
    minutes = sum(soundfile.info(path).duration for path in recordings) / 60
    if len(recordings) != recipe.n_recordings or abs(minutes / recipe.minutes - 1) > LENGTH_TOLERANCE:
        raise CorpusError(
            f"{corpus.name} has {len(recordings)} recordings of {minutes:.3g} minutes in all, "
            f"not {recipe.n_recordings} of {recipe.minutes:.3g}. {advice}"
        )


def _files_of(part: Part, staging: Path, local_sources: Path | None) -> list[File]:
    if local_sources:
        folder = local_sources / part.source.name
    else:
        print(f"Fetching from {part.source.url}", file=sys.stderr)
        folder = Path(tempfile.mkdtemp(dir=staging))
        part.source.fetch(part.patterns, folder)
    paths, origin = set(), folder if local_sources else part.source.url
    for pattern in part.patterns:
        if not (matches := list(folder.glob(pattern))):
            raise CorpusError(f"nothing here matches {pattern}", origin)
        paths.update(matches)
    try:
        return list(part.files(sorted(paths, key=Path.as_posix)))
    except (ValueError, KeyError) as failure:
        raise CorpusError(f"a file is not named or listed as expected: {failure}", origin) from failure


def _write(file: File, path: Path) -> None:
    """Mono and at 16 kHz, except that a WAV file, or one that is not sound, is copied."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".wav" or path.suffix not in SUBTYPES:
        shutil.copyfile(*file.originals, path)
        return
    container = "FLAC" if path.suffix == ".flac" else "OGG"
    with soundfile.SoundFile(path, "w", RATE, 1, SUBTYPES[path.suffix], format=container) as output:
        for original in file.originals:
            samples = _mono(original, file.first_channel).resampled(RATE).samples
            samples = samples[: file.seconds and round(file.seconds * RATE)].clip(-1, 1)
            for block in np.array_split(samples, 1 + len(samples) // RATE):  # Long writes crash Vorbis.
                output.write(block)


def _mono(path: Path, first_channel: bool) -> Audio:
    if not first_channel:
        return read(path, max_seconds=3600)
    channels, rate = soundfile.read(path, dtype="float32", always_2d=True)
    return Audio(channels[:, 0].copy(), rate)


def provide_all(names: Iterable[str], local_sources: Path | None) -> None:
    """One that fails does not keep the others from being fetched."""
    failures = []
    for name in names:
        try:
            provide(name, RECIPES[name], CORPORA, local_sources)
        except (Error, OSError, soundfile.SoundFileError) as failure:
            failures.append(f"error: {failure}")
    if failures:
        sys.exit("\n".join([f"The corpora in {CORPORA} are not complete.", *failures]))


def parser_with_sources(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--sources", type=Path, metavar="FOLDER", help="take clones and unpacked archives from here, offline"
    )
    return parser


if __name__ == "__main__":
    parser = parser_with_sources(__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"by default all: {' '.join(RECIPES)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(RECIPES):
        parser.error(f"no corpus is called {min(unknown)}; choose from {' '.join(RECIPES)}")
    provide_all(arguments.names or RECIPES, arguments.sources)
    print(f"The corpora are in {CORPORA}", file=sys.stderr)
