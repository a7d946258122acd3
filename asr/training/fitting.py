"""The steps from a training set to a model."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asr.acoustic import Model, Summary, WordModels
from asr.features.variation import Variation
from asr.support.parallel import single_threaded_blas
from asr.support.progress import Progress, quietly
from asr.training.batches import make_batches
from asr.training.calibration import calibrated, first_calibration
from asr.training.decoys import with_decoys
from asr.training.learners import LEARNERS
from asr.training.plan import Plan, plan_for
from asr.training.priors import log_priors_of
from asr.training.second_stream import embed_takes, second_stream_of
from asr.training.settings import Settings
from asr.training.takes import Take, fingerprints_of
from asr.training.training_set import TrainingSet
from asr.training.trials import Trial, begin_and_try


class Fitted(NamedTuple):
    model: Model
    trials: Sequence[Trial]


def fit(training_set: TrainingSet, settings: Settings, progress: Progress = quietly) -> Fitted:
    """Begin without some takes, try the model on those, then finish with all."""
    by_word, seed = training_set.by_word(), settings.seed
    takes = list(by_word.values())
    log_priors = log_priors_of(settings.priors, {word: len(own) for word, own in by_word.items()})
    # With no second stream, the takes are cut as in the textbook.
    cut = [[take.without_stray_sound() for take in own] for own in takes] if settings.pretrained else takes
    plan = plan_for(cut, settings)
    n_bands = plan.bandwidth.n_bands
    variation = Variation(training_set.with_background_bands(n_bands).backgrounds, plan.warp)
    learner = LEARNERS[settings.kind](settings, plan, progress)

    def assemble(word_models: WordModels, without: Collection[Take] = ()) -> Model:
        return Model(
            kind=settings.kind,
            words=tuple(by_word),
            sample_rate=plan.bandwidth.sample_rate,
            word_models=word_models,
            log_priors=log_priors,
            calibration=first_calibration(word_models, training_set.takes, n_bands),
            summary=_summary(training_set, settings, plan, learner.curve),
            fingerprints=fingerprints_of(training_set.takes),
            second_stream=second_stream_of(embedded, without) if embedded else None,
        )

    _keep_freed_memory()
    with single_threaded_blas():
        batches = make_batches(cut, n_bands, plan.copies_per_take, variation, seed, progress)
        embedded = embed_takes(takes, seed, progress) if settings.pretrained else None
        trials = begin_and_try(learner, batches, training_set, assemble, seed, progress)
        n_first_passes = len(learner.curve)
        model = assemble(learner.resume(batches))
        model, unknown = with_decoys(model, training_set.takes, training_set.unknown)
        model = calibrated(model, trials, unknown)
    return Fitted(_with_trials_noted(model, trials, n_first_passes), trials)


def _summary(training_set: TrainingSet, settings: Settings, plan: Plan, curve: Sequence[float]) -> Summary:
    return Summary(
        training=settings.training,
        seed=settings.seed,
        mixtures=None if settings.has_codebook else plan.mixtures,
        codebook_size=plan.codebook_size if settings.has_codebook else None,
        takes=[len(own) for own in training_set.by_word().values()],
        speakers=len({take.speaker for take in training_set.takes} - {None}),
        curve=[round(value, 4) for value in curve],
        held_out_accuracy=None,
    )


def _with_trials_noted(model: Model, trials: Sequence[Trial], n_first_passes: int) -> Model:
    if not trials[0].held_out:
        return model
    accuracy = float(np.mean([trial.right for trial in trials]))
    summary = replace(model.summary, held_out_accuracy=accuracy, passes_before_all_takes=n_first_passes)
    return replace(model, summary=summary)


def _keep_freed_memory() -> None:
    """glibc hands each batch's arrays back to the system, unless it has once freed a larger block."""
    np.empty(30 << 20, np.uint8)
