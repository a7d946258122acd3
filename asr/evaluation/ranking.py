"""The outcome of a comparison: each candidate's runs pooled, and the candidates in order."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from statistics import fmean

from asr.evaluation.answers import Answer, Answers
from asr.evaluation.candidates import name_of
from asr.evaluation.runs import Criteria, Run
from asr.evaluation.statistics import SIGNIFICANCE, Rate, holm, mcnemar, p_text
from asr.support.wording import count, some
from asr.training import Settings


@dataclass(frozen=True)
class Entry:
    """How one candidate did. Answers are pooled over the folds; costs and criteria are means."""

    settings: Settings
    answers: Answers
    by_takes: dict[int, Rate]
    by_snr: dict[float, Rate]
    training_seconds: float
    seconds_per_word: float
    n_bytes: int
    n_parameters: int
    criteria: Criteria | None
    curve: Sequence[float]
    """Of the first fold."""
    n_trained_on: int
    p_value: float | None = None
    """Of the difference from the winner."""

    @property
    def name(self) -> str:
        return name_of(self.settings)

    @property
    def accuracy(self) -> Rate:
        return self.answers.accuracy


@dataclass(frozen=True)
class Comparison:
    entries: Sequence[Entry]
    """The most accurate first, and of equals the default kind, then the smallest."""
    split: str
    warnings: Sequence[str]

    @property
    def winner(self) -> Entry:
        return self.entries[0]

    @property
    def tied(self) -> list[Entry]:
        """The others that are just as accurate as the first, which then has won nothing."""
        return [entry for entry in self.entries[1:] if entry.accuracy == self.winner.accuracy]

    @property
    def verdict(self) -> str:
        winner = self.winner
        score = f"{winner.accuracy} of {count(winner.accuracy.total, 'clip')}"
        if len(self.entries) == 1:
            return f"{winner.name} names {score} rightly (95% interval {winner.accuracy.interval_text})."
        second = self.entries[1]
        if self.tied:
            return (
                f"The data cannot tell {winner.name} from {some([entry.name for entry in self.tied])}: "
                f"each names {score} rightly. More takes, other voices or noise may part them."
            )
        p_value = second.p_value or 0.0
        judgement = "the lead is significant" if p_value < SIGNIFICANCE else "the lead may be chance"
        return (
            f"{winner.name} is the most accurate, with {score} right against {second.accuracy} for "
            f"{second.name}; {judgement} ({p_text(p_value)})."
        )


def entry_of(settings: Settings, by_limit: dict[int | None, list[Run]]) -> Entry:
    """The runs on each fold, by the limit on takes per word; None is no limit."""
    runs = by_limit[None]
    answers = _pooled(run.answers for run in runs)
    return Entry(
        settings=settings,
        answers=answers,
        by_takes={n: _pooled(run.answers for run in own).accuracy for n, own in by_limit.items() if n},
        by_snr={snr: _pooled(run.in_noise[snr] for run in runs).accuracy for snr in runs[0].in_noise},
        training_seconds=fmean(run.training_seconds for run in runs),
        seconds_per_word=sum(run.test_seconds for run in runs) / len(answers),
        n_bytes=round(fmean(run.n_bytes for run in runs)),
        n_parameters=round(fmean(run.n_parameters for run in runs)),
        criteria=_mean_criteria(runs),
        curve=runs[0].curve,
        n_trained_on=sum(run.n_trained_on for run in runs),
    )


def _pooled(by_fold: Iterable[Sequence[Answer]]) -> Answers:
    return Answers(chain.from_iterable(by_fold))


def _mean_criteria(runs: Sequence[Run]) -> Criteria | None:
    found = [run.criteria for run in runs if run.criteria]
    if len(found) < len(runs):
        return None
    aics, bics, observations = zip(*found, strict=True)
    return Criteria(fmean(aics), fmean(bics), " or ".join(sorted(set(observations))))


def _preference(entry: Entry) -> tuple[int, bool, bool, int]:
    """On a tie, what plain `asr train` would make; then the smallest."""
    settings, usual = entry.settings, Settings()
    return (
        -entry.accuracy.hits,
        settings.kind != usual.kind,
        settings.pretrained != usual.pretrained,
        entry.n_parameters,
    )


def ranked(entries: Sequence[Entry]) -> list[Entry]:
    winner, *others = sorted(entries, key=_preference)
    rights = [answer.right for answer in winner.answers]
    p_values = holm([mcnemar(rights, [answer.right for answer in other.answers]) for other in others])
    return [winner, *(replace(other, p_value=p) for other, p in zip(others, p_values, strict=True))]
