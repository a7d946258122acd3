"""Turning scores into probabilities that mean what they say."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asr.hmm.inference import softmax
from asr.words.evidence import Evidence


@dataclass(frozen=True, eq=False)
class Calibration:
    weights: NDArray
    """Of a logistic regression on the evidence; the last is the bias."""
    threshold: float
    acoustic_scale: float
    """Log-likelihoods treat frames as independent and so overstate their case. This scales them back."""

    def log_odds(self, evidence: Evidence) -> float:
        return float(np.append(evidence, 1) @ self.weights)

    def probabilities(self, log_joint: NDArray) -> NDArray:
        return softmax(self.acoustic_scale * log_joint)


def logistic(log_odds: NDArray | float) -> NDArray:
    return 0.5 * (1 + np.tanh(log_odds / 2))
