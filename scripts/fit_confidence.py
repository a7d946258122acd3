"""Fit the weights of the confidence to the development splits: python scripts/fit_confidence.py [CURVES.png]

It prints each corpus's figures under weights fitted to the other two, and plots those curves. Then it
fits to all three and writes asr/decoding/weights.json. Stored models depend on that file, so changing
it after a release needs a new version of the model format.
"""

import json
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from regression import (
    AGAINST,
    EITHER,
    FOR,
    Rule,
    applied,
    blended_rules,
    chances_of,
    choice_rules,
    plain_rule,
    rounded,
)
from scipy.optimize import minimize
from scipy.special import softmax
from trials import Outcome, all_outcomes

from asr.decoding.confidence import WEIGHTS_FILE
from asr.training.calibration import vocabulary_offset

Rules = dict[str, Any]

OF_MFCCS = {
    **dict.fromkeys(("gap", "worst_gap", "rank", "misfit", "sound_outside", "slow", "fast"), AGAINST),
    **dict.fromkeys(("lead", "over_silence", "echo"), FOR),
    **dict.fromkeys(("strangeness", "background", "alone", "few_takes"), EITHER),
}
OF_BOTH = OF_MFCCS | {
    **dict.fromkeys(("similarity", "worst_part", "worst_states", "usual_cohort"), FOR),
    **dict.fromkeys(("cohort", "runner_up"), AGAINST),
    **dict.fromkeys(("agreement", "floor", "top_before", "floor_after"), EITHER),
}
# The share of untaught words that may pass. Where the evidence is weaker, a word gets more benefit of the
# doubt, or the user would rarely be heard there. Untaught words are weighed until these are met.
ALLOWED = {"quiet": 0.03, "noise": 0.05, "far": 0.05, "talk": 0.05, "guest": 0.06}
ALLOWED_BY_MFCCS = dict.fromkeys(ALLOWED, 0.07)
CROWD_ALLOWANCE = 1.4  # A model of a crowd is for strangers, and may pass so many times more.
WEIGHING_ROUNDS, LARGEST_STEP, LARGEST_FACTOR = 10, 1.5, 10
LEAST_UNTAUGHT = 100  # Fewer do not show a rate.
NO_WORD_WEIGHT = 0.5
RIGHT_WORD_WEIGHT = 20  # In telling situations apart. A wrong word fits badly anywhere, and so says little.


class Table:
    def __init__(self, outcomes: Sequence[Outcome], two_streams: bool) -> None:
        matches = [outcome.both if two_streams else outcome.mfccs_alone for outcome in outcomes]
        rows = [match.evidence.by_name() for match in matches]
        self.two_streams = two_streams
        self.columns = {name: np.array([row[name] for row in rows], float) for name in rows[0]}
        self.corpus, self.lesson, self.home, word = map(
            np.array, zip(*(o[:4] for o in outcomes), strict=True)
        )
        self.taught, self.right = word >= 0, word == [match.best for match in matches]
        self.situation = np.where(np.isin(self.home, ("phrase", "far")), "quiet", self.home)
        self.offsets = np.array([vocabulary_offset(outcome.takes_per_word) for outcome in outcomes])
        self.sort = np.array([f"{o.corpus}, {_size_of(o.lesson)}, {_vocabulary_of(o)}" for o in outcomes])
        cells = list(zip(self.corpus, self.lesson, self.home, self.taught, strict=True))
        sizes = Counter(cells)
        self.weights = np.array([sizes[cell] ** -0.5 for cell in cells])

    def log_odds(self, rules: Rules) -> NDArray:
        if not self.two_streams:
            return applied(rules["mfccs alone"], self.columns)
        chances = chances_of(rules["situation"], self.columns)
        this_word = sum(
            chances[name] * applied(rule, self.columns) for name, rule in rules["this word"].items()
        )
        return np.minimum(this_word, applied(rules["one word"], self.columns)) + self.offsets

    def fitted(self, rows: NDArray) -> Rules:
        weights, factors = self.weights * rows, np.ones(len(rows))
        rules = self._surrounding_rules(weights) if self.two_streams else {}
        allowances = list(self._allowances(rows))
        for _ in range(WEIGHING_ROUNDS):
            rules |= self._word_rules(rules, weights * factors)
            accepted = self.log_odds(rules) > 0
            for untaught, share in allowances:
                factors[untaught] *= np.clip(
                    accepted[untaught].mean() / share, 1 / LARGEST_STEP, LARGEST_STEP
                )
            factors = factors.clip(1 / LARGEST_FACTOR, LARGEST_FACTOR)
        return rules

    def _allowances(self, rows: NDArray) -> Iterator[tuple[NDArray, float]]:
        """Each sort of model must keep to its share in each home, and not only all of them on average."""
        allowed = ALLOWED if self.two_streams else ALLOWED_BY_MFCCS
        for sort, (home, share) in product(sorted(set(self.sort)), allowed.items()):
            untaught = rows & (self.sort == sort) & (self.home == home) & ~self.taught
            if untaught.sum() >= LEAST_UNTAUGHT:
                yield untaught, share * (CROWD_ALLOWANCE if "many" in sort else 1)

    def _surrounding_rules(self, weights: NDArray) -> Rules:
        no_word = self.home == "no word"
        telling = weights * ~no_word * np.where(self.right, RIGHT_WORD_WEIGHT, 1)
        one_or_none = weights * (self.right + NO_WORD_WEIGHT * no_word)
        return {
            "situation": choice_rules(self.columns, list(OF_BOTH), self.situation, telling),
            "one word": plain_rule(self.columns, OF_BOTH, self.right, one_or_none),
        }

    def _word_rules(self, rules: Rules, weights: NDArray) -> Rules:
        if not self.two_streams:
            return {"mfccs alone": plain_rule(self.columns, OF_MFCCS, self.right, weights)}
        chances, of_words = chances_of(rules["situation"], self.columns), weights * (self.home != "no word")
        return {"this word": blended_rules(self.columns, OF_BOTH, chances, self.right, of_words)}

    def left_out(self) -> NDArray:
        odds = np.zeros(len(self.right))
        for corpus in set(self.corpus):
            here = self.corpus == corpus
            odds[here] = self.log_odds(self.fitted(~here))[here]
        return odds

    def groups(self) -> dict[str, NDArray]:
        parts = zip(self.corpus, map(_size_of, self.lesson), self.home, strict=True)
        titles = np.array([", ".join(part) for part in parts])
        return {title: titles == title for title in sorted(set(titles))}


def _size_of(lesson: str) -> str:
    return lesson if lesson in ("1", "many", "one word") else "few"


def _vocabulary_of(outcome: Outcome) -> str:
    return "large" if len(outcome.takes_per_word) >= 10 else "small"


def mfcc_weight_rule(outcomes: Sequence[Outcome]) -> Rule:
    """The weight between the streams under which the spoken words are likeliest."""
    usable = [o for o in outcomes if o.word >= 0 and len(o.streams.similarities) > 1]
    names = ["gap", "strangeness", "background", "few_takes", "similarity", "bias"]
    by_mfccs, similarities = np.full((2, len(usable), max(len(o.streams.by_mfccs) for o in usable)), -9.0)
    rows = []
    for row, streams in enumerate(outcome.streams for outcome in usable):
        by_mfccs[row, : len(streams.by_mfccs)] = np.maximum(streams.by_mfccs - streams.by_mfccs.max(), -9)
        similarities[row, : len(streams.by_mfccs)] = streams.similarities
        values = streams.mfcc_fit._asdict() | {"similarity": streams.similarities.max(), "bias": 1}
        rows.append([values[name] for name in names])
    design, spoken = np.array(rows, float), (np.arange(len(usable)), [o.word for o in usable])

    def loss(unknowns: NDArray) -> float:
        joint = similarities + np.exp(design @ unknowns[:-1])[:, None] * by_mfccs
        chances = softmax(unknowns[-1] * joint, axis=1)[spoken]
        return -np.log(chances + 1e-2).mean()  # A few labels are wrong, and must not decide.

    return rounded(names, minimize(loss, [*np.zeros(len(names)), 25]).x[:-1])


def report(table: Table, odds: NDArray) -> None:
    print("\n| Corpus, takes, home | Accepted and right | Untaught accepted |\n| --- | --- | --- |")
    for title, rows in table.groups().items():
        taught, others = rows & table.taught, rows & ~table.taught
        kept = f"{(table.right & (odds > 0))[taught].mean():.0%}" if taught.any() else ""
        print(f"| {title} | {kept} | {(odds > 0)[others].mean():.1%} |")


def plot(table: Table, odds: NDArray, path: str) -> None:
    figure = Figure(figsize=(13, 4), layout="constrained")
    corpora = sorted(set(table.corpus))
    for axes, corpus in zip(figure.subplots(1, len(corpora), sharey=True), corpora, strict=True):
        for title, rows in table.groups().items():
            if title.startswith(f"{corpus}, few") and (rows & table.taught).sum() > 20:
                cuts = np.append(np.sort(odds[rows]), 0)[:, None]
                accepted = (odds[rows & ~table.taught] > cuts).mean(axis=1)
                kept = ((odds > cuts) & table.right)[:, rows & table.taught].mean(axis=1)
                (line,) = axes.plot(accepted[:-1], kept[:-1], label=title.split(", ")[-1])
                axes.plot(accepted[-1], kept[-1], "o", color=line.get_color())
        axes.set(title=corpus, xlim=(0, 0.25), xlabel="Untaught accepted", ylabel="Taught accepted and right")
        axes.legend()
    figure.savefig(path)


def main(outcomes: Sequence[Outcome], curves: str | None) -> None:
    """The outcomes depend a little on the weight between the streams, so after a change run it twice."""
    spotting = json.loads(WEIGHTS_FILE.read_text())["spotting"]
    rules = {"spotting": spotting, "mfcc weight": mfcc_weight_rule(outcomes)}
    for two_streams in (False, True):
        table = Table(outcomes, two_streams)
        odds = table.left_out()
        report(table, odds)
        rules |= table.fitted(np.ones(len(outcomes), bool))
    if curves:
        plot(table, odds, curves)
    WEIGHTS_FILE.write_text(json.dumps(rules, indent=2) + "\n")


if __name__ == "__main__":
    main(all_outcomes(), sys.argv[1] if len(sys.argv) > 1 else None)
