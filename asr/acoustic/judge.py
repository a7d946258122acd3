"""The judge's weights. `scripts/fit_judge.py` fits them for each set of encoders, and models keep a copy."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

FOLDER = Path(__file__).with_name("judges")


@dataclass(frozen=True, eq=False)
class Rule:
    """A perceptron on named evidence e: with z = [e, 1] W, it gives z₀ + Σₖ outputsₖ tanh zₖ."""

    names: tuple[str, ...]
    ranges: NDArray
    """The least, usual and greatest value of each. Evidence is held within them; what is unknown is usual."""
    weights: NDArray
    """Shape (names + 1, 1 + outputs)."""
    outputs: NDArray

    def __call__(self, evidence: Mapping[str, Any]) -> NDArray:
        """The values may be numbers, or columns of them."""
        values = np.array([evidence[name] for name in self.names], float).T
        least, usual, greatest = self.ranges.T
        values = np.where(np.isnan(values), usual, values.clip(least, greatest))
        sums = values @ self.weights[:-1] + self.weights[-1]
        return sums[..., 0] + np.tanh(sums[..., 1:]) @ self.outputs

    def record(self) -> dict[str, Any]:
        return {"names": self.names, **{f.name: getattr(self, f.name).tolist() for f in fields(self)[1:]}}

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> Rule:
        return cls(tuple(record["names"]), *(np.array(record[f.name], float) for f in fields(cls)[1:]))


@dataclass(frozen=True, eq=False)
class Judge:
    word: Rule
    """The log odds that the word was spoken."""
    keyword: Rule
    """The most that they can be for a spotted word, since running talk gives a search so many chances."""
    voice: Rule
    """The log odds that one of those who taught it spoke."""
    mfcc_weight: Rule
    melody_weight: Rule
    """The logs of what these count for in choosing the word, where the encoders count for one."""

    def log_odds(self, evidence: Mapping[str, Any]) -> NDArray:
        return np.minimum(self.word(evidence), np.where(evidence["spotted"], self.keyword(evidence), np.inf))

    def record(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name).record() for field in fields(self)}

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> Judge:
        return cls(*(Rule.of(record[field.name]) for field in fields(cls)))


def file_name_for(encoders: Iterable[str], is_migrated: bool = False) -> str:
    """A model of an older format has a judge that does without what it never stored."""
    streams = "+".join(["mfccs", *sorted(encoders)])
    return f"migrated-{streams}.json" if is_migrated else f"{streams}.json"


@cache
def judge_for(encoders: tuple[str, ...], is_migrated: bool = False) -> Judge:
    path = FOLDER / file_name_for(encoders, is_migrated)
    return Judge.of(json.loads(path.read_text("utf-8")))
