"""The unit of work in a comparison: train one model on one fold, and test it."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asr import hmm
from asr.acoustic import Model, model_file
from asr.acoustic.state_scores import state_scores
from asr.decoding import warm_up
from asr.errors import Error
from asr.evaluation.answers import Answer, n_trained_on
from asr.evaluation.curves import Curve
from asr.evaluation.noise import in_noise
from asr.features import USUAL_FEATURES, with_bands
from asr.support.parallel import single_threaded_blas
from asr.training import Settings, Take, TrainingSet, fit

_warmed_up: set[Settings] = set()


class Criteria(NamedTuple):
    """Lower is better, but only among models whose likelihoods are of the same `observations`."""

    aic: float
    bic: float
    observations: str


@dataclass(frozen=True)
class Run:
    answers: Sequence[Answer]
    in_noise: dict[float, Sequence[Answer]]
    n_trained_on: int
    training_seconds: float
    test_seconds: float
    n_bytes: int
    n_parameters: int
    criteria: Criteria | None
    curve: Curve


def train_and_test(
    settings: Settings, training: TrainingSet, test: Sequence[Take], snrs_db: Sequence[float] = ()
) -> Run | Error:
    """Settings that do not suit the data are returned as an error, so that the rest of a sweep goes on."""
    _warm_up_training(settings, training)
    began = time.perf_counter()
    try:
        model, _ = fit(training, settings)
    except Error as error:
        return error
    training_seconds = time.perf_counter() - began
    warm_up(model)
    with single_threaded_blas():
        began = time.perf_counter()
        answers = [Answer.of(model, take) for take in test]
        test_seconds = time.perf_counter() - began
        return Run(
            answers=answers,
            in_noise={snr: [Answer.of(model, in_noise(take, snr)) for take in test] for snr in snrs_db},
            n_trained_on=n_trained_on(model, (take.fingerprint for take in test)),
            training_seconds=training_seconds,
            test_seconds=test_seconds,
            n_bytes=len(model_file.to_bytes(model)),
            n_parameters=model.n_parameters,
            criteria=information_criteria(model, training.takes),
            curve=Curve(model.summary),
        )


def information_criteria(model: Model, takes: Sequence[Take]) -> Criteria | None:
    """None where the scores are no likelihoods, training did not maximise them, or a take is impossible."""
    if model.kind == "hybrid" or model.summary.training == "mmi" or model.encoder_states:
        return None
    models, total = model.word_models, 0.0
    graphs = dict(zip(model.words, models.recognition_graphs, strict=True))
    for take in takes:
        scores = state_scores(models, models.frames_of(with_bands(take.power, model.n_bands)))
        total += hmm.log_likelihood(graphs[take.word], scores)
    if total == -np.inf:
        return None
    n_frames = sum(len(take.power) for take in takes)
    return Criteria(
        aic=2 * models.n_parameters - 2 * total,
        bic=float(np.log(n_frames)) * models.n_parameters - 2 * total,
        observations=_observations(model),
    )


def _observations(model: Model) -> str:
    name = f"{model.summary.codebook_size} symbols" if model.kind == "discrete" else "frames"
    feature_set = model.word_models.feature_set
    if feature_set == USUAL_FEATURES:
        return name
    return f"{name} of {feature_set.n_streams} × {feature_set.cepstra} features"


def _warm_up_training(settings: Settings, training: TrainingSet) -> None:
    """Train on two takes first, or the first model would be charged for imports and compilation."""
    kind = "continuous" if settings.kind == "hybrid" else settings.kind  # A network compiles nothing.
    small = Settings(kind, settings.training, durations=settings.durations, pretrained=settings.pretrained)
    if small not in _warmed_up:
        with suppress(Error):
            fit(TrainingSet([takes[0] for takes in training.by_word().values()][:2]), small)
        _warmed_up.add(small)
