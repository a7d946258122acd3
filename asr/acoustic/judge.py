"""The judge's weights, for models with an encoder and for those without. `recipe/7_judge.py` fits them."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

FOLDER = Path(__file__).with_name("judges")


class Input(NamedTuple):
    """Evidence is held between `least` and `greatest`, and what is unknown counts as `usual`."""

    weight: float
    least: float
    usual: float
    greatest: float


@dataclass(frozen=True)
class Rule:
    """A weighted sum of named evidence."""

    at_usual: float
    inputs: Mapping[str, Input]

    def __call__(self, evidence: Mapping[str, Any]) -> Any:
        """The values may be numbers, or columns of them."""
        if not self.inputs:
            return self.at_usual
        weights, least, usual, greatest = np.array(list(self.inputs.values())).T
        values = np.array([evidence[name] for name in self.inputs], float).T.clip(least, greatest)
        return self.at_usual + np.where(np.isnan(values), 0, values - usual) @ weights

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> Rule:
        return cls(record["at_usual"], {name: Input(**own) for name, own in record["inputs"].items()})


@dataclass(frozen=True)
class Judge:
    word: Rule
    """The log odds that the sound is like the word,"""
    whole: Rule
    """and that it is all of the word and nothing more. No likeness makes up for that."""
    keyword: Rule
    """Those of a spotted word, since running talk gives a search so many chances."""
    voice: Rule
    """The log odds that one of those who taught it spoke."""
    teacher: Rule
    """The same from the voice alone, whether or not the word is right."""
    other_voice: Rule
    """The distance from their voices, for a model that keeps no voiceprints to measure it by."""
    mfcc_weight: Rule
    melody_weight: Rule
    """The logs of what these count for in choosing the word, where the encoder counts for one."""

    def log_odds(self, evidence: Mapping[str, Any]) -> Any:
        odds = both(self.word(evidence), self.whole(evidence))
        return np.minimum(odds, np.where(evidence["spotted"], self.keyword(evidence), np.inf))


def logistic(log_odds: Any) -> Any:
    return 0.5 * (1 + np.tanh(log_odds / 2))


def both(first: Any, second: Any) -> Any:
    """The log odds that two independent things hold, from the log odds of each."""
    return -np.logaddexp(np.logaddexp(-first, -second), -first - second)


def path_of(has_encoder: bool) -> Path:
    return FOLDER / ("encoder.json" if has_encoder else "mfccs.json")


@cache
def judge_for(has_encoder: bool) -> Judge:
    records = json.loads(path_of(has_encoder).read_text("utf-8"))
    return Judge(**{name: Rule.of(record) for name, record in records.items()})
