"""How likely it is that a hypothesis was really spoken, and whether that is enough.

The posterior among the taught words cannot tell: any sound at all is nearest to one of them.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real

import numpy as np

from asr.acoustic import Model
from asr.acoustic.judge import judge_for, logistic
from asr.decoding.hypothesis import Hypothesis
from asr.decoding.judge import evidence, strings
from asr.decoding.judge.rescoring import Match, Rescoring
from asr.decoding.results import Alternative, Heard, Result, Times, Transcript
from asr.errors import UsageError
from asr.features import Span
from asr.hmm.inference import softmax
from asr.language import UNFINISHED

UNLIKE, BETWEEN, PARTLY = "too little like any word", "between two words", "only part matched"
DECOY, STRANGER, RUN_ON = "like a sound to reject", "not a known voice", "other speech ran on"
BELOW, CUT_SHORT = "below the threshold that was set", "the rest of the command did not come"


@dataclass(frozen=True)
class VerdictOptions:
    decoy_slope: float = 40.0
    """Log odds for each unit of gain by which a word leads the nearest decoy."""
    weakest_word: float = 1.0
    """The other words of a string vouch for its weakest by at most these log odds."""
    hopeless: float = -10.0
    """The log odds of a word that its span is too short for."""
    plausible: float = 0.25
    """With this confidence a sound is more likely a command said badly than other speech."""
    undecided: float = 0.8
    """Below this probability among the taught words, a sound lies between two."""


OPTIONS = VerdictOptions()


@dataclass(frozen=True)
class Criteria:
    """What a hypothesis must meet."""

    threshold: float | None = None
    """The least confidence; by default, the model's own."""
    known_voices: bool = False
    by_text: Mapping[str, Criteria] = field(default_factory=dict)
    """For words or phrases that have criteria of their own."""

    def check(self, model: Model) -> None:
        for criteria in (self, *self.by_text.values()):
            threshold_of(model, criteria.threshold)
            if criteria.known_voices and model.voiceprints is None:
                cause = (
                    "is of sentences" if model.is_of_sentences else "is of an older format; train it again"
                )
                raise UsageError(
                    f"known voices need a model that keeps its teachers' voices, and this one {cause}"
                )


def threshold_of(model: Model, given: float | None) -> float:
    if given is not None and not (isinstance(given, Real) and 0 <= given <= 1):
        raise UsageError("the threshold must lie between 0 and 1")
    return model.calibration.threshold if given is None else given


@dataclass(frozen=True, eq=False)
class Verdict:
    model: Model
    hypothesis: Hypothesis
    matches: tuple[Match | None, ...]
    words: tuple[Heard, ...]
    tags: tuple[str, ...]
    span: Span
    """In frames of the stream."""
    log_odds: float
    reason: str | None = None
    """Why it was rejected."""

    @property
    def text(self) -> str:
        return " ".join(heard.word for heard in self.words)

    @property
    def explained(self) -> Span:
        """The frames of the stream that its path covers, with any stammer."""
        if len(self.matches) > 1 or (match := self.matches[0]) is None:
            return self.span
        return Span(*(self.hypothesis.first_frame + frame for frame in match.explained))

    @property
    def confidence(self) -> float:
        return float(logistic(self.log_odds))

    @property
    def is_accepted(self) -> bool:
        return self.reason is None

    @property
    def is_plausible(self) -> bool:
        return self.is_accepted or self.is_likely_a_command

    @property
    def is_likely_a_command(self) -> bool:
        """Whatever the threshold."""
        return self.confidence >= OPTIONS.plausible

    @property
    def holds_a_command(self) -> bool:
        """Whether it would pass, but for the speech that its words leave unexplained."""
        alone = (match and _as_found(match, adjoining=1) for match in self.matches)
        return all(log_odds_of(self.model, match) > 0 for match in alone)

    @property
    def said(self) -> Heard | Transcript:
        """Accepted or not. It is a transcript if a graph of words was searched."""
        return self.transcript if self.hypothesis.reading else self.words[0]

    @property
    def transcript(self) -> Transcript:
        return Transcript(self.words, self.confidence, self.tags)

    @property
    def result(self) -> Result:
        """Of its first word."""
        best, confidence, start, end = (
            self.words[0].word,
            self.confidence,
            self.words[0].start,
            self.words[0].end,
        )
        word = best if self.is_accepted else None
        return Result(word, best, confidence, start, end, tuple(self._alternatives()), self.reason)

    def refuted(self) -> Verdict:
        return replace(self, reason=RUN_ON)

    def weakest_point(self) -> str:
        """Accepted or not. The judge is asked again, as if some of the evidence had been usual."""
        match = self.matches[int(np.argmin([heard.confidence for heard in self.words]))]
        if match is None:
            return PARTLY
        is_undecided = _probabilities(self.model, match)[match.word] < OPTIONS.undecided
        if self.confidence >= self.model.calibration.threshold:  # The model itself finds no fault with it.
            return BETWEEN if is_undecided else BELOW

        def odds_of(found: evidence.Evidence) -> float:
            return _word_log_odds(self.model, found)

        whole = evidence.as_if_whole(match.evidence)
        if _decoy_log_odds(match) < min(odds_of(match.evidence), 0):
            return DECOY
        if odds_of(evidence.as_if_unrivalled(whole)) < 0:
            return UNLIKE
        if is_undecided:
            return BETWEEN
        unrivalled = evidence.as_if_unrivalled(match.evidence)
        return PARTLY if odds_of(whole) > max(odds_of(unrivalled), 0) else UNLIKE

    def _alternatives(self) -> Iterator[Alternative]:
        if (match := self.matches[0]) is None:
            return
        probabilities, log_likelihoods = _probabilities(self.model, match), match.log_likelihoods.tolist()
        for word in np.argsort(-(match.log_likelihoods + self.model.log_priors), kind="stable").tolist():
            if log_likelihoods[word] > -np.inf:
                yield Alternative(self.model.words[word], probabilities[word], log_likelihoods[word])


def verdict_on(model: Model, hypothesis: Hypothesis, criteria: Criteria) -> Verdict | None:
    """None if there is nothing to score."""
    found = strings.matched(model, hypothesis) if hypothesis.reading else _lone_word(model, hypothesis)
    if found is None:
        return None
    (words, spans, tags), matches = found
    matches = [match and _as_found(match, hypothesis.adjoining, hypothesis.talk) for match in matches]
    odds = [hypothesis.log_prior + log_odds_of(model, match) for match in matches]
    heard = tuple(
        Heard(
            model.words[word],
            float(logistic(own)),
            *Times.of(span, hypothesis.first_frame, hypothesis.sound.n_frames),
        )
        for word, span, own in zip(words, spans, odds, strict=True)
    )
    span = Span(hypothesis.first_frame + spans[0].start_frame, hypothesis.first_frame + spans[-1].end_frame)
    log_odds = min(float(np.mean(odds)), min(odds) + OPTIONS.weakest_word)
    own_tags = tuple(tag for tag in tags if tag != UNFINISHED)
    verdict = Verdict(model, hypothesis, tuple(matches), heard, own_tags, span, log_odds)

    criteria = criteria.by_text.get(verdict.text, criteria)
    if verdict.confidence < threshold_of(model, criteria.threshold):
        return replace(verdict, reason=verdict.weakest_point())
    if criteria.known_voices and np.mean([_voice_log_odds(match) for match in matches if match] or -1) < 0:
        return replace(verdict, reason=STRANGER)
    return replace(verdict, reason=CUT_SHORT) if UNFINISHED in tags else verdict


def _as_found(match: Match, adjoining: int | None, talk: float = 0.0) -> Match:
    return match._replace(evidence=evidence.as_found(match.evidence, adjoining, talk))


def _lone_word(model: Model, hypothesis: Hypothesis) -> strings.Matched | None:
    rescoring = Rescoring.of(model, hypothesis.sound)
    return strings.Matched.of_one(rescoring.best, rescoring) if rescoring else None


def log_odds_of(model: Model, match: Match | None) -> float:
    if match is None:
        return OPTIONS.hopeless
    return min(_word_log_odds(model, match.evidence), _decoy_log_odds(match))


def _word_log_odds(model: Model, found: evidence.Evidence) -> float:
    log_odds = model.judge.log_odds(found)
    if model.encoder_states and not found["speech"]:  # The adapter learnt no other sounds.
        log_odds = (log_odds + judge_for(has_encoder=False).word(found)) / 2
    return float(log_odds) + model.calibration.offset


def _voice_log_odds(match: Match) -> float:
    """A model of format 3 has an encoder, but no embeddings of its teachers."""
    return float(judge_for(has_encoder=not np.isnan(match.evidence["speaker"])).voice(match.evidence))


def _decoy_log_odds(match: Match) -> float:
    return OPTIONS.decoy_slope * match.over_decoys


def _probabilities(model: Model, match: Match) -> list[float]:
    if len(match.log_likelihoods) != len(model.words):  # It was judged among a sample of its rivals.
        return [1.0] * len(model.words)
    return softmax(model.calibration.acoustic_scale * (match.log_likelihoods + model.log_priors)).tolist()
