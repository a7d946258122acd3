"""Fitting a trained model to one voice: all its means move together, and then each on its own (MAP)."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from typing import cast

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.acoustic import N_SILENCES, Model, Network, WordModels
from asr.acoustic.blend import Blend
from asr.acoustic.front_end import FrontEnd, followed_by, projected
from asr.acoustic.vocabulary import with_any_of
from asr.corpus import word_key
from asr.decoding import Heard
from asr.errors import CorpusError, ModelError, UsageError
from asr.features import FRAME_SECONDS, with_bands
from asr.features.variation import Variation
from asr.hmm import transforms
from asr.hmm.correlated import CorrelatedMixtures
from asr.hmm.emissions import Emissions, Trainable
from asr.support.parallel import pieces, single_threaded_blas
from asr.support.progress import Progress, quietly
from asr.support.wording import some
from asr.training import network, reestimation
from asr.training.batches import WordBatch, make_batches
from asr.training.decoys import with_decoys
from asr.training.labelled import Mixtures, labelled
from asr.training.recipe import LONE_WORDS, WHOLE_WORDS, Recipe
from asr.training.script import Script
from asr.training.takes import Take, fingerprints_of
from asr.training.templates import with_templates_adapted
from asr.training.training_set import TrainingSet
from asr.training.units import Units, cut_into_words

logger = logging.getLogger(__name__)

WARP = 0.03  # One voice varies little.
PASSES = 2  # The second aligns with the adapted means.
TRANSFORM_PRIOR_FRAMES = 400.0  # From 150 to 500 do alike on the speakers of scripts/tune_sentences.py.
MOST_TRANSFORM_FRAMES = 30_000  # Twenty for each number of the map. More only lengthen the first pass.
WORDS_AT_ONCE = 20  # The memory of aligning grows with the square of the length.


def adapt(model: Model, training_set: TrainingSet, progress: Progress = quietly) -> Model:
    """For a model trained on sentences, each take's `word` is a transcript."""
    if states := model.dormant_states:
        raise ModelError(f"adapting this model needs its encoder; run `asr encoder {states.name}` first")
    takes = training_set.takes
    with single_threaded_blas():
        if model.is_of_sentences:
            found, kept = _sentences(model, takes)
            emissions = _adapted_emissions(
                found.models, found.sentences, WHOLE_WORDS, model.summary.seed, progress
            )
            takes = list(chain(*cut_into_words(found, kept, model.words))) if model.encoder_states else takes
        else:
            batches = _lone_words(model, training_set, progress)
            emissions = _adapted_emissions(
                model.word_models, batches, LONE_WORDS, model.summary.seed, progress
            )
    if training_set.unknown and not model.encoder_states:
        logger.warning("adapting a model of MFCCs alone makes no use of the clips to reject; training does")
    model = with_templates_adapted(model, takes, progress)
    model = with_decoys(model, training_set.unknown).model if model.encoder_states else model
    return replace(
        model,
        word_models=replace(model.word_models, emissions=emissions),
        summary=replace(
            model.summary, adaptation_takes=model.summary.adaptation_takes + len(training_set.takes)
        ).with_speakers(take.speaker for take in training_set.takes),
        fingerprints=np.union1d(model.fingerprints, fingerprints_of(training_set.takes)),
    )


def with_speaker_transform(model: Model, first_pass: Iterable[tuple[NDArray, Sequence[Heard]]]) -> Model:
    """Map one speaker's features toward the Gaussians (fMLLR), from mel power and the words heard in it.

    All frames share the map, so it learns the voice and little of that pass's errors, as MAP would.
    """
    old, front_end = model.word_models.emissions, cast(FrontEnd, model.word_models.front_end)
    if not isinstance(old, CorrelatedMixtures | Blend):
        raise UsageError(
            "adapting with no transcripts needs a continuous or hybrid model trained with --sentences or "
            "--lexicon; `asr adapt` fits any other to labelled takes"
        )
    stretches, n_frames = [], 0
    for power, heard in first_pass:
        features = model.word_models.frames_of(with_bands(power, model.n_bands)).features
        for words in pieces(heard, WORDS_AT_ONCE):
            frames = slice(round(words[0].start / FRAME_SECONDS), round(words[-1].end / FRAME_SECONDS))
            stretches.append(([one.word for one in words], features[frames]))
        if (n_frames := n_frames + len(power)) >= MOST_TRANSFORM_FRAMES:
            break
    if not (said := [word for words, _ in stretches for word in words]):
        return model
    numbers = _numbers(wider := with_any_of(model, said), said)
    sentences = [WordBatch.of_sentence([numbers[word] for word in words], own) for words, own in stretches]
    with single_threaded_blas():
        models, batches = _of_gaussians(wider.word_models, sentences)
        mixtures = cast(CorrelatedMixtures, models.emissions)
        speech = mixtures.subset(np.arange(N_SILENCES, mixtures.n_states))
        statistics = reestimation.gather(models, batches).emissions[N_SILENCES:]
        transform = transforms.feature_transform(speech, statistics, TRANSFORM_PRIOR_FRAMES)
    if isinstance(old, Blend):
        models = replace(
            model.word_models, emissions=replace(old, projection=followed_by(old.projection, transform))
        )
    else:
        front_end = replace(front_end, projection=followed_by(front_end.projection, transform))
        models = replace(model.word_models, front_end=front_end)
    return replace(model, word_models=models)


def _of_gaussians(models: WordModels, batches: Sequence[WordBatch]) -> tuple[WordModels, Sequence[WordBatch]]:
    """The Gaussians of a hybrid have features of their own."""
    if not isinstance(blend := models.emissions, Blend):
        return models, batches
    batches = [replace(batch, stored=projected(batch.features, blend.projection)) for batch in batches]
    return replace(models, emissions=blend.mixtures), batches


def _adapted_emissions(
    models: WordModels, batches: Sequence[WordBatch], recipe: Recipe, seed: int, progress: Progress
) -> Emissions:
    if not isinstance(old := models.emissions, Network):
        return _reestimated(models, batches, recipe, progress)

    examples = network.with_takes_repeated(labelled(models, batches), 1 + recipe.adaptation_copies // 3)
    if not examples:
        raise CorpusError("no take is long enough for its word")
    rng = np.random.default_rng(seed)
    new = network.trained(old, examples, network.ADAPTING_STEPS, rng, progress, adapting=True)
    if not isinstance(old, Blend):
        return new
    mixtures = _reestimated(*_of_gaussians(models, batches), recipe, progress)
    return replace(cast(Blend, new), means=cast(CorrelatedMixtures, mixtures).means)


def _lone_words(model: Model, training_set: TrainingSet, progress: Progress) -> list[WordBatch]:
    by_word: list[list[Take]] = [[] for _ in model.words]
    numbers = _numbers(model, list(training_set.by_word()))
    for take in training_set.takes:
        by_word[numbers[take.word]].append(take)
    missing = [word for word, takes in zip(model.words, by_word, strict=True) if not takes]
    if missing and model.kind not in ("continuous", "hybrid"):
        raise UsageError(
            f"a {model.kind} model adapts only from all of its words; add takes of {some(missing)}"
        )
    variation = Variation(training_set.with_background_bands(model.n_bands).backgrounds, WARP)
    feature_set, n_copies = model.word_models.feature_set, LONE_WORDS.adaptation_copies
    return make_batches(
        by_word, model.n_bands, feature_set, n_copies, variation, model.summary.seed, progress
    )


def _sentences(model: Model, takes: Sequence[Take]) -> tuple[Units, list[Take]]:
    """Those that can be aligned. The models gain any words of the transcripts that their lexicon has."""
    script = Script.of(takes, getattr(model.word_models, "lexicon", None))
    wider = with_any_of(model, script.words)
    models, numbers = replace(wider.word_models, durations=None), _numbers(wider, script.words)
    batches = []
    for number, (take, words) in enumerate(zip(script.takes, script.sentences, strict=True)):
        features = models.frames_of(with_bands(take.power, model.n_bands)).features
        batches.append(
            WordBatch.of_sentence([numbers[script.words[word]] for word in words], features, number)
        )
    encoded = (
        batches
        if model.kind == "hybrid"
        else reestimation.encoded(batches, cast(Trainable, models.emissions))
    )
    paths = reestimation.aligned(models, encoded)
    for take in (take for take, path in zip(script.takes, paths, strict=True) if not len(path)):
        logger.warning(f"skipped {take.name}: it is too short for its transcript")
    if not (kept := [number for number, path in enumerate(paths) if len(path)]):
        raise CorpusError("no recording is long enough for its transcript")
    return Units(models, batches, paths).subset(kept), [script.takes[number] for number in kept]


def _numbers(model: Model, words: Sequence[str]) -> dict[str, int]:
    known = {word_key(word): number for number, word in enumerate(model.words)}
    if strangers := [word for word in words if word_key(word) not in known]:
        raise CorpusError(
            f"the model was not taught {some(strangers)}; adapting cannot add words, `asr add` can"
        )
    return {word: known[word_key(word)] for word in words}


def _reestimated(
    models: WordModels, batches: Sequence[WordBatch], recipe: Recipe, progress: Progress
) -> Emissions:
    coverage = len({batch.words for batch in batches}) / models.n_words if recipe is LONE_WORDS else 1
    old = new = cast(Trainable, models.emissions)
    batches = reestimation.encoded(batches, old)
    for done in range(PASSES):
        progress("Adapting", done / PASSES)
        statistics = reestimation.gather(models, batches).emissions / (1 + recipe.adaptation_copies)
        statistics[:N_SILENCES] = 0
        if isinstance(old, hmm.GaussianMixtures):
            # With words missing, the adapted ones would fit the voice so much better that they would take the
            # others' clips. So all words move alike, and the fewer were heard, the less far.
            new = _silence_kept(old, coverage * transforms.shifts_among_similar(old, statistics))
        elif isinstance(old, CorrelatedMixtures):
            new = _silence_kept(old, transforms.linear_shifts(old, statistics))
        models = replace(
            models, emissions=new.adapted(statistics, recipe.relevance) if coverage == 1 else new
        )
    return models.emissions


def _silence_kept(mixtures: Mixtures, shifts: NDArray) -> Mixtures:
    shifts[:N_SILENCES] = 0
    return replace(mixtures, means=(mixtures.means + shifts).astype(np.float32))
