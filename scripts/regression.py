"""Fitting the judge's rules. Some evidence may only count for a word, and some only against it."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit

from asr.acoustic import Rule

Columns = Mapping[str, NDArray]
Signs = Mapping[str, tuple[int | None, int | None]]

FOR, AGAINST, EITHER = (0, None), (None, 0), (None, None)
RIDGE = 6e-4  # With less, the rule learns its corpora and carries over worse.
ITERATIONS = 120


class Regression:
    """Logistic, with hidden units whose outputs are positive, so that the signs hold for the whole rule."""

    def __init__(self, columns: Columns, signs: Signs, n_hidden: int) -> None:
        values = np.column_stack([columns[name] for name in signs])
        self._names, self._n_hidden = tuple(signs), n_hidden
        least, greatest = np.nanquantile(values, [0.001, 0.999], axis=0)
        self._ranges = np.column_stack([least, np.nanmedian(values, axis=0), greatest])
        self._values, self._scale = values, np.nanstd(values, axis=0) + 1e-3
        each = [sign for sign in [*signs.values(), EITHER] for _ in range(1 + n_hidden)]
        self._bounds = [*each, *[FOR] * n_hidden]
        start = np.random.default_rng(0).normal(0, 0.1, len(self._bounds))
        self._unknowns = np.where([b == FOR for b in self._bounds], abs(start), start)
        self._unknowns = np.where([b == AGAINST for b in self._bounds], -abs(start), self._unknowns)

    def fit(self, is_right: NDArray, weights: NDArray) -> Rule:
        """It goes on from the last fit. What is usual is what is so for the right answers."""
        least, usual, greatest = self._ranges.T
        usual[:] = np.nan_to_num(np.nanmedian(self._values[is_right], axis=0))
        used = weights > 0
        standard = np.nan_to_num((self._values[used].clip(least, greatest) - usual) / self._scale)
        design = np.column_stack([standard, np.ones(used.sum())]).astype(np.float32)
        right, shares = is_right[used], (weights[used] / weights.sum()).astype(np.float32)

        def loss(unknowns: NDArray) -> tuple[float, NDArray]:
            matrix, outputs = self._parts(unknowns.astype(np.float32))
            sums = design @ matrix
            hidden = np.tanh(sums[:, 1:])
            odds = sums[:, 0] + hidden @ outputs
            errors = shares * (expit(odds) - right)
            back = errors[:, None] * np.column_stack([np.ones_like(odds), outputs * (1 - hidden**2)])
            gradient = np.concatenate([(design.T @ back).ravel(), errors @ hidden])
            value = shares @ np.logaddexp(0, np.where(right, -odds, odds)).astype(float)
            return value + RIDGE * unknowns @ unknowns, gradient + 2 * RIDGE * unknowns

        options = {"maxiter": ITERATIONS}
        self._unknowns = minimize(loss, self._unknowns, jac=True, bounds=self._bounds, options=options).x
        matrix, outputs = self._parts(self._unknowns)
        slopes = matrix[:-1] / self._scale[:, None]
        return rounded(
            Rule(self._names, self._ranges, np.vstack([slopes, matrix[-1] - usual @ slopes]), outputs)
        )

    def _parts(self, unknowns: NDArray) -> tuple[NDArray, NDArray]:
        n_weights = len(unknowns) - self._n_hidden
        return unknowns[:n_weights].reshape(-1, 1 + self._n_hidden), unknowns[n_weights:]


def linear_rule(columns: Columns, weights: NDArray) -> Rule:
    """`weights` ends with the bias."""
    ranges = np.nanquantile(np.column_stack(list(columns.values())), [0.001, 0.5, 0.999], axis=0).T
    return rounded(Rule(tuple(columns), ranges, np.reshape(weights, (-1, 1)), np.zeros(0)))


def rounded(rule: Rule) -> Rule:
    return Rule(rule.names, *(part.round(3) for part in (rule.ranges, rule.weights, rule.outputs)))
