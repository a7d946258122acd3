"""How sure a measured accuracy is, and whether two of them differ."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import binomtest

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Rate:
    hits: int
    total: int

    @classmethod
    def of(cls, outcomes: Iterable[bool]) -> "Rate":
        listed = list(outcomes)
        return cls(sum(listed), len(listed))

    @property
    def value(self) -> float:
        return self.hits / self.total

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95% interval, which stays honest at 100% and on few clips."""
        low, high = binomtest(self.hits, self.total).proportion_ci(1 - SIGNIFICANCE, "wilson")
        return float(low), float(high)

    def __str__(self) -> str:
        return f"{self.value:.1%}" if self.total else "-"

    @property
    def interval_text(self) -> str:
        return "{:.1%} to {:.1%}".format(*self.interval)


def mcnemar(first: Sequence[bool], second: Sequence[bool]) -> float:
    """The exact two-sided p-value. Only the clips that just one of the models gets right are evidence."""
    wins = [one for one, other in zip(first, second, strict=True) if one != other]
    return float(binomtest(sum(wins), len(wins)).pvalue) if wins else 1.0


def holm(p_values: Sequence[float]) -> list[float]:
    """Correct for making several tests, or a long sweep would always find a difference."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1).tolist()


def p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
