"""Results as tables of text, which the terminal and the report both show."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from asr.evaluation.accuracy import Evaluation
from asr.evaluation.answers import Answers
from asr.evaluation.ranking import Comparison, Entry
from asr.evaluation.statistics import Rate, p_text
from asr.evaluation.word_errors import WordErrors

NO_WORD = "(no word)"
MOST_CONFUSIONS = 10


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    note: str = ""


def accuracy_by(group: str, rates: Mapping[str, Rate]) -> Table:
    rows = [(name, rate, rate.interval_text, rate.total) for name, rate in rates.items()]
    return Table(f"Accuracy by {group}", (group.capitalize(), "Accuracy", "95% interval", "Clips"), rows)


def confusions(answers: Answers) -> Table:
    rows = [(said, heard or NO_WORD, times) for said, heard, times in answers.confusions[:MOST_CONFUSIONS]]
    return Table("Commonest confusions", ("Said", "Heard", "Times"), rows)


def tradeoffs(evaluation: Evaluation) -> Table:
    rows = [
        (
            f"{threshold:.3g}" + (" (in use)" if threshold == evaluation.threshold else ""),
            evaluation.answers.accepted_and_right(threshold),
            *rates,
        )
        for threshold, *rates in evaluation.tradeoffs
    ]
    note = "A miss is a taught word that is rejected; a false accept is an untaught clip taken for a word."
    if not evaluation.answers.untaught:
        note += " To measure those, add untaught words or an _unknown_ folder."
    header = ("Threshold", "Accepted and right", "Misses", "Wrong words", "False accepts")
    return Table("Misses against false accepts", header, rows, note)


def wrong_clips(answers: Answers, threshold: float = 0) -> Table:
    rows = [
        (answer.name, answer.said, answer.best or NO_WORD, f"{answer.confidence:.2f}")
        for answer in answers.mistakes(threshold)
    ]
    return Table("Worst mistakes", ("Clip", "Said", "Heard", "Confidence"), rows)


def wrong_sentences(errors: WordErrors) -> Table:
    rows = [(s.name, s.said or NO_WORD, s.heard or NO_WORD, s.edits.errors) for s in errors.mistakes]
    return Table("Worst mistakes", ("Clip", "Said", "Heard", "Errors"), rows)


def ranking(comparison: Comparison) -> Table:
    header = ("Model", "Accuracy", "95% interval", "Against best", "Training", "Per word", "Size")
    rows = [
        (
            entry.name,
            entry.accuracy,
            entry.accuracy.interval_text,
            "-" if entry.p_value is None else p_text(entry.p_value),
            f"{entry.training_seconds:.1f} s",
            f"{entry.seconds_per_word * 1000:.2f} ms",
            f"{entry.n_bytes / 1000:,.0f} kB",
        )
        for entry in comparison.entries
    ]
    return Table("Accuracy and cost", header, rows, comparison.split)


def one_take_of_each_word(entries: Sequence[Entry]) -> Table:
    chosen = {answer.said: index for index, answer in enumerate(entries[0].answers)}
    rows = [
        (word, *(f"{e.answers[i].best or NO_WORD} ({e.answers[i].confidence:.2f})" for e in entries))
        for word, i in chosen.items()
    ]
    header = ("Said", *(f"{entry.name} heard" for entry in entries))
    return Table("A held-out take of each word: the likeliest word, and the confidence in it", header, rows)


def criteria(comparison: Comparison) -> Table:
    rows = [
        (entry.name, found.observations, f"{entry.n_parameters:,}", f"{found.aic:,.0f}", f"{found.bic:,.0f}")
        for entry in comparison.entries
        if (found := entry.criteria)
    ]
    note = "Lower is better, but only between models whose likelihood is of the same thing."
    header = ("Model", "Likelihood of", "Parameters", "AIC", "BIC")
    return Table("Information criteria", header, sorted(rows, key=lambda row: row[1]), note)


def by_takes(entries: Sequence[Entry]) -> Table:
    limits = sorted({limit for entry in entries for limit in entry.by_takes})
    rows = [(e.name, *(e.by_takes.get(limit, "-") for limit in limits), e.accuracy) for e in entries]
    return Table("Accuracy by takes per word", ("Model", *map(str, limits), "All"), rows if limits else [])


def by_noise(entries: Sequence[Entry]) -> Table:
    levels = [f"{snr:g} dB" for snr in entries[0].by_snr]
    rows = [(entry.name, entry.accuracy, *entry.by_snr.values()) for entry in entries]
    note = "Pink noise is added to the test clips, at these signal-to-noise ratios."
    return Table("Accuracy in noise", ("Model", "As recorded", *levels), rows if levels else [], note)
