"""The steps from a training set to a model."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from asr.acoustic import Model, Summary, WordModels
from asr.acoustic.vocabulary import with_lexicon
from asr.errors import UsageError
from asr.features.variation import Variation
from asr.language.lexicon import Lexicon
from asr.support.parallel import single_threaded_blas
from asr.support.progress import Progress, quietly
from asr.training.batches import make_batches
from asr.training.calibration import calibrated, first_calibration
from asr.training.decoys import with_decoys
from asr.training.learners import LEARNERS
from asr.training.plan import plan_for
from asr.training.priors import log_priors_of
from asr.training.recipe import PHONES, WHOLE_WORDS, Recipe
from asr.training.script import Script
from asr.training.sentences import Aligned, align_from_nothing, word_models_from
from asr.training.settings import Settings
from asr.training.takes import Take, fingerprints_of
from asr.training.templates import encode_takes, encoders_for, with_templates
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
    encoders = encoders_for(settings, progress)
    cut = [[take.without_pauses() for take in own] for own in takes]
    if encoders:  # Without one, the takes are cut as in the textbook.
        cut = [[take.without_stray_sound() for take in own] for own in cut]
    plan = plan_for(cut, settings)
    n_bands = plan.bandwidth.n_bands
    variation = Variation(training_set.with_background_bands(n_bands).backgrounds, plan.warp)
    learner = LEARNERS[settings.kind](settings, plan, progress)
    size = plan.codebook_size if settings.has_codebook else plan.mixtures

    def assemble(word_models: WordModels, without: Collection[Take] = ()) -> Model:
        model = Model(
            kind=settings.kind,
            words=tuple(by_word),
            sample_rate=plan.bandwidth.sample_rate,
            word_models=word_models,
            log_priors=log_priors,
            calibration=first_calibration(
                word_models, training_set.takes, n_bands, tuple(e.name for e in encoders)
            ),
            summary=_summary(training_set.takes, list(map(len, takes)), settings, size, learner.curve),
            fingerprints=fingerprints_of(training_set.takes),
        )
        return with_templates(model, encoders, encoded, without)

    _keep_freed_memory()
    with single_threaded_blas():
        batches = make_batches(cut, n_bands, plan.copies_per_take, variation, seed, progress)
        encoded = encode_takes(takes, encoders, plan.bandwidth.sample_rate, seed, progress)
        trials = begin_and_try(learner, batches, training_set, assemble, seed, progress)
        n_first_passes = len(learner.curve)
        model = assemble(learner.resume(batches))
        model, unknown = with_decoys(model, training_set.unknown)
        model = calibrated(model, trials, unknown)
    return Fitted(_with_trials_noted(model, trials, n_first_passes), trials)


def fit_sentences(
    training_set: TrainingSet,
    settings: Settings,
    lexicon: Lexicon | None = None,
    progress: Progress = quietly,
) -> Model:
    """Each take's `word` is its transcript. With a `lexicon`, words are built from phones."""
    check_settings(settings, lexicon is not None)
    recipe = WHOLE_WORDS if lexicon is None else PHONES
    with single_threaded_blas():
        found = align_from_nothing(Script.of(training_set.takes, lexicon), settings, recipe, progress)
        return model_of_sentences(found, training_set, settings, recipe, progress)


def model_of_sentences(
    found: Aligned, training_set: TrainingSet, settings: Settings, recipe: Recipe, progress: Progress
) -> Model:
    script, models = (
        found.script,
        word_models_from(found, training_set.backgrounds, settings, recipe, progress),
    )
    tables: Any = getattr(models.emissions, "probabilities", getattr(models.emissions, "weights", None))
    model = Model(
        kind=settings.kind,
        words=script.words,
        sample_rate=found.bandwidth.sample_rate,
        word_models=models,
        log_priors=log_priors_of(settings.priors, dict(zip(script.words, script.counts, strict=True))),
        calibration=first_calibration(models, script.takes, found.bandwidth.n_bands),
        summary=_summary(script.takes, script.counts, settings, tables.shape[-1], found.curve),
        fingerprints=fingerprints_of(script.takes),
    )
    return model if script.lexicon is None else with_lexicon(model, script.lexicon)


def check_settings(settings: Settings, has_lexicon: bool) -> None:
    """Refuse what sentences cannot do, before any audio is read."""
    if settings.training == "mmi":
        raise UsageError("mmi training tells lone words apart; train sentences with baum-welch or viterbi")
    if has_lexicon and settings.states is not None:
        raise UsageError("with a lexicon, a word has three states for each phone; leave out the states")


def _summary(
    takes: Sequence[Take], counts: Sequence[int], settings: Settings, size: int, curve: Sequence[float]
) -> Summary:
    """`size` is that of the mixtures or of the codebook."""
    return Summary(
        training=settings.training,
        seed=settings.seed,
        mixtures=None if settings.has_codebook else size,
        codebook_size=size if settings.has_codebook else None,
        takes=list(counts),
        speakers=len({take.speaker for take in takes} - {None}),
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
