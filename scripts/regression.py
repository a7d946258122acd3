"""Fitting the judge's rules. Some evidence may only count for a word, and some only against it."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit

from asr.acoustic import Rule

Columns = Mapping[str, NDArray]
Signs = Mapping[str, tuple[int | None, int | None]]

FOR, AGAINST, EITHER = (0, None), (None, 0), (None, None)
RIDGE = 2e-4  # With less, the rule learns its corpora and carries over worse.
ITERATIONS = 250


def fitted(
    columns: Columns, signs: Signs, is_right: NDArray, weights: NDArray, n_hidden: int, seed: int = 0
) -> Rule:
    """Logistic, with hidden units whose outputs are positive, so that the signs hold for the whole rule."""
    values, used = np.column_stack([columns[name] for name in signs]), weights > 0
    least, greatest = np.nanquantile(values, [0.001, 0.999], axis=0)
    usual, scale = np.nanmedian(values[is_right], axis=0), np.nanstd(values, axis=0) + 1e-3
    standard = np.nan_to_num((values[used].clip(least, greatest) - usual) / scale)
    design = np.column_stack([standard, np.ones(used.sum())]).astype(np.float32)
    right, shares = is_right[used], (weights[used] / weights.sum()).astype(np.float32)

    def parts(unknowns: NDArray) -> tuple[NDArray, NDArray]:
        n_weights = len(unknowns) - n_hidden
        return unknowns[:n_weights].reshape(-1, 1 + n_hidden), unknowns[n_weights:]

    bounds = [sign for sign in [*signs.values(), EITHER] for _ in range(1 + n_hidden)] + [FOR] * n_hidden
    start = np.random.default_rng(seed).normal(0, 0.1, len(bounds))
    start = np.select(
        [[b == FOR for b in bounds], [b == AGAINST for b in bounds]], [abs(start), -abs(start)], start
    )
    ridge = np.full(len(start), RIDGE)
    parts(ridge)[0][:, 0] /= 10  # Freer direct weights give what is unlike any word hopeless odds.

    def loss(unknowns: NDArray) -> tuple[float, NDArray]:
        matrix, outputs = parts(unknowns.astype(np.float32))
        sums = design @ matrix
        hidden = np.tanh(sums[:, 1:])
        odds = sums[:, 0] + hidden @ outputs
        errors = shares * (expit(odds) - right)
        back = errors[:, None] * np.column_stack([np.ones_like(odds), outputs * (1 - hidden**2)])
        gradient = np.concatenate([(design.T @ back).ravel(), errors @ hidden])
        value = shares @ np.logaddexp(0, np.where(right, -odds, odds)).astype(float)
        return value + ridge @ unknowns**2, gradient + 2 * ridge * unknowns

    options = {"maxiter": ITERATIONS, "ftol": 0}
    matrix, outputs = parts(minimize(loss, start, jac=True, bounds=bounds, options=options).x)
    slopes = matrix[:-1] / scale[:, None]
    ranges = np.column_stack([least, usual, greatest])
    return rounded(Rule(tuple(signs), ranges, np.vstack([slopes, matrix[-1] - usual @ slopes]), outputs))


def averaged(rules: Sequence[Rule]) -> Rule:
    """One rule with the hidden units of all."""
    direct = np.mean([rule.weights[:, 0] for rule in rules], axis=0)
    weights = np.column_stack([direct, *(rule.weights[:, 1:] for rule in rules)])
    outputs = np.concatenate([rule.outputs for rule in rules]) / len(rules)
    return rounded(Rule(rules[0].names, rules[0].ranges, weights, outputs))


def linear_rule(columns: Columns, weights: NDArray) -> Rule:
    """`weights` ends with the bias."""
    ranges = np.nanquantile(np.column_stack(list(columns.values())), [0.001, 0.5, 0.999], axis=0).T
    return rounded(Rule(tuple(columns), ranges, np.reshape(weights, (-1, 1)), np.zeros(0)))


def rounded(rule: Rule) -> Rule:
    return Rule(rule.names, *(part.round(3) for part in (rule.ranges, rule.weights, rule.outputs)))
