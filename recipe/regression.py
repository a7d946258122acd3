"""Fitting the judge's rules. Some evidence may only count for a word, and some only against it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit, log_expit

from asr.acoustic.judge import Input, Rule

Columns = Mapping[str, NDArray]
Signs = Mapping[str, tuple[int | None, int | None]]

FOR, AGAINST, EITHER = (0, None), (None, 0), (None, None)
RIDGE = 1e-4


def signs(supporting: str = "", opposing: str = "", either: str = "") -> Signs:
    """From the names of the inputs."""
    groups = (supporting, FOR), (opposing, AGAINST), (either, EITHER)
    return {name: sign for names, sign in groups for name in names.split()}


class _Design:
    """The inputs of one rule, held within their usual range and standardised, and a column of ones."""

    def __init__(self, columns: Columns, signs: Signs, used: NDArray, is_right: NDArray) -> None:
        values = np.column_stack([columns[name][used] for name in signs])
        least, greatest = np.nanquantile(values, [0.002, 0.998], axis=0)
        usual, self._scale = np.nanmedian(values[is_right[used]], axis=0), np.nanstd(values, axis=0) + 1e-3
        standard = np.nan_to_num((values.clip(least, greatest) - usual) / self._scale)
        self.matrix = np.column_stack([standard, np.ones(len(values))])
        self._signs, self._ranges = signs, (least, usual, greatest)

    def rule(self, unknowns: NDArray) -> Rule:
        inputs = np.column_stack([unknowns[:-1] / self._scale, *self._ranges]).tolist()
        return Rule(unknowns[-1], {name: Input(*own) for name, own in zip(self._signs, inputs, strict=True)})


def fitted(columns: Columns, rules: Sequence[Signs], is_right: NDArray, weights: NDArray) -> list[Rule]:
    """A weighted logistic regression; with several rules, of the chance that they all hold."""
    used = weights > 0
    designs = [_Design(columns, own, used, is_right) for own in rules]
    right, shares = is_right[used], weights[used] / weights.sum()
    is_slope = np.concatenate([[*np.ones(len(own)), 0] for own in rules])
    ends = np.cumsum([len(own) + 1 for own in rules])[:-1]

    def loss(unknowns: NDArray) -> tuple[float, NDArray]:
        odds = [design.matrix @ own for design, own in zip(designs, np.split(unknowns, ends), strict=True)]
        log_chance = np.sum(log_expit(odds), axis=0)
        other_chance, slopes = 1e-12 - np.expm1(log_chance), is_slope * unknowns
        pull = shares * np.where(right, -1, np.exp(log_chance) / other_chance)
        gradient = [design.matrix.T @ (pull * expit(-own)) for design, own in zip(designs, odds, strict=True)]
        entropy = -shares @ np.where(right, log_chance, np.log(other_chance))
        return entropy + RIDGE * slopes @ slopes, np.concatenate(gradient) + 2 * RIDGE * slopes

    bounds = [sign for own in rules for sign in (*own.values(), EITHER)]
    found = minimize(loss, 2 * (1 - is_slope), jac=True, bounds=bounds).x
    return [design.rule(own) for design, own in zip(designs, np.split(found, ends), strict=True)]


def cross_entropy(odds: NDArray, is_right: NDArray, weights: NDArray) -> float:
    return weights @ np.logaddexp(0, np.where(is_right, -odds, odds)) / weights.sum()


def linear_rule(columns: Columns, weights: NDArray) -> Rule:
    """`weights` ends with the bias."""
    inputs = {
        name: Input(weight, *np.nanquantile(column, [0.002, 0.5, 0.998]))
        for (name, column), weight in zip(columns.items(), weights, strict=False)
    }
    return Rule(weights[-1] + sum(own.weight * own.usual for own in inputs.values()), inputs)


def record_of(rule: Rule) -> dict[str, Any]:
    inputs = {
        name: {part: round(float(value), 3) for part, value in own._asdict().items()}
        for name, own in rule.inputs.items()
    }
    return {"at_usual": round(float(rule.at_usual), 3), "inputs": inputs}
