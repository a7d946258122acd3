"""What is kept and what is let through, on real voices. The demo recordings are synthetic.

Each teacher teaches every second word from three takes. Later takes of all the words are then played.
"""

import csv
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
import soundfile
import soxr
from sounds import RATE
from support import known_fault, shared

import asr

# Taught words accepted as what was said, of 60, and untaught words accepted, of 60. `pytest -s` prints them.
# The first only rises and the second only falls: when a figure improves, write it here.
FIGURES = {
    ("digits", "quiet"): (59, 0),
    ("digits", "household"): (57, 0),
    ("digits", "talk"): (53, 0),
    ("digits", "guest"): (37, 0),
    ("arabic", "quiet"): (59, 1),
    ("arabic", "household"): (58, 5),
    ("arabic", "talk"): (49, 2),
    ("arabic", "guest"): (59, 6),
}
FAULTS = {
    ("digits", "quiet", "kept"): "58 are kept",
    ("digits", "quiet", "untaught"): "2 untaught words pass",
    ("digits", "household", "kept"): "55 are kept",
    ("digits", "talk", "kept"): "50 are kept",
    ("digits", "talk", "untaught"): "2 untaught words pass",
    ("digits", "guest", "kept"): "35 are kept",
    ("arabic", "quiet", "untaught"): "3 untaught words pass",
    ("arabic", "talk", "kept"): "47 are kept",
    ("arabic", "guest", "untaught"): "8 untaught words pass",
}
ROUNDING_CLIPS = 1  # Another processor may tip a clip that lies at the threshold.

N_TAUGHT_TAKES, N_TEST_TAKES = 3, 2
NOISE_DB = -10
MARGIN = round(0.3 * RATE)  # Of noise before and after a word.


class Group(NamedTuple):
    """Each speaker's guest is the next."""

    speakers: tuple[str, ...]
    n_words: int


GROUPS = {
    "digits": Group(("george", "jackson", "lucas", "nicolas", "theo", "yweweler"), n_words=10),
    "arabic": Group(("2", "7", "8"), n_words=20),
}


@cache
def takes_of(corpus, speaker):
    """The paths of each word, in the order of their takes."""
    manifest, takes = shared(f"corpora/{corpus}.csv"), {}
    rows = csv.DictReader(manifest.read_text("utf-8").splitlines())
    for row in sorted((row for row in rows if row["speaker"] == speaker), key=lambda row: int(row["take"])):
        takes.setdefault(row["word"], []).append(manifest.parent / row["path"])
    return {word: takes[word] for word in sorted(takes)[: GROUPS[corpus].n_words]}


def taught_words(corpus, teacher):
    return list(takes_of(corpus, teacher))[::2]


@pytest.fixture(scope="module")
def taught_by(tmp_path_factory):
    @cache
    def train(corpus, teacher):
        takes, manifest = takes_of(corpus, teacher), tmp_path_factory.mktemp(corpus) / "clips.csv"
        words = taught_words(corpus, teacher)
        rows = [(path, word, teacher) for word in words for path in takes[word][:N_TAUGHT_TAKES]]
        with manifest.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([("path", "word", "speaker"), *rows])
        return asr.train(manifest)

    return train


def samples_of(path):
    samples, rate = soundfile.read(path)
    return soxr.resample(samples, rate, RATE)


@cache
def backgrounds(folder):
    return [samples_of(path) for path in sorted(shared(f"corpora/{folder}").iterdir())[:8]]


def loudest_level(samples):
    """The RMS of the loudest 200 ms, which silence around a word does not lower."""
    width, energy = min(RATE // 5, len(samples)), np.cumsum(np.r_[0, samples**2])
    return np.sqrt((energy[width:] - energy[:-width]).max() / width)


def over(folder, level_of, word, rng):
    choices, padded = backgrounds(folder), np.pad(word, MARGIN)
    whole = choices[rng.integers(len(choices))]
    noise = whole.take(rng.integers(len(whole)) + np.arange(len(padded)), mode="wrap")
    return padded + noise * 10 ** (NOISE_DB / 20) * loudest_level(word) / level_of(noise)


def as_heard(condition, word, rng):
    if condition == "household":
        return over("household", np.std, word, rng)
    if condition == "talk":
        return over("read-speech", loudest_level, word, rng)
    return word


@cache
def counts_in(taught_by, corpus, condition):
    speakers, rng = GROUPS[corpus].speakers, np.random.default_rng(0)
    is_kept, is_let_through = [], []
    for teacher, guest in zip(speakers, (*speakers[1:], speakers[0]), strict=True):
        recognizer, taught = taught_by(corpus, teacher), taught_words(corpus, teacher)
        for said, paths in takes_of(corpus, guest if condition == "guest" else teacher).items():
            for path in paths[N_TAUGHT_TAKES : N_TAUGHT_TAKES + N_TEST_TAKES]:
                heard = recognizer.recognize(as_heard(condition, samples_of(path), rng), RATE).word
                if said in taught:
                    is_kept.append(heard == said)
                else:
                    is_let_through.append(heard is not None)

    assert len(is_kept) == len(is_let_through) == 60
    kept, untaught = sum(is_kept), sum(is_let_through)
    print(f"{corpus}, {condition}: {kept} kept, {untaught} untaught accepted")
    return kept, untaught


@pytest.mark.parametrize("figure", ["kept", "untaught"])
@pytest.mark.parametrize(("corpus", "condition"), FIGURES)
def test_taught_words_are_kept_and_others_are_not(request, taught_by, corpus, condition, figure):
    if fault := FAULTS.get((corpus, condition, figure)):
        request.applymarker(known_fault(fault))
    (kept, untaught), (least_kept, most_untaught) = (
        counts_in(taught_by, corpus, condition),
        FIGURES[corpus, condition],
    )
    allowed = 0 if fault else ROUNDING_CLIPS  # Rounding alone must not pass for a mend.
    if figure == "kept":
        assert kept >= least_kept - allowed
    else:
        assert untaught <= most_untaught + allowed
