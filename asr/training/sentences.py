"""What sentences need and lone words do not: finding where the words lie, and which states suit them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.acoustic import N_SILENCES, Network, PhoneModels, WordModels
from asr.acoustic.blend import Blend
from asr.acoustic.front_end import FrontEnd
from asr.features import frames_of, with_bands
from asr.features.spectrum import Bandwidth
from asr.features.variation import Variation
from asr.support.progress import Progress
from asr.training import codebooks, front_end, network, units
from asr.training.batches import WordBatch
from asr.training.full_covariance import correlated_mixtures, discriminants
from asr.training.labelled import Labelled, by_state, diagonal_mixtures
from asr.training.misfits import well_aligned
from asr.training.plan import bandwidth_for, codebook_size_for, copies_of_sentences
from asr.training.recipe import Recipe
from asr.training.reestimation import VARIANCE_PRIOR_FRAMES, Trainer, aligned, with_durations
from asr.training.script import Script
from asr.training.settings import Settings
from asr.training.starts import flat_start
from asr.training.units import Units

LOUD = 0.003  # Of the peak. At the flat start, quieter frames stand for silence.
FRAMES_PER_GAUSSIAN = 30  # With fewer, a state would learn its first, poor alignment by heart.


class Aligned(NamedTuple):
    """The sentences that could be aligned, ready for any kind of emissions."""

    script: Script
    bandwidth: Bandwidth
    front_end: FrontEnd
    units: Units
    curve: Sequence[float]


def align_from_nothing(script: Script, settings: Settings, recipe: Recipe, progress: Progress) -> Aligned:
    """With cheap diagonal Gaussians: a flat start, then the states that it suggests, and their alignment."""
    lexicon, bandwidth = script.lexicon, bandwidth_for([script.takes])
    phones = None if lexicon is None else units.monophones(lexicon.entries_of(script.words))
    powers = [with_bands(take.power, bandwidth.n_bands) for take in script.takes]
    voice = front_end.new_front_end(powers, recipe.voice_gaussians, progress)
    sentences = list(map(WordBatch.of_sentence, script.sentences, front_end.normalised(voice, powers)))
    loud = [frames_of(power).loudness > LOUD for power in powers]
    lengths, trainer = (
        [own.sum() for own in loud],
        Trainer(settings.training, VARIANCE_PRIOR_FRAMES, progress),
    )

    models = phones or units.whole_words(units.guessed_sizes(script, lengths, recipe.frames_per_state))
    models = flat_start(models, sentences, loud, recipe, progress)
    models = trainer.trained(models, sentences, _affordable(recipe.first_passes, sum(lengths), models))
    found = Units(models, sentences, aligned(models, sentences))
    if len(kept := well_aligned(script.takes, found)) < len(sentences):
        script, found = script.subset(kept), found.subset(kept)
        if not all(script.counts):  # Words would be left with states and no frames.
            return align_from_nothing(Script.of(script.takes, lexicon), settings, recipe, progress)

    found = units.tied(found, recipe) if phones else units.resized(found, recipe, settings.states)
    frames = by_state(found.labelled, found.models.n_states)
    sizes = _affordable(recipe.aligning_passes, sum(map(len, frames[N_SILENCES:])), found.models)
    models = replace(found.models, emissions=diagonal_mixtures(frames, sizes[0]))
    models = trainer.trained(models, found.sentences, sizes)
    # A hurried sentence may be too short for the new states.
    both = zip(aligned(models, found.sentences), found.alignments, strict=True)
    found = Units(models, found.sentences, [new if len(new) else old for new, old in both])
    return Aligned(script, bandwidth, voice, found, trainer.curve)


def _affordable(sizes: Sequence[int], n_speech_frames: int, models: WordModels) -> list[int]:
    return [min(size, max(1, n_speech_frames // (FRAMES_PER_GAUSSIAN * models.n_states))) for size in sizes]


def word_models_from(
    found: Aligned, backgrounds: Sequence[NDArray], settings: Settings, recipe: Recipe, progress: Progress
) -> WordModels:
    """The final emissions, from the aligned sentences and their copies."""
    is_tied, n_bands = isinstance(found.units.models, PhoneModels), found.bandwidth.n_bands
    final = units.tied(found.units, recipe) if is_tied else units.timed(found.units)
    models, recorded = replace(final.models, front_end=found.front_end), final.labelled
    if settings.durations:
        models = with_durations(models, (one.states for one in recorded))

    n_frames = sum(len(one.states) for one in recorded)
    n_copies = copies_of_sentences(n_frames, settings, recipe)
    powers = [with_bands(take.power, n_bands) for take in found.script.takes]
    variation = Variation([with_bands(power, n_bands) for power in backgrounds], recipe.warp)
    copies = front_end.normalised_copies(
        found.front_end, powers, n_copies, variation, settings.seed, progress
    )
    examples = recorded + [
        Labelled(features, take.states, True)
        for features, take in zip(copies, recorded * n_copies, strict=True)
    ]

    if settings.has_codebook:
        progress("Fitting codebooks", 0)
        frames, size = (
            by_state(examples, models.n_states),
            codebook_size_for(n_frames * (1 + n_copies), settings),
        )
        return replace(models, emissions=codebooks.counted(frames, size, n_copies, settings))
    projection = discriminants(recorded, recipe.frames_seen)
    mixtures = correlated_mixtures(examples, projection, models.n_states, settings.mixtures, recipe, progress)
    if settings.kind == "continuous":
        projecting = replace(found.front_end, projection=projection)
        return replace(models, emissions=mixtures, front_end=projecting, score_weight=recipe.score_weight)
    rng, examples = (
        np.random.default_rng(settings.seed),
        network.with_takes_repeated(examples, 1 + n_copies // 3),
    )
    untrained = Network.untrained(np.concatenate([one.features for one in recorded]), models.n_states, rng)
    taught = network.trained(untrained, examples, network.steps_for(examples, recipe), rng, progress)
    return replace(models, emissions=Blend.of(taught, projection, mixtures))
