"""What a model said of each test clip, and the ways of counting that."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from asr.acoustic import Model
from asr.corpus import Corpus, word_key
from asr.corpus.spelling import UNKNOWN
from asr.decoding import recognize
from asr.errors import AudioError
from asr.evaluation.statistics import Rate
from asr.support.progress import Progress, quietly
from asr.support.wording import count
from asr.training import Take, read_takes


@dataclass(frozen=True)
class Answer:
    name: str
    speaker: str | None
    said: str
    taught: bool
    best: str | None
    """None for a silent clip."""
    confidence: float

    @classmethod
    def of(cls, model: Model, take: Take) -> "Answer":
        result = recognize(model, take.sound)
        taught = take.word in model.words
        return cls(take.name, take.speaker, take.word, taught, result.best, result.confidence)

    @property
    def right(self) -> bool:
        return self.best == self.said

    def accepted(self, threshold: float) -> bool:
        return self.best is not None and self.confidence >= threshold


class Confusion(NamedTuple):
    said: str
    heard: str | None
    times: int


class Tradeoff(NamedTuple):
    threshold: float
    missed: Rate
    """Taught words that are rejected."""
    confused: Rate
    """Taught words that are accepted as another."""
    false_accepts: Rate
    """Other clips that are accepted as a word."""


class Answers(tuple[Answer, ...]):
    """Accuracy is that of the best word on the taught words' clips, whether it is accepted or not."""

    @property
    def taught(self) -> list[Answer]:
        return [answer for answer in self if answer.taught]

    @property
    def untaught(self) -> list[Answer]:
        return [answer for answer in self if not answer.taught]

    @property
    def accuracy(self) -> Rate:
        return Rate.of(answer.right for answer in self.taught)

    @property
    def by_word(self) -> dict[str, Rate]:
        return self._accuracy_by(lambda answer: answer.said)

    @property
    def by_speaker(self) -> dict[str, Rate]:
        return self._accuracy_by(lambda answer: answer.speaker)

    @property
    def confusions(self) -> list[Confusion]:
        """Commonest first."""
        pairs = Counter((answer.said, answer.best) for answer in self.taught if not answer.right)
        return [Confusion(said, heard, times) for (said, heard), times in pairs.most_common()]

    def mistakes(self, threshold: float = 0) -> list[Answer]:
        """Wrong words and false accepts. The most confident are the worst, and come first."""
        wrong = [a for a in self if not a.right and (a.taught or a.accepted(threshold))]
        return sorted(wrong, key=lambda answer: -answer.confidence)

    def accepted_and_right(self, threshold: float) -> Rate:
        """What a user gets: a right best word that is rejected is a miss."""
        return Rate.of(answer.right and answer.accepted(threshold) for answer in self.taught)

    def unknown_accepted(self, threshold: float) -> Rate:
        return Rate.of(answer.accepted(threshold) for answer in self if answer.said == UNKNOWN)

    def at(self, threshold: float) -> Tradeoff:
        taught = self.taught
        return Tradeoff(
            threshold,
            missed=Rate.of(not answer.accepted(threshold) for answer in taught),
            confused=Rate.of(answer.accepted(threshold) and not answer.right for answer in taught),
            false_accepts=Rate.of(answer.accepted(threshold) for answer in self.untaught),
        )

    def _accuracy_by(self, group_of: Callable[[Answer], str | None]) -> dict[str, Rate]:
        outcomes = defaultdict(list)
        for answer in self.taught:
            if (group := group_of(answer)) is not None:
                outcomes[group].append(answer.right)
        return {group: Rate.of(outcomes[group]) for group in sorted(outcomes)}


class TestSet(NamedTuple):
    takes: list[Take]
    unreadable: list[AudioError]


def read_test_takes(corpus: Corpus, progress: Progress = quietly) -> TestSet:
    """Silent clips stay in, since dropping them would flatter the model."""
    clips = [*corpus.clips, *(replace(clip, word=UNKNOWN) for clip in corpus.unknown)]
    outcomes = read_takes(clips, progress)
    takes = [outcome for outcome in outcomes if isinstance(outcome, Take)]
    return TestSet(takes, [outcome for outcome in outcomes if isinstance(outcome, AudioError)])


def spelled_as(words: Iterable[str], takes: Sequence[Take]) -> list[Take]:
    """Test takes, labelled in the spelling that the model was taught."""
    spelling = {word_key(word): word for word in words}
    return [replace(take, word=spelling.get(word_key(take.word), take.word)) for take in takes]


def n_trained_on(model: Model, fingerprints: Iterable[int]) -> int:
    known = set(model.fingerprints.tolist())
    return sum(fingerprint in known for fingerprint in fingerprints)


def trained_on_warning(n_seen: int, n_clips: int) -> list[str]:
    text = f"Training saw {n_seen:,} of the {n_clips:,} test clips, so new recordings will score lower."
    return [text] if n_seen else []


def unknown_verdict(accepted: Rate) -> str:
    """A sentence to follow the main one, if there were sounds to reject."""
    clips = count(accepted.total, "clip")
    return f" It accepts {accepted.hits:,} of {clips} in {UNKNOWN}." if accepted.total else ""
