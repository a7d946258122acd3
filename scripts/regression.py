"""Logistic regression on named evidence, some of which may only count for a word, or only against it."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit, softmax
from sklearn.linear_model import LogisticRegression

Columns = Mapping[str, NDArray]
Signs = Mapping[str, tuple[int | None, int | None]]
Rule = dict[str, float]

FOR, AGAINST, EITHER = (0, None), (None, 0), (None, None)
RIDGE, CHOICE_RIDGE = 1e-4, 50
BLEND_RIDGE = 1e-3  # Several rules at once would otherwise learn their corpora, and carry over worse.


def applied(rule: Rule, columns: Columns) -> NDArray:
    return sum(weight * (1 if name == "bias" else columns[name]) for name, weight in rule.items())


def blended_rules(
    columns: Columns, signs: Signs, shares: Columns, right: NDArray, weights: NDArray
) -> dict[str, Rule]:
    """A rule for each of `shares`, such that their blend gives the log odds of `right`."""
    values = np.column_stack([columns[name] for name in signs])
    mean, deviation = values.mean(axis=0), values.std(axis=0) + 1e-6
    standard = np.column_stack([(values - mean) / deviation, np.ones(len(values))])
    design = np.hstack([standard * share[:, None] for share in shares.values()])
    ridge = (BLEND_RIDGE if len(shares) > 1 else RIDGE) * np.tile([1] * len(signs) + [0.01], len(shares))
    weights = weights / weights.sum()

    def loss(unknowns: NDArray) -> tuple[float, NDArray]:
        odds = design @ unknowns
        value = weights @ np.logaddexp(0, np.where(right, -odds, odds)) + ridge @ unknowns**2
        return value, (weights * (expit(odds) - right)) @ design + 2 * ridge * unknowns

    bounds = [*signs.values(), EITHER] * len(shares)
    found = minimize(loss, np.zeros(len(bounds)), jac=True, bounds=bounds).x.reshape(len(shares), -1)
    slopes = found[:, :-1] / deviation
    rows = np.column_stack([slopes, found[:, -1] - slopes @ mean])
    return {title: rounded([*signs, "bias"], row) for title, row in zip(shares, rows, strict=True)}


def plain_rule(columns: Columns, signs: Signs, right: NDArray, weights: NDArray) -> Rule:
    return blended_rules(columns, signs, {"all": np.ones(len(right))}, right, weights)["all"]


def choice_rules(columns: Columns, names: list[str], answers: NDArray, weights: NDArray) -> dict[str, Rule]:
    """A rule for each answer, such that `chances_of` them tells the answers apart."""
    values = np.column_stack([columns[name] for name in names])
    mean, deviation = values.mean(axis=0), values.std(axis=0) + 1e-6
    used = weights > 0
    found = LogisticRegression(C=1 / CHOICE_RIDGE, max_iter=500).fit(
        (values[used] - mean) / deviation, answers[used], weights[used] / weights[used].mean()
    )
    slopes = found.coef_ / deviation
    rows = np.column_stack([slopes, found.intercept_ - slopes @ mean])
    return {
        str(answer): rounded([*names, "bias"], row) for answer, row in zip(found.classes_, rows, strict=True)
    }


def chances_of(rules: Mapping[str, Rule], columns: Columns) -> dict[str, NDArray]:
    chances = softmax([applied(rule, columns) for rule in rules.values()], axis=0)
    return dict(zip(rules, chances, strict=True))


def rounded(names: list[str], weights: NDArray) -> Rule:
    return {name: round(float(weight), 3) for name, weight in zip(names, weights, strict=True) if weight}
