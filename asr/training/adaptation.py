"""MAP adaptation of a trained model to one voice."""

import logging
from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.acoustic import N_SILENCES, Model, WordModels
from asr.corpus import word_key
from asr.errors import CorpusError, UsageError
from asr.features.variation import Variation
from asr.hmm.emissions import Trainable
from asr.hmm.gaussian import moments
from asr.support.parallel import single_threaded_blas
from asr.support.progress import Progress, quietly
from asr.support.wording import some
from asr.training import reestimation
from asr.training.batches import make_batches
from asr.training.decoys import with_decoys
from asr.training.second_stream import with_stream_adapted
from asr.training.sentences.adaptation import adapted_to_sentences
from asr.training.takes import Take, fingerprints_of
from asr.training.training_set import TrainingSet

logger = logging.getLogger(__name__)

COPIES = 6  # So that the Gaussians which stand for noise move to the new voice too.
WARP = 0.03  # One voice varies little.
RELEVANCE = 2.0  # The old model is worth this many of the new voice's frames, per Gaussian.
PASSES = 2  # The second aligns with the adapted means.
# With words missing, the adapted ones would fit the voice so much better that they would take the others'
# clips. So all words move alike, each Gaussian with those that sound like it, and the fewer words were
# heard, the less far.
NEIGHBOURHOOD, SHARED_RELEVANCE = 16.0, 3.0


def check_adaptable(model: Model) -> None:
    if model.kind == "hybrid":
        raise UsageError(
            "a hybrid model cannot be adapted: MAP needs Gaussians or counts. Adapt a continuous one"
        )


def adapt(model: Model, training_set: TrainingSet, progress: Progress = quietly) -> Model:
    """For a model trained on sentences, each take's `word` is a transcript."""
    if model.word_models.front_end is None:
        models = _adapted_to_words(model, training_set, progress)
    else:
        models = adapted_to_sentences(model, training_set.takes, progress)
    if training_set.unknown and model.second_stream is None:
        logger.warning("adapting a model of MFCCs alone makes no use of the clips to reject; training does")
    model = with_stream_adapted(model, training_set.takes, progress)
    return replace(
        with_decoys(model, training_set.takes, training_set.unknown).model,
        word_models=models,
        summary=replace(
            model.summary, adaptation_takes=model.summary.adaptation_takes + len(training_set.takes)
        ),
        fingerprints=np.union1d(model.fingerprints, fingerprints_of(training_set.takes)),
    )


def _adapted_to_words(model: Model, training_set: TrainingSet, progress: Progress) -> WordModels:
    takes: dict[str, list[Take]] = {word_key(word): [] for word in model.words}
    if strangers := [word for word in training_set.by_word() if word_key(word) not in takes]:
        raise CorpusError(
            f"the model was not taught {some(strangers)}; adapting cannot add words, training can"
        )
    for take in training_set.takes:
        takes[word_key(take.word)].append(take)
    coverage = len(training_set.by_word()) / len(model.words)
    if coverage < 1 and model.kind != "continuous":
        missing = [word for word in model.words if not takes[word_key(word)]]
        raise UsageError(
            f"only a continuous model adapts from some of its words; add takes of {some(missing)}"
        )

    variation = Variation(training_set.with_background_bands(model.n_bands).backgrounds, WARP)
    by_word = list(takes.values())
    old, models = cast(Trainable, model.word_models.emissions), model.word_models
    with single_threaded_blas():
        batches = make_batches(by_word, model.n_bands, COPIES, variation, model.summary.seed, progress)
        batches = reestimation.encoded(batches, old)
        for done in range(PASSES):
            progress("Adapting", done / PASSES)
            statistics = reestimation.gather(models, batches).emissions / (1 + COPIES)
            statistics[:N_SILENCES] = 0
            new = _moved_together(old, statistics, coverage) if isinstance(old, hmm.GaussianMixtures) else old
            models = replace(models, emissions=new.adapted(statistics, RELEVANCE) if coverage == 1 else new)
    return models


def _moved_together(
    mixtures: hmm.GaussianMixtures, statistics: NDArray, share: float
) -> hmm.GaussianMixtures:
    """Shift each mean by `share` of the MAP estimate of the voice's offset among similar Gaussians."""
    n_features = mixtures.means.shape[2]
    means, (occupancy, sums, _) = mixtures.means.reshape(-1, n_features), moments(statistics)
    occupancy, sums = occupancy.ravel(), sums.reshape(means.shape)
    seen = occupancy > 0.01
    if not seen.any():
        return mixtures
    offsets = (sums - occupancy[:, None] * means)[seen]
    scaled = means / np.sqrt(mixtures.variances.mean(axis=(0, 1)))
    near, near_norms = scaled[seen], (scaled[seen] ** 2).sum(axis=1)
    shifts = []
    for block in np.array_split(scaled, 1 + len(scaled) // 1024):
        distances = (block**2).sum(axis=1)[:, None] - 2 * block @ near.T + near_norms
        closeness = np.exp(-distances / (2 * NEIGHBOURHOOD))
        shifts.append(closeness @ offsets / (closeness @ occupancy[seen] + SHARED_RELEVANCE)[:, None])
    moved = (means + share * np.vstack(shifts)).reshape(mixtures.means.shape).astype(np.float32)
    moved[:N_SILENCES] = mixtures.means[:N_SILENCES]
    return replace(mixtures, means=moved)
