"""How likely it is that the best word was really spoken. Stored models depend on every figure here.

The posterior among the taught words cannot tell: any sound at all is nearest to one of them.
"""

import json
from collections.abc import Mapping
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asr.acoustic import Model
from asr.decoding.evidence import Evidence, MfccEvidence, PlaceEvidence, StreamEvidence
from asr.decoding.first_confidence import FirstEvidence
from asr.errors import UsageError

WEIGHTS_FILE = Path(__file__).with_name("weights.json")  # From fit_confidence.py and fit_spotting.py.
# MFCC states learn from every further take, while a mean of the second stream's soon settles. So on a voice
# that they know they gain up to this weight, and half of it with so many takes.
PRACTISED_WEIGHT, PRACTISED_TAKES = 0.7, 20
# They know the voice if the background and the strangeness lie below these.
NOISY, NOISY_WIDTH = 0.12, 0.04
STRANGE, STRANGE_WIDTH = 0.26, 0.05
# A decoy is a single take, and so fits even its own kind of sound a little worse than a word's mean does.
DECOY_ALLOWANCE, DECOY_SLOPE = 0.02, 40.0
SPOTTING_BY_MFCCS = 2.0  # Log odds. A model with no second stream must be this much surer of a spotted word.


def log_odds(model: Model, evidence: Evidence | FirstEvidence) -> float:
    """With a second stream, the least of three: that it is one word, that it is this word, and no decoy."""
    if isinstance(evidence, FirstEvidence):
        return float(np.append(evidence, 1) @ model.calibration.first_weights)
    values, rules = evidence.by_name(), _rules()
    if evidence.stream is None:
        return _weighted(rules["mfccs alone"], values) + model.calibration.offset
    this_word = sum(
        share * _weighted(rules["this word"][situation], values)
        for situation, share in _situation_of(values).items()
    )
    least = min(_weighted(rules["one word"], values), this_word, _not_a_decoy(evidence.stream))
    return float(least) + model.calibration.offset


def _situation_of(values: Mapping[str, float]) -> dict[str, float]:
    """The chance of each: quiet, noise, talk or a guest. Other evidence tells best in each."""
    odds = {situation: np.exp(_weighted(rule, values)) for situation, rule in _rules()["situation"].items()}
    total = sum(odds.values())
    return {situation: own / total for situation, own in odds.items()}


def spotting_log_odds(model: Model, evidence: Evidence | FirstEvidence, place: PlaceEvidence) -> float:
    """In running sound there are thousands of chances an hour to be wrong, so far more is asked of a word."""
    if isinstance(evidence, FirstEvidence) or evidence.stream is None:
        return log_odds(model, evidence) - SPOTTING_BY_MFCCS
    values = evidence.by_name() | place._asdict()
    return min(_weighted(_rules()["spotting"], values), _not_a_decoy(evidence.stream))


def _not_a_decoy(evidence: StreamEvidence) -> float:
    return DECOY_SLOPE * (evidence.over_decoys - DECOY_ALLOWANCE)


def mfcc_weight(fit: MfccEvidence, best_similarity: float) -> float:
    """Against the second stream. It rises as the MFCCs explain the clip better, or that stream worse."""
    by_fit = np.exp(_weighted(_rules()["mfcc weight"], fit._asdict() | {"similarity": best_similarity}))
    practice = 1 / (1 + PRACTISED_TAKES * fit.few_takes**2)
    quiet = logistic((NOISY - fit.background) / NOISY_WIDTH)
    familiar = logistic((STRANGE - fit.strangeness) / STRANGE_WIDTH)
    return float(by_fit + PRACTISED_WEIGHT * practice * quiet * familiar)


def _weighted(rule: Mapping[str, float], values: Mapping[str, float]) -> float:
    return rule["bias"] + sum(weight * float(values[name]) for name, weight in rule.items() if name != "bias")


@cache
def _rules() -> dict[str, Any]:
    return json.loads(WEIGHTS_FILE.read_text("utf-8"))


def logistic(log_odds: NDArray | float) -> NDArray:
    return 0.5 * (1 + np.tanh(log_odds / 2))


def threshold_of(model: Model, given: float | None) -> float:
    if given is not None and not (isinstance(given, Real) and 0 <= given <= 1):
        raise UsageError("the threshold must lie between 0 and 1")
    return model.calibration.threshold if given is None else given
