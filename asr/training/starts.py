"""First emissions, for states that have none: from a lone word's endpoints, or from nothing at all."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.acoustic import N_SILENCES, WordModels
from asr.hmm.inference import Counts, expected_counts, path_counts
from asr.support.progress import Progress
from asr.training.batches import WordBatch
from asr.training.labelled import Labelled, by_state, diagonal_mixtures
from asr.training.recipe import Recipe
from asr.training.reestimation import gather, gather_by_batch, updated

BLURRED_VARIANCE_FRAMES = 200  # In the blurred passes, variances stay near the pooled one.


def even_start(models: WordModels, batches: Sequence[WordBatch], smoothing: float) -> WordModels:
    """Each lone word's frames are shared evenly among its states. The emissions give only their kind."""

    def count_evenly(batch: WordBatch, graph: hmm.Graph, scores: NDArray, bounds: NDArray) -> Counts:
        size = models.sizes[batch.word]
        sequence = np.repeat(np.arange(len(batch.spans)), np.diff(bounds))
        frame = np.arange(len(scores)) - bounds[sequence]
        start, end = batch.spans[sequence].T
        of_word = (frame - start) * size // (end - start)
        silence = size + (len(scores) + sequence) % N_SILENCES
        states = np.where((start <= frame) & (frame < end), of_word, silence)
        return path_counts(graph, batch.split(states), scores.shape[1], bounds)

    return updated(models, gather_by_batch(models, batches, count_evenly), smoothing)


def flat_start(
    models: WordModels,
    sentences: Sequence[WordBatch],
    loud: Sequence[NDArray],
    recipe: Recipe,
    progress: Progress,
) -> WordModels:
    """Each state of speech begins as the Gaussian of all loud frames, and silence as the rest's.

    Scaled scores, and means drawn toward that first one, then keep a rare word from settling too soon.
    """
    kinds = [
        Labelled(sentence.features, np.where(own, N_SILENCES, number % N_SILENCES))
        for number, (sentence, own) in enumerate(zip(sentences, loud, strict=True))
    ]
    flat = diagonal_mixtures(by_state(kinds, N_SILENCES + 1), 1)
    mixtures, usual = flat.subset(np.minimum(np.arange(models.n_states), N_SILENCES)), flat.means[N_SILENCES]
    for done, sharpness in enumerate(recipe.blurred_passes):
        progress("Aligning", done / len(recipe.blurred_passes))
        totals = gather(replace(models, emissions=mixtures), sentences, partial(_blurred_counts, sharpness))
        mixtures, occupancy = (
            mixtures.updated(totals.emissions, BLURRED_VARIANCE_FRAMES),
            totals.emissions[..., :1],
        )
        means = usual + (mixtures.means - usual) * occupancy / (occupancy + recipe.mean_prior_frames)
        mixtures = replace(mixtures, means=means.astype(np.float32))
    return replace(models, emissions=mixtures)


def _blurred_counts(sharpness: float, graph: hmm.Graph, scores: NDArray, bounds: NDArray) -> Counts:
    return expected_counts(graph, sharpness * scores, bounds)
