"""Results for programs: one JSON record of the whole, and rows for a spreadsheet."""

from collections.abc import Iterator
from dataclasses import asdict

from asr.evaluation.accuracy import Evaluation
from asr.evaluation.answers import Answer
from asr.evaluation.ranking import Comparison, Entry
from asr.evaluation.statistics import Rate
from asr.evaluation.word_errors import Sentence, WordErrors

Record = dict[str, object]


def evaluation_record(evaluation: Evaluation | WordErrors) -> Record:
    if isinstance(evaluation, WordErrors):
        return _word_errors_record(evaluation)
    answers, threshold = evaluation.answers, evaluation.threshold
    return {
        "verdict": evaluation.verdict,
        **_accuracy(answers.accuracy),
        "accepted_and_right": _share(answers.accepted_and_right(threshold)),
        "untaught_clips": len(answers.untaught),
        **_unknown(evaluation.unknown_accepted),
        "trained_on": evaluation.n_trained_on,
        "threshold": threshold,
        "thresholds": [
            {
                "threshold": point.threshold,
                "accepted_and_right": _share(answers.accepted_and_right(point.threshold)),
                "misses": _share(point.missed),
                "wrong_words": _share(point.confused),
                "false_accepts": _share(point.false_accepts),
            }
            for point in evaluation.tradeoffs
        ],
        "words": {word: _accuracy(rate) for word, rate in answers.by_word.items()},
        "speakers": {speaker: _accuracy(rate) for speaker, rate in answers.by_speaker.items()},
        "confusions": [{"said": said, "best": best, "times": n} for said, best, n in answers.confusions],
        "mistakes": [_answer_row(answer, threshold) for answer in answers.mistakes(threshold)],
    }


def evaluation_rows(evaluation: Evaluation | WordErrors) -> list[Record]:
    """A row for each clip."""
    if isinstance(evaluation, WordErrors):
        return list(map(_sentence_row, evaluation.sentences))
    return [_answer_row(answer, evaluation.threshold) for answer in evaluation.answers]


def _answer_row(answer: Answer, threshold: float) -> Record:
    return {
        "path": answer.name,
        "speaker": answer.speaker,
        "said": answer.said,
        "taught": answer.taught,
        "best": answer.best,
        "confidence": answer.confidence,
        "accepted": answer.accepted(threshold),
    }


def _word_errors_record(errors: WordErrors) -> Record:
    return {
        "verdict": errors.verdict,
        "word_error_rate": errors.rate,
        "words": errors.n_words,
        **errors.edits._asdict(),
        **_accuracy(errors.wholly_right),
        **_unknown(errors.unknown_accepted),
        "trained_on": errors.n_trained_on,
        "mistakes": list(map(_sentence_row, errors.mistakes)),
    }


def _unknown(accepted: Rate) -> Record:
    return {"unknown_clips": accepted.total, "unknown_accepted": accepted.hits}


def _sentence_row(sentence: Sentence) -> Record:
    name, speaker, said, heard, edits = sentence
    return {"path": name, "speaker": speaker, "said": said, "heard": heard, **edits._asdict()}


def comparison_record(comparison: Comparison) -> Record:
    models = [
        {
            **_identity(entry),
            **_accuracy(entry.accuracy),
            **_measures(entry),
            "by_takes": [{"takes": limit, **_accuracy(rate)} for limit, rate in entry.by_takes.items()],
            "by_snr": [{"snr_db": snr, **_accuracy(rate)} for snr, rate in entry.by_snr.items()],
        }
        for entry in comparison.entries
    ]
    return {"verdict": comparison.verdict, "split": comparison.split, "models": models}


def comparison_rows(comparison: Comparison) -> Iterator[Record]:
    """A row for each model, and one more for each point of its sweeps."""
    for entry in comparison.entries:
        model = {**_identity(entry), "takes": None, "snr_db": None}
        yield model | _accuracy(entry.accuracy) | _measures(entry)
        yield from (model | {"takes": limit} | _accuracy(rate) for limit, rate in entry.by_takes.items())
        yield from (model | {"snr_db": snr} | _accuracy(rate) for snr, rate in entry.by_snr.items())


def _identity(entry: Entry) -> Record:
    return {"name": entry.name, **asdict(entry.settings)}


def _measures(entry: Entry) -> Record:
    aic, bic, observations = entry.criteria or (None, None, None)
    return {
        "p_value": entry.p_value,
        "training_seconds": round(entry.training_seconds, 3),
        "seconds_per_word": round(entry.seconds_per_word, 6),
        "bytes": entry.n_bytes,
        "parameters": entry.n_parameters,
        "aic": aic,
        "bic": bic,
        "likelihood_of": observations,
    }


def _accuracy(rate: Rate) -> Record:
    low, high = rate.interval if rate.total else (None, None)
    return {"accuracy": _share(rate), "low": low, "high": high, "right": rate.hits, "clips": rate.total}


def _share(rate: Rate) -> float | None:
    return rate.value if rate.total else None
