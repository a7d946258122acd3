"""MAP adaptation of a trained model to one voice."""

from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.corpus import word_key
from asr.errors import CorpusError, UsageError
from asr.features import with_bands
from asr.features.variation import Variation
from asr.hmm.emissions import Trainable
from asr.hmm.gaussian import moments
from asr.parallel import single_threaded_blas
from asr.progress import Progress, quietly
from asr.wording import some
from asr.words import reestimation
from asr.words.examples import make_examples
from asr.words.material import Material
from asr.words.model import Model
from asr.words.recipe import fingerprints_of
from asr.words.takes import Take
from asr.words.word_models import N_SILENCES

COPIES = 6  # So that the Gaussians which stand for noise move to the new voice too.
WARP = 0.03
RELEVANCE = 2.0  # The old model is worth this many of the new voice's frames, per Gaussian.
PASSES = 2
# With words missing, the adapted ones would fit the voice so much better that they would take the others'
# clips. So all words move alike, each Gaussian with those that sound like it, and the fewer words were
# heard, the less far.
NEIGHBOURHOOD, SHARED_RELEVANCE = 16.0, 3.0


def check_adaptable(model: Model) -> None:
    if model.kind == "hybrid":
        raise UsageError(
            "a hybrid model cannot be adapted: MAP needs Gaussians or counts. Adapt a continuous one"
        )


def adapt(model: Model, material: Material, progress: Progress = quietly) -> Model:
    takes: dict[str, list[Take]] = {word_key(word): [] for word in model.words}
    if strangers := [word for word in material.by_word() if word_key(word) not in takes]:
        raise CorpusError(
            f"the model was not taught {some(strangers)}; adapting cannot add words, training can"
        )
    for take in material.takes:
        takes[word_key(take.word)].append(take)
    coverage = len(material.by_word()) / len(model.words)
    if coverage < 1 and model.kind != "continuous":
        missing = [word for word in model.words if not takes[word_key(word)]]
        raise UsageError(
            f"only a continuous model adapts from some of its words; add takes of {some(missing)}"
        )

    variation = Variation([with_bands(power, model.n_bands) for power in material.backgrounds], WARP)
    by_word = list(takes.values())
    old, models = cast(Trainable, model.word_models.emissions), model.word_models
    with single_threaded_blas():
        examples = make_examples(by_word, model.n_bands, COPIES, variation, model.summary.seed, progress)
        examples = reestimation.encoded(examples, old)
        for done in range(PASSES):
            progress("Adapting", done / PASSES)
            statistics = reestimation.gather(models, examples).emissions / (1 + COPIES)
            statistics[:N_SILENCES] = 0
            new = _moved_together(old, statistics, coverage) if isinstance(old, hmm.GaussianMixtures) else old
            models = replace(models, emissions=new._adapted(statistics, RELEVANCE) if coverage == 1 else new)
    return replace(
        model,
        word_models=models,
        summary=replace(model.summary, adaptation_takes=model.summary.adaptation_takes + len(material.takes)),
        fingerprints=np.union1d(model.fingerprints, fingerprints_of(material.takes)),
    )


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
