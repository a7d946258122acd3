"""The steps from a training set to a model."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from asr.acoustic import Model, Summary, WordModels
from asr.acoustic.vocabulary import with_lexicon
from asr.corpus.synthetic import synthetic_share
from asr.errors import UsageError
from asr.features import USUAL_FEATURES
from asr.features.spectrum import Bandwidth
from asr.features.variation import Variation
from asr.language.lexicon import Lexicon
from asr.support.memory import keep_freed_memory
from asr.support.parallel import single_threaded_blas
from asr.support.progress import Progress, quietly
from asr.support.wording import some
from asr.training.batches import WordBatch, make_batches
from asr.training.calibration import calibrated, first_calibration, wary_of_sentences
from asr.training.decoys import with_decoys
from asr.training.learners import LEARNERS
from asr.training.plan import Plan, plan_for
from asr.training.priors import log_priors_of
from asr.training.recipe import PHONES, WHOLE_WORDS, Recipe
from asr.training.script import Script
from asr.training.sentences import Aligned, align_from_nothing, word_models_from
from asr.training.settings import Settings
from asr.training.takes import Take, fingerprints_of
from asr.training.templates import encode_takes, encoder_for, with_templates
from asr.training.training_set import TrainingSet
from asr.training.trials import Trial, begin_and_try
from asr.training.units import MOST_CUTS, cut_into_words

logger = logging.getLogger(__name__)


class Fitted(NamedTuple):
    model: Model
    trials: Sequence[Trial]


def fit(training_set: TrainingSet, settings: Settings, progress: Progress = quietly) -> Fitted:
    """Begin without some takes, try the model on those, then finish with all."""
    by_word, seed = training_set.by_word(), settings.seed
    takes, counts = list(by_word.values()), {word: len(own) for word, own in by_word.items()}
    log_priors_of(settings.priors, counts)  # Refuses priors for other words before the long work.
    encoder = encoder_for(settings, progress)
    cut = cut_takes(takes, has_encoder=encoder is not None)
    plan = plan_for(cut, settings)
    learner = LEARNERS[settings.kind](settings, plan, progress)
    size = plan.codebook_size if settings.has_codebook else plan.mixtures

    def assemble(word_models: WordModels, without: Collection[Take] = ()) -> Model:
        summary = _summary(training_set.takes, counts, settings, size, learner.curve)
        summary = replace(summary, synthetic=list(map(synthetic_share, takes)))
        model = _model(word_models, counts, training_set.takes, plan.bandwidth, settings, summary)
        return with_templates(model, encoder, encoded, without)

    keep_freed_memory()
    with single_threaded_blas():
        batches = batches_for(cut, training_set, plan, settings, progress)
        encoded = encode_takes(takes, encoder, plan.bandwidth.sample_rate, seed, progress)
        trials = begin_and_try(
            learner, batches, training_set, assemble, plan.effort.most_trials, seed, progress
        )
        n_first_passes = len(learner.curve)
        model = assemble(learner.resume(batches))
        model, unknown = with_decoys(model, training_set.unknown)
        model = calibrated(model, trials, unknown)
    return Fitted(_with_trials_noted(model, trials, n_first_passes), trials)


def cut_takes(by_word: Sequence[Sequence[Take]], has_encoder: bool) -> list[list[Take]]:
    cut = [[take.without_pauses() for take in own] for own in by_word]
    if has_encoder:  # Without one, the takes are cut as in the textbook.
        cut = [[take.without_stray_sound() for take in own] for own in cut]
    return cut


def batches_for(
    cut: Sequence[Sequence[Take]],
    training_set: TrainingSet,
    plan: Plan,
    settings: Settings,
    progress: Progress,
) -> list[WordBatch]:
    n_bands = plan.bandwidth.n_bands
    variation = Variation(
        training_set.with_background_bands(n_bands).backgrounds, plan.warp, plan.effort.noise_share
    )
    return make_batches(
        cut,
        n_bands,
        settings.feature_set,
        plan.copies_per_take,
        variation,
        settings.seed,
        progress,
        plan.effort.silence_frames,
    )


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
    script, bandwidth = found.script, found.bandwidth
    models = word_models_from(found, training_set.backgrounds, settings, recipe, progress)
    tables: Any = getattr(models.emissions, "probabilities", getattr(models.emissions, "weights", None))
    counts = dict(zip(script.words, script.counts, strict=True))
    summary = _summary(script.takes, counts, settings, tables.shape[-1], found.curve)
    # An encoder knows a word by its takes, and a model of phones may be given words that have none.
    encoder = encoder_for(settings, progress) if script.lexicon is None else None
    by_word = cut_into_words(found.units, script.takes, script.words) if encoder else []
    if unheard := [word for word, own in zip(script.words, by_word, strict=False) if not own]:
        logger.warning(f"training on MFCCs alone: too little is heard of {some(unheard)} for an encoder")
        encoder = None
    model = _model(models, counts, script.takes, bandwidth, settings, summary)
    if encoder:
        encoded = encode_takes(
            by_word, encoder, bandwidth.sample_rate, settings.seed, progress, most_takes=MOST_CUTS
        )
        model = replace(with_templates(model, encoder, encoded), voiceprints=None)
    model = model if script.lexicon is None else with_lexicon(model, script.lexicon)
    model, unknown = with_decoys(model, training_set.unknown)
    return wary_of_sentences(model, script.takes, unknown)


def _model(
    word_models: WordModels,
    counts: Mapping[str, int],
    takes: Sequence[Take],
    bandwidth: Bandwidth,
    settings: Settings,
    summary: Summary,
) -> Model:
    """`counts` tells how often each word was said."""
    return Model(
        kind=settings.kind,
        words=tuple(counts),
        sample_rate=bandwidth.sample_rate,
        word_models=word_models,
        log_priors=log_priors_of(settings.priors, counts),
        calibration=first_calibration(word_models, takes, bandwidth.n_bands),
        summary=summary,
        fingerprints=fingerprints_of(takes),
    )


def check_settings(settings: Settings, has_lexicon: bool) -> None:
    """Refuse what sentences cannot do, before any audio is read."""
    if settings.training == "mmi":
        raise UsageError("mmi training tells lone words apart; train sentences with baum-welch or viterbi")
    if settings.feature_set != USUAL_FEATURES or not settings.skips:
        raise UsageError(
            "sentences have features and a topology of their own; leave out the cepstra, deltas and skips"
        )
    if has_lexicon and settings.states is not None:
        raise UsageError("with a lexicon, a word has three states for each phone; leave out the states")


def _summary(
    takes: Sequence[Take], counts: Mapping[str, int], settings: Settings, size: int, curve: Sequence[float]
) -> Summary:
    """`size` is that of the mixtures or of the codebook."""
    return Summary(
        training=settings.training,
        seed=settings.seed,
        mixtures=None if settings.has_codebook else size,
        codebook_size=size if settings.has_codebook else None,
        takes=list(counts.values()),
        speakers=0,
        curve=[round(value, 4) for value in curve],
        held_out_accuracy=None,
        states=settings.states,
    ).with_speakers(take.speaker for take in takes)


def _with_trials_noted(model: Model, trials: Sequence[Trial], n_first_passes: int) -> Model:
    if not trials[0].held_out:
        return model
    accuracy = float(np.mean([trial.right for trial in trials]))
    summary = replace(model.summary, held_out_accuracy=accuracy, passes_before_all_takes=n_first_passes)
    return replace(model, summary=summary)
