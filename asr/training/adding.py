"""Teaching a trained model more words. Those that it has stay as they are, so their takes are not needed."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from asr import limits
from asr.acoustic import Calibration, Model, Quantised
from asr.acoustic.subsets import joined, of_words, with_priors_rescaled
from asr.corpus import word_key
from asr.corpus.synthetic import synthetic_share
from asr.errors import CorpusError, ModelError, UsageError
from asr.support.parallel import single_threaded_blas
from asr.support.progress import Progress, quietly
from asr.support.wording import some
from asr.training.batches import WordBatch, word_frames
from asr.training.calibration import USUAL_ACOUSTIC_SCALE, first_calibration
from asr.training.codebook_growth import grown
from asr.training.codebooks import KMEANS_FRAMES
from asr.training.decoys import with_decoys, without_decoys_like
from asr.training.fitting import batches_for, cut_takes
from asr.training.learners import LEARNERS
from asr.training.plan import CODEBOOK_SIZES, bandwidth_for, plan_for
from asr.training.settings import Settings
from asr.training.takes import fingerprints_of
from asr.training.templates import encode_takes, with_templates
from asr.training.training_set import TrainingSet

logger = logging.getLogger(__name__)


def check_can_add(model: Model) -> None:
    """Before any audio is read."""
    if model.is_of_sentences:
        raise UsageError(
            "a model of sentences fits its features to all its words together, so it cannot learn more from "
            "takes; train it again, or with a lexicon use `asr vocabulary`"
        )
    if model.kind == "hybrid":
        raise UsageError(
            "a hybrid model's network learns all its words together, so it cannot add one; "
            "train it again with all the recordings"
        )
    if states := model.dormant_states:
        raise ModelError(f"adding to this model needs its encoder; run `asr encoder {states.name}` first")


def add(
    model: Model, training_set: TrainingSet, may_replace: bool = False, progress: Progress = quietly
) -> Model:
    """A replaced word keeps its place, its spelling and its prior. The others follow the model's own."""
    check_can_add(model)
    known = {word_key(word): number for number, word in enumerate(model.words)}
    taught = list(training_set.by_word())
    replaced = {known[word_key(word)]: word for word in taught if word_key(word) in known}
    if replaced and not may_replace:
        raise UsageError(
            f"the model already has {some([model.words[number] for number in replaced])}; give --replace to "
            "learn from these takes alone, or use `asr adapt` to build on the old ones"
        )
    if (n_words := len(model.words) + len(taught) - len(replaced)) > limits.WORDS:
        raise CorpusError(f"{n_words:,} words are more than the limit of {limits.WORDS:,}")

    new = [word for word in taught if word_key(word) not in known]
    numbers = {word: len(model.words) + number for number, word in enumerate(taught)}
    order = [numbers[replaced[old]] if old in replaced else old for old in range(len(model.words))]
    order += [numbers[word] for word in new]
    with single_threaded_blas():
        both = of_words(_with_words_of(model, training_set, len(new), progress), order)
        both = replace(
            both,
            words=(*model.words, *new),
            log_priors=np.append(model.log_priors, _new_log_priors(model, both.summary.takes[len(known) :])),
            calibration=_calibration(model, both, training_set, len(taught) / n_words),
            summary=replace(both.summary, held_out_accuracy=None).with_speakers(
                take.speaker for take in training_set.takes
            ),
        )
        both = without_decoys_like(with_priors_rescaled(both), list(map(order.index, numbers.values())))
        if both.encoder_states:
            return with_decoys(both, training_set.unknown).model
    if training_set.unknown:
        logger.warning("adding to a model of MFCCs alone makes no use of the clips to reject; training does")
    return both


def _with_words_of(model: Model, training_set: TrainingSet, n_new: int, progress: Progress) -> Model:
    """They are trained apart, with the features, sizes and codebooks of `model`, and follow its own."""
    by_word, settings = training_set.by_word(), _settings_of(model)
    takes, encoder = list(by_word.values()), model.encoder_states.encoder if model.encoder_states else None
    if narrow := [word for word, own in by_word.items() if bandwidth_for([own]).n_bands < model.n_bands]:
        logger.warning(
            f"the takes of {some(narrow)} lack the treble that the model's other words have, so in wideband "
            "audio they will be heard less well; record them at 16 kHz or more"
        )
    cut = cut_takes(takes, has_encoder=encoder is not None)
    plan = plan_for(cut, settings, joining=model)
    batches = batches_for(cut, training_set, plan, settings, progress)
    model = _with_codebooks_grown(model, batches, n_new)
    plan = replace(plan, codebook_size=model.summary.codebook_size or 0, shared=model.word_models.emissions)
    learner = LEARNERS[model.kind](settings, plan, progress)
    learner.begin(batches)
    more = replace(
        model,
        words=tuple(by_word),
        word_models=learner.resume(batches),
        log_priors=np.zeros(len(takes)),
        summary=replace(
            model.summary, takes=list(map(len, takes)), synthetic=list(map(synthetic_share, takes))
        ),
        fingerprints=fingerprints_of(training_set.takes),
        encoder_states=None,
    )
    encoded = encode_takes(takes, encoder, model.sample_rate, settings.seed, progress)
    return joined(model, with_templates(more, encoder, encoded))


def _with_codebooks_grown(model: Model, batches: Sequence[WordBatch], n_new_words: int) -> Model:
    """In step with the vocabulary, as far as training would let them."""
    if not isinstance(old := model.word_models.emissions, Quantised):
        return model
    size, rng = old.codewords.shape[1], np.random.default_rng(model.summary.seed)
    if (n_new := min(size * n_new_words // len(model.words), CODEBOOK_SIZES[1] - size)) < 1:
        return model
    emissions = grown(old, word_frames(batches, KMEANS_FRAMES * (size + n_new), rng), n_new, rng)
    return replace(
        model,
        word_models=replace(model.word_models, emissions=emissions),
        summary=replace(model.summary, codebook_size=size + n_new),
    )


def _settings_of(model: Model) -> Settings:
    models, summary = model.word_models, model.summary
    return Settings(
        model.kind,
        "viterbi" if summary.training == "viterbi" else "baum-welch",  # MMI needs the takes of the rivals.
        states=summary.states,
        mixtures=summary.mixtures,
        durations=models.durations is not None,
        seed=summary.seed,
        cepstra=models.feature_set.cepstra,
        deltas=models.feature_set.deltas,
        skips=models.skips,
    )


def _new_log_priors(model: Model, takes: Sequence[int]) -> NDArray:
    """For new words of so many takes: by those if the model's were counted, or else as its usual word."""
    per_take = model.log_priors - np.log(np.maximum(model.summary.takes, 1))
    if np.ptp(per_take) < 1e-6 < np.ptp(model.log_priors):
        return per_take[0] + np.log(takes)
    return np.full(len(takes), np.median(model.log_priors))


def _calibration(model: Model, both: Model, training_set: TrainingSet, new_share: float) -> Calibration:
    old = model.calibration
    if len(model.words) == 1:  # It had no rival to measure a scale on.
        old = replace(old, acoustic_scale=USUAL_ACOUSTIC_SCALE)
    of_new = first_calibration(both.word_models, training_set.takes, model.n_bands).usual_score
    if old.usual_score is None or of_new is None:
        return old
    return replace(old, usual_score=old.usual_score + new_share * (of_new - old.usual_score))
