"""The training recipe: fit without some takes, measure confidence on those, then finish with all."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from asr.corpus import cross_validation_folds, word_key
from asr.errors import CorpusError, UsageError
from asr.features import with_bands
from asr.features.variation import Variation
from asr.parallel import single_threaded_blas
from asr.progress import Progress, quietly
from asr.wording import some
from asr.words.calibration import calibrate
from asr.words.examples import Examples, make_examples
from asr.words.learners import LEARNERS, Learner
from asr.words.material import Material
from asr.words.model import Model, Summary
from asr.words.plan import plan_for
from asr.words.settings import Priors, Settings
from asr.words.takes import Take
from asr.words.trials import Trial, run_trials

N_FOLDS = 5
ENOUGH_HELD_OUT, MOST_HELD_OUT = 120, 300  # Takes. Further folds are trained until there are enough.
WANTED_COPIES, COPIES_PER_TRIAL = 400, (1, 8)
MOST_TO_BEGIN, ENOUGH_PER_WORD = 15_000, 100  # Takes.
LARGE_VOCABULARY = 100  # Beyond this, fewer takes are tried, so that time stays linear in the words.


def fit(material: Material, settings: Settings, progress: Progress = quietly) -> tuple[Model, list[Trial]]:
    """The model, and the trials that its confidence rests on."""
    by_word = material.by_word()
    words, takes = tuple(by_word), list(by_word.values())
    log_priors = _log_priors(settings.priors, by_word)
    plan = plan_for(takes, settings)
    n_bands, seed = plan.bandwidth.n_bands, settings.seed
    material = replace(material, backgrounds=[with_bands(power, n_bands) for power in material.backgrounds])
    variation = Variation(material.backgrounds, plan.warp)
    _keep_freed_memory()
    with single_threaded_blas():
        examples = make_examples(takes, n_bands, plan.copies_per_take, variation, seed, progress)
        learner = LEARNERS[settings.kind](settings, plan, progress)
        trials, held_out = _begin_and_try(learner, examples, material, n_bands, seed, progress)
        word_models = learner.resume(examples)
        calibration = calibrate(trials, held_out)

    in_quiet = [trial.right for trial in trials if trial.role == "taught" and trial.as_recorded]
    summary = Summary(
        training=settings.training,
        seed=settings.seed,
        mixtures=None if settings.has_codebook else plan.mixtures,
        codebook_size=plan.codebook_size if settings.has_codebook else None,
        takes=[len(own) for own in takes],
        speakers=len({take.speaker for take in material.takes} - {None}),
        curve=[round(value, 4) for value in learner.curve],
        held_out_accuracy=float(np.mean(in_quiet)) if held_out and in_quiet else None,
    )
    rate, fingerprints = plan.bandwidth.sample_rate, fingerprints_of(material.takes)
    model = Model(settings.kind, words, rate, word_models, log_priors, calibration, summary, fingerprints)
    return model, trials


def fingerprints_of(takes: Sequence[Take]) -> NDArray:
    return np.unique(np.array([take.fingerprint for take in takes], np.uint64))


def _keep_freed_memory() -> None:
    """glibc hands each batch's arrays back to the system, unless it has once freed a larger block."""
    np.empty(30 << 20, np.uint8)


def _begin_and_try(
    learner: Learner,
    examples: Sequence[Examples],
    material: Material,
    n_bands: int,
    seed: int,
    progress: Progress,
) -> tuple[list[Trial], bool]:
    """Trials, and whether they are on held-out takes, which one take per word does not allow."""
    rng, by_word = np.random.default_rng(seed), material.by_word()
    words = list(by_word)
    try:
        folds = cross_validation_folds(material.takes, N_FOLDS, seed).tests
    except CorpusError:
        folds = [[]]
    n_copies = int(np.clip(WANTED_COPIES / len(material.takes), *COPIES_PER_TRIAL))
    most = max(N_FOLDS * 8, MOST_HELD_OUT * LARGE_VOCABULARY // max(len(words), LARGE_VOCABULARY))

    def sample(takes: Sequence[Take]) -> list[Take]:
        return [takes[index] for index in rng.permutation(len(takes))[:most]]

    trials: list[Trial] = []
    n_held_out = 0
    for fold in folds:
        held_out = [material.takes[index] for index in fold]
        models = learner.begin(_to_begin_with(examples, list(by_word.values()), set(held_out)))
        progress("Setting the threshold", min(n_held_out / ENOUGH_HELD_OUT, 1))
        tried = Material(sample(held_out or material.takes), sample(material.unknown), material.backgrounds)
        trials += run_trials(models, words, tried, n_bands, n_copies, rng)
        n_held_out += len(held_out)
        if n_held_out >= ENOUGH_HELD_OUT:
            break
    if not trials:
        raise UsageError("the takes are too short for this many states; use fewer")
    return trials, n_held_out > 0


def _to_begin_with(
    examples: Sequence[Examples], by_word: Sequence[Sequence[Take]], held_out: set[Take]
) -> list[Examples]:
    """The examples of the other takes. They are copied, so a word that has very many gives only a share."""
    most = max(MOST_TO_BEGIN / len(by_word), ENOUGH_PER_WORD)
    allowed = [np.array([take not in held_out for take in takes]) for takes in by_word]
    for flags in allowed:
        flags &= (flags.cumsum() - 1) % math.ceil(flags.sum() / most) == 0
    masks = [allowed[some.word][some.takes] for some in examples]
    return [some.subset(mask) for some, mask in zip(examples, masks, strict=True) if mask.any()]


def _log_priors(priors: Priors, by_word: Mapping[str, Sequence[Take]]) -> NDArray:
    if isinstance(priors, Mapping):
        given = {word_key(str(word)): weight for word, weight in priors.items()}
        known = set(map(word_key, by_word))
        if strangers := [word for word in priors if word_key(str(word)) not in known]:
            raise UsageError(f"there are priors for words that have no takes: {some(strangers)}")
        weights = [given.get(word_key(word), 1) for word in by_word]
        if len(given) < len(known) and sum(given.values()) < 1:  # Probabilities: the others share the rest.
            rest = (1 - sum(given.values())) / (len(known) - len(given))
            weights = [given.get(word_key(word), rest) for word in by_word]
    else:
        weights = [len(takes) if priors == "counted" else 1 for takes in by_word.values()]
    return np.log(weights) - np.logaddexp.reduce(np.log(weights))
