"""Fitting the judge's rules. Some evidence may only count for a word, and some only against it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit

from asr.acoustic.judge import Input, Rule

Columns = Mapping[str, NDArray]
Signs = Mapping[str, tuple[int | None, int | None]]

FOR, AGAINST, EITHER = (0, None), (None, 0), (None, None)
RIDGE = 1e-4


def signs(supporting: str = "", opposing: str = "", either: str = "") -> Signs:
    """From the names of the inputs."""
    groups = (supporting, FOR), (opposing, AGAINST), (either, EITHER)
    return {name: sign for names, sign in groups for name in names.split()}


def fitted(columns: Columns, signs: Signs, is_right: NDArray, weights: NDArray) -> Rule:
    """A weighted logistic regression."""
    used = weights > 0
    values, right = np.column_stack([columns[name][used] for name in signs]), is_right[used]
    least, greatest = np.nanquantile(values, [0.002, 0.998], axis=0)
    usual, scale = np.nanmedian(values[right], axis=0), np.nanstd(values, axis=0) + 1e-3
    design = np.column_stack(
        [np.nan_to_num((values.clip(least, greatest) - usual) / scale), np.ones(len(right))]
    )
    shares = weights[used] / weights.sum()

    def loss(unknowns: NDArray) -> tuple[float, NDArray]:
        odds, slopes = design @ unknowns, np.append(unknowns[:-1], 0)
        gradient = design.T @ (shares * (expit(odds) - right)) + 2 * RIDGE * slopes
        return cross_entropy(odds, right, shares) + RIDGE * slopes @ slopes, gradient

    found = minimize(loss, np.zeros(len(signs) + 1), jac=True, bounds=[*signs.values(), EITHER]).x
    inputs = np.column_stack([found[:-1] / scale, least, usual, greatest]).tolist()
    return Rule(found[-1], {name: Input(*own) for name, own in zip(signs, inputs, strict=True)})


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
