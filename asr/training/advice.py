"""What a user should look at after training: doubtful takes, and words that are too alike."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Literal

import numpy as np

from asr.acoustic import Model
from asr.decoding import judge_clip
from asr.features import frames_of, with_bands
from asr.support.parallel import in_parallel
from asr.training.takes import Take
from asr.training.training_set import TrainingSet
from asr.training.trials import Trial

logger = logging.getLogger(__name__)

MOST_WARNINGS = 20
PLAUSIBLE, SURE = 0.25, 0.95  # The confidence and probability of another word that mark a wrong label.
ODD_SHARE, MOST_RECHECKED = 0.05, 150  # Rescoring every take again would double the time.
LOUD_EDGE, SHORT = 0.3, 0.7  # A cut take is this loud at an end, and this short for its word.
CONFUSED_SHARE, LEAST_CONFUSED_TAKES = 0.15, 3  # Less may be chance, or one bad take.


@dataclass(frozen=True)
class Advice:
    kind: Literal["mislabelled", "cut off", "alike"]
    words: tuple[str, ...]
    """The take's word and then the one it sounds like, or the pair of words."""
    take: str | None = None

    def __str__(self) -> str:
        match self.kind:
            case "mislabelled":
                return f"{self.take}: labelled {self.words[0]!r} but sounds like {self.words[1]!r}"
            case "cut off":
                return f"{self.take}: looks cut off; it starts or stops in the middle of the word"
        return f"{self.words[0]!r} and {self.words[1]!r} are often confused; add takes, or change one of them"


def advise(model: Model, training_set: TrainingSet, trials: Sequence[Trial]) -> list[Advice]:
    by_word = training_set.by_word()
    suspects = dict(_mislabelled(model, by_word, trials))
    # Words that are often taken for each other, both ways, are twins, and their labels are right.
    mistakes = {(trial.take.word, trial.verdict.text) for trial in trials}
    twins = [{*advice.words} for advice in _alike(trials) if {advice.words, advice.words[::-1]} <= mistakes]
    mislabelled = {take: heard for take, heard in suspects.items() if {take.word, heard} not in twins}
    return [
        *(Advice("mislabelled", (take.word, heard), take.name) for take, heard in mislabelled.items()),
        *(
            Advice("cut off", (take.word,), take.name)
            for takes in by_word.values()
            for take in _cut_off(takes)
        ),
        *_alike([trial for trial in trials if trial.take not in mislabelled]),
    ]


def warn_of(advice: Sequence[Advice]) -> None:
    for item in advice[:MOST_WARNINGS]:
        logger.warning(str(item))
    if len(advice) > MOST_WARNINGS:
        logger.warning(f"and {len(advice) - MOST_WARNINGS} more like these")


def _mislabelled(
    model: Model, by_word: dict[str, list[Take]], trials: Sequence[Trial]
) -> Iterator[tuple[Take, str]]:
    """Held-out trials tell best. Of the other takes, those least like their word are heard again."""
    verdicts = {trial.take: trial.verdict for trial in trials}

    untried = [
        [take for take in takes if take.has_audio and take not in verdicts] for takes in by_word.values()
    ]
    odd = chain.from_iterable(_oddest(takes, model.n_bands) for takes in untried if takes)
    again = [take for _, take in sorted(odd, key=lambda pair: -pair[0])[:MOST_RECHECKED]]
    heard = zip(again, in_parallel(lambda take: judge_clip(model, take.sound), again), strict=True)
    for take, verdict in [*verdicts.items(), *heard]:
        is_other_word = verdict and verdict.text != take.word and verdict.confidence >= PLAUSIBLE
        if verdict and is_other_word and verdict.result.alternatives[0].probability > SURE:
            yield take, verdict.text


def _oddest(takes: Sequence[Take], n_bands: int) -> list[tuple[float, Take]]:
    """The few takes of one word that lie farthest from its median outline, and how far."""
    outlines = np.array([_outline(take, n_bands) for take in takes])
    oddness = np.abs(outlines - np.median(outlines, axis=0)).mean(axis=1)
    return [(oddness[i], takes[i]) for i in np.argsort(-oddness)[: 2 + int(ODD_SHARE * len(takes))]]


def _outline(take: Take, n_bands: int) -> np.ndarray:
    """The broad spectrum at eight points in the word."""
    features = frames_of(with_bands(take.power, n_bands)).features
    return features[take.start + np.arange(1, 9) * (take.end - 1 - take.start) // 9, :6].ravel()


def _cut_off(takes: Sequence[Take]) -> Iterator[Take]:
    lengths = defaultdict(list)
    for take in takes:
        lengths[take.speaker].append(take.n_word_frames)
    of_anyone = np.median([take.n_word_frames for take in takes])
    usual = {speaker: np.median(own) if len(own) > 2 else of_anyone for speaker, own in lengths.items()}
    for take in takes:
        at_an_edge = take.start == 0 or take.end == len(take.power)
        if at_an_edge and take.n_word_frames < SHORT * usual[take.speaker]:
            loudness = frames_of(take.power).loudness
            if max(loudness[0], loudness[-1]) > LOUD_EDGE:
                yield take


def _alike(trials: Sequence[Trial]) -> Iterator[Advice]:
    tried = Counter(trial.take.word for trial in trials)
    confused = defaultdict(list)
    for trial in trials:
        if not trial.right:
            confused[tuple(sorted((trial.take.word, trial.verdict.text)))].append(trial.take)
    for pair, takes in sorted(confused.items()):
        often = len(takes) >= CONFUSED_SHARE * sum(tried[word] for word in pair)
        if often and len(set(takes)) >= LEAST_CONFUSED_TAKES:
            yield Advice("alike", pair)
