"""One trained model on labelled clips."""

from collections.abc import Sequence
from dataclasses import dataclass

from asr.acoustic import Model
from asr.corpus import Corpus
from asr.corpus.spelling import UNKNOWN
from asr.decoding import threshold_of
from asr.errors import AudioError
from asr.evaluation.answers import (
    Answer,
    Answers,
    Tradeoff,
    n_trained_on,
    read_test_takes,
    spelled_as,
    trained_on_warning,
    unknown_verdict,
)
from asr.evaluation.curves import Curve
from asr.evaluation.statistics import Rate
from asr.support.parallel import single_threaded_blas
from asr.support.progress import Progress, quietly
from asr.support.wording import count, some

THRESHOLDS = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95, 0.99)


@dataclass(frozen=True)
class Evaluation:
    model: Model
    threshold: float
    answers: Answers
    n_trained_on: int
    unreadable: Sequence[AudioError]

    @property
    def n_clips(self) -> int:
        return len(self.answers)

    @property
    def curve(self) -> Curve:
        return Curve(self.model.summary)

    @property
    def tradeoffs(self) -> list[Tradeoff]:
        return [self.answers.at(threshold) for threshold in sorted({*THRESHOLDS, self.threshold})]

    @property
    def unknown_accepted(self) -> Rate:
        return self.answers.unknown_accepted(self.threshold)

    @property
    def verdict(self) -> str:
        return self._accuracy_verdict() + unknown_verdict(self.unknown_accepted)

    def _accuracy_verdict(self) -> str:
        accuracy, chosen = self.answers.accuracy, self.answers.at(self.threshold)
        others = count(chosen.false_accepts.total, "untaught clip")
        accepts = f"accepts {chosen.false_accepts} of {others}"
        if not accuracy.total:
            return f"No clip is of a taught word; at threshold {self.threshold:.3g} the model {accepts}."
        ending = f" and {accepts}." if chosen.false_accepts.total else "."
        return (
            f"The model names {accuracy} of {count(accuracy.total, 'clip')} rightly "
            f"(95% interval {accuracy.interval_text}); at threshold {self.threshold:.3g} "
            f"{self.answers.accepted_and_right(self.threshold)} are accepted and right. It rejects "
            f"{chosen.missed} of them{ending}"
        )

    @property
    def warnings(self) -> list[str]:
        return trained_on_warning(self.n_trained_on, self.n_clips)

    @property
    def notes(self) -> list[str]:
        untaught = sorted({answer.said for answer in self.answers.untaught} - {UNKNOWN})
        return [f"Not taught, and so counted as things to reject: {some(untaught, 8)}"] if untaught else []


def evaluate(
    model: Model, corpus: Corpus, threshold: float | None = None, progress: Progress = quietly
) -> Evaluation:
    threshold = threshold_of(model, threshold)
    takes, unreadable = read_test_takes(corpus, progress)
    answers = []
    with single_threaded_blas():
        for take in spelled_as(model.words, takes):
            answers.append(Answer.of(model, take))
            progress("Recognising", len(answers) / len(takes))
    n_seen = n_trained_on(model, (take.fingerprint for take in takes))
    return Evaluation(model, threshold, Answers(answers), n_seen, unreadable)
