"""Fit the weights of a spotted word's confidence to development splits: python scripts/fit_spotting.py

One-word models hear their word in noise and inside speech, and half an hour of other sound. The bias is set
so that the false alarms, whose rarest are extrapolated from the commoner, come at the wanted rate.
"""

import json
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from development import (
    CORPORA,
    RATE,
    Row,
    across_a_room,
    background,
    in_noise,
    level_of,
    rows_of,
    samples_of,
    split,
    talk_of,
    voices_of,
)
from numpy.random import Generator
from numpy.typing import NDArray
from regression import AGAINST, FOR, Rule, applied, plain_rule

from asr.acoustic import Model
from asr.audio import Audio, read
from asr.decoding.confidence import WEIGHTS_FILE
from asr.decoding.scanning import scanner_for
from asr.decoding.spotting import place_of, second_pass
from asr.features import spectra_of
from asr.features.spectrum import N_FINE_BANDS, WIDE
from asr.support.forking import in_processes
from asr.support.recent import Recent
from asr.training import Settings, Take, TrainingSet, fit

SIGNS = {
    **dict.fromkeys(
        ("gain", "similarity", "worst_part", "worst_states", "usual_cohort", "over_silence"),
        FOR,
    ),
    **dict.fromkeys(("cohort", "agreement", "misfit", "fast", "own_rank", "sound_before"), AGAINST),
}
ALARMS_PER_HOUR = 0.25  # For words as long as wake words are.
TAIL = 20


class Lesson(NamedTuple):
    corpus: str
    takes: list[Row]
    tests: list[Row]


class Outcome(NamedTuple):
    """The evidence of each candidate."""

    corpus: str
    spoken: list[tuple[str, list[dict[str, float]]]]
    """For each time that the word was said: the setting, and the candidates there."""
    false: list[dict[str, float]]


def lessons() -> Iterator[Lesson]:
    """Only takes 0 to 9 of the wake words are used, which are never tested on."""
    wake = [row for row in rows_of("wake") if row.take < 10]
    for word in sorted({row.word for row in wake}):
        own = [row for row in wake if row.word == word]
        for third in range(3):
            yield Lesson(
                "wake", [r for r in own if r.take % 3 != third], [r for r in own if r.take % 3 == third]
            )
    voices = voices_of(split("arabic")[0])
    for word in sorted({row.word for row in voices[0]})[::8]:
        by_voice = [[row for row in rows if row.word == word] for rows in voices]
        yield Lesson("arabic", [own[0] for own in by_voice[:10]], [own[0] for own in by_voice[10:]])


def read_aloud() -> NDArray:
    return np.concatenate([samples_of(path) for path in sorted((CORPORA / "read-speech").iterdir())])


@cache
def other_sounds() -> list[NDArray]:
    """In pieces: ordinary speech, half of it far away and in noise, and sounds that are no speech."""
    rng = np.random.default_rng(0)
    pieces = np.array_split(read_aloud(), 8)
    for number in range(0, len(pieces), 2):
        stretches = np.array_split(pieces[number], 20)
        pieces[number] = np.concatenate([in_noise(across_a_room(stretch, rng), rng) for stretch in stretches])
    sounds = [samples_of(path) for path in sorted((CORPORA / "sounds").rglob("*.ogg"))]
    return [*pieces, np.concatenate([sound / level_of(sound) for sound in sounds])]


def candidates_in(model: Model, samples: NDArray) -> Iterator[tuple[float, dict[str, float]]]:
    """The middle of each, in seconds, and its evidence."""
    spectra = spectra_of(Audio(samples.astype(np.float32), RATE))
    power, fine = Recent(len(spectra.fine), WIDE.n_bands), Recent(len(spectra.fine), N_FINE_BANDS)
    power.append(spectra.power)
    fine.append(spectra.fine)
    for candidate in scanner_for(model, [0]).push(spectra):
        if match := second_pass(model, power, fine, candidate.span):
            yield sum(candidate.span) / 200, match.evidence.by_name() | place_of(candidate, fine)._asdict()


def in_setting(row: Row, setting: str, rng: Generator) -> NDArray:
    """The word begins at two seconds."""
    start, end = Take.of(read(row.path), "", None, "").excerpt.word
    word = samples_of(row.path)[max(0, start - 4) * RATE // 100 : (end + 6) * RATE // 100]
    word = word / level_of(word)
    if setting == "noise":
        return np.pad(word, 2 * RATE) + 10 ** (-10 / 20) * background(len(word) + 4 * RATE, rng)
    before, after = (talk / level_of(talk) for talk in (talk_of(2 * RATE, rng), talk_of(2 * RATE, rng)))
    return np.concatenate([before, word, after])


def outcome_of(lesson: Lesson) -> Outcome:
    takes = [Take.of(read(row.path), row.word, None, "") for row in lesson.takes]
    model = fit(TrainingSet([take for take in takes if not take.fault]), Settings()).model
    rng, spoken = np.random.default_rng(0), []
    for row in lesson.tests:
        for setting in ("noise", "speech") * 4:
            samples = in_setting(row, setting, rng)
            found = candidates_in(model, samples)
            spoken.append((setting, [values for at, values in found if 2 <= at <= len(samples) / RATE - 2]))
    false = [values for piece in other_sounds() for _, values in candidates_in(model, piece)]
    return Outcome(lesson.corpus, spoken, false)


def scores_of(rule: Rule, candidates: list[dict[str, float]]) -> NDArray:
    return np.array([applied(rule, values) for values in candidates])


def fitted(outcomes: list[Outcome], hours: float) -> Rule:
    right = [max(found, key=lambda v: v["gain"]) for o in outcomes for _, found in o.spoken if found]
    false = [values for outcome in outcomes for values in outcome.false]
    columns = {name: np.array([values[name] for values in right + false], float) for name in SIGNS}
    is_right = np.arange(len(right) + len(false)) < len(right)
    rule = plain_rule(columns, SIGNS, is_right, np.ones(len(is_right)))
    wake = [outcome for outcome in outcomes if outcome.corpus == "wake"] or outcomes
    return rule | {"bias": round(rule["bias"] - cut_for(rule, wake, hours), 2)}


def cut_for(rule: Rule, outcomes: list[Outcome], hours: float) -> float:
    """The number of false candidates is taken to halve at even steps.

    The very highest do not set the step, since one of them may be the word itself.
    """
    scores = np.sort(np.concatenate([scores_of(rule, o.false) for o in outcomes]))[::-1]
    step = (scores[TAIL // 2] - scores[4 * TAIL]) / 3
    return float(scores[TAIL] + step * np.log2(TAIL / (ALARMS_PER_HOUR * hours * len(outcomes))))


def report(title: str, rule: Rule, outcomes: list[Outcome], hours: float) -> None:
    figures = []
    for setting in ("noise", "speech"):
        spoken = [found for outcome in outcomes for where, found in outcome.spoken if where == setting]
        figures.append(
            f"{np.mean([(scores_of(rule, found) > 0).any() for found in spoken]):.0%} found in {setting}"
        )
    alarms = sum((scores_of(rule, outcome.false) > 0).sum() for outcome in outcomes)
    print(f"{title}: {', '.join(figures)}, {alarms} false alarms in {hours * len(outcomes):.1f} hours")


def main(outcomes: list[Outcome]) -> None:
    hours = sum(map(len, other_sounds())) / RATE / 3600
    for corpus in sorted({outcome.corpus for outcome in outcomes}):
        rule = fitted([outcome for outcome in outcomes if outcome.corpus != corpus], hours)
        report(
            f"{corpus}, left out", rule, [outcome for outcome in outcomes if outcome.corpus == corpus], hours
        )
    rules = json.loads(WEIGHTS_FILE.read_text()) | {"spotting": fitted(outcomes, hours)}
    WEIGHTS_FILE.write_text(json.dumps(rules, indent=2) + "\n")


if __name__ == "__main__":
    main(list(in_processes(outcome_of, list(lessons()), per_job=1)))
