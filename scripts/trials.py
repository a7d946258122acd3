"""Every development clip, heard by the model of its fold: the table that the confidence is fitted to."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from development import (
    HOMES,
    RATE,
    Row,
    another_day,
    audio_of,
    folds,
    joined,
    no_word,
    rows_of,
    samples_of,
    split,
    voices_of,
)
from numpy.random import Generator

from asr.acoustic import Model
from asr.decoding import match_spectra
from asr.decoding.matching import Match, Streams, hear_both, match_power
from asr.decoding.scored_clip import ScoredClip
from asr.features import Spectra, spectra_of
from asr.support.forking import in_processes
from asr.training import Settings, Take, TrainingSet, fit

NO_WORDS_PER_FOLD = 32


class Case(NamedTuple):
    home: str
    word: str
    spectra: Spectra


class Lesson(NamedTuple):
    """What one model is taught, and then hears."""

    corpus: str
    name: str
    takes: list[Take]
    cases: list[Case]


def lessons() -> Iterator[Lesson]:
    rng = np.random.default_rng(1)

    def heard(row: Row, corpus: str, home: str = "quiet", is_later: bool = False) -> Spectra:
        samples = another_day(samples_of(row.path), rng) if is_later else samples_of(row.path)
        return spectra_of(audio_of(HOMES[home](samples, rng), corpus))

    for fold in folds():
        corpus = fold.corpus
        cases = [
            Case(home, r.word, heard(r, corpus, home, is_later))
            for home in HOMES
            for r in fold.own
            for is_later in (False, True)
        ]
        cases += [Case("guest", r.word, heard(r, corpus)) for r in fold.guests]
        if fold.name == "many":
            cases += [Case("noise", r.word, heard(r, corpus, "noise")) for r in fold.guests[::2]]
        sounds = [no_word(fold.taught, rng) for _ in range(NO_WORDS_PER_FOLD)]
        cases += [Case("no word", "", spectra_of(audio_of(sound, corpus))) for sound in sounds]
        takes = [Take.of_spectra(heard(r, corpus), 0, r.word, r.speaker, "") for r in fold.taught]
        yield Lesson(corpus, fold.name, [take for take in takes if not take.fault], cases)
    for rows in voices_of([row for row in rows_of("digits") if 3 <= row.take < 10]):
        yield _phrases("digits", rows, 3, rng)
    for rows in voices_of(split("arabic")[0])[:6]:
        yield _phrases("arabic", rows, 2, rng)


def _phrases(corpus: str, rows: list[Row], n_takes: int, rng: Generator) -> Lesson:
    """Three phrases of three words; then the same again, with one word changed, and with one left out."""
    words = rng.permutation(sorted({row.word for row in rows})).tolist()
    by_word = {word: [row for row in rows if row.word == word] for word in words}
    phrases, later = [words[0:3], words[3:6], words[6:9]], range(n_takes, len(by_word[words[0]]))

    def say(phrase: list[str], take: int) -> Spectra:
        pause = RATE // 3 * (take % 2)  # Some are cut tight, and some are not.
        samples = np.pad(joined([by_word[word][take] for word in phrase]), pause)
        return spectra_of(audio_of(samples, corpus))

    takes = [
        Take.of_spectra(say(p, take), 0, " ".join(p), None, "") for p in phrases for take in range(n_takes)
    ]
    cases = [Case("phrase", " ".join(p), say(p, take)) for p in phrases for take in later]
    for phrase in phrases:
        others = [phrase[:2], phrase[1:]]
        for place in (0, 1, 2) * 2:
            stranger = rng.choice([word for word in words if word not in phrase])
            others.append([*phrase[:place], stranger, *phrase[place + 1 :]])
        cases += [Case("phrase", "", say(other, rng.choice(later))) for other in others]
    return Lesson(corpus, "phrases", takes, cases)


class Outcome(NamedTuple):
    corpus: str
    lesson: str
    home: str
    word: int
    """The right answer, or -1 if there is none."""
    streams: Streams
    both: Match
    mfccs_alone: Match
    takes_per_word: Sequence[int]


def outcomes(lesson: Lesson, model: Model) -> Iterator[Outcome]:
    textbook = replace(model, second_stream=None)
    for home, word, spectra in lesson.cases:
        if both := match_spectra(model, spectra):
            streams = hear_both(ScoredClip.of(model, spectra.power), model.second_stream, spectra.fine)
            number = model.words.index(word) if word in model.words else -1
            alone = match_power(textbook, spectra.power)
            yield Outcome(lesson.corpus, lesson.name, home, number, streams, both, alone, model.summary.takes)


def all_outcomes() -> list[Outcome]:
    def of_lesson(lesson: Lesson) -> list[Outcome]:
        return list(outcomes(lesson, fit(TrainingSet(lesson.takes), Settings()).model))

    return [outcome for found in in_processes(of_lesson, list(lessons()), per_job=1) for outcome in found]
