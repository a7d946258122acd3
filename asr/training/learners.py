"""How each kind of model is fitted to lone words: `begin` from nothing, then `resume` with more takes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol, cast

import numpy as np

from asr import hmm
from asr.acoustic import Network, WordModels
from asr.errors import UsageError
from asr.hmm.emissions import Trainable
from asr.support.progress import Progress
from asr.training import codebooks, discriminative, network, reestimation
from asr.training.batches import WordBatch, sample_of, word_frames
from asr.training.labelled import labelled
from asr.training.plan import FEWEST_MIXTURES, HYBRID_COPIES, Plan
from asr.training.recipe import LONE_WORDS
from asr.training.reestimation import PASSES_PER_SPLIT, VARIANCE_PRIOR_FRAMES, Trainer, doubling_to
from asr.training.settings import Settings
from asr.training.starts import even_start
from asr.training.units import whole_words

LAST_PASSES, MMI_PASSES = 3, 4
NETWORK_LAST_SHARE = 0.6  # Of the steps, kept for when the held-out takes have joined.

TOO_MANY_STATES = "the takes are too short for this many states; use fewer"


class Learner(Protocol):
    @property
    def curve(self) -> list[float]:
        """The log-likelihood per frame before each pass since `begin`."""

    def begin(self, batches: Sequence[WordBatch]) -> WordModels: ...

    def resume(self, batches: Sequence[WordBatch]) -> WordModels: ...


class _EvenlyStarted:
    def __init__(self, settings: Settings, plan: Plan, progress: Progress) -> None:
        self.settings, self.plan, self.progress = settings, plan, progress
        self.curve: list[float] = []

    def _started(self, emissions: Trainable, batches: Sequence[WordBatch], prior_frames: float) -> WordModels:
        # A take's copies repeat its frames, so the prior is repeated as often.
        smoothing, self.curve = prior_frames * (1 + self.plan.copies_per_take), []
        self._trainer = Trainer(self.settings.training, smoothing, self.progress, self.curve)
        models = replace(
            whole_words(self.plan.sizes),
            emissions=emissions,
            feature_set=self.settings.feature_set,
            skips=self.settings.skips,
        )
        return even_start(models, batches, smoothing)

    def _finished(self, models: WordModels, batches: Sequence[WordBatch], sizes: Sequence[int]) -> WordModels:
        self.models = models = self._trainer.trained(models, batches, sizes)
        if self.settings.durations:
            models = reestimation.with_durations(models, reestimation.aligned(models, batches))
        for done in range(MMI_PASSES if self.settings.training == "mmi" else 0):
            self.progress("Telling words apart", done / MMI_PASSES)
            models = discriminative.refined(models, batches)
        return models


class MixtureLearner(_EvenlyStarted):
    """Starts with one Gaussian per state, and splits the mixtures between passes."""

    def begin(self, batches: Sequence[WordBatch]) -> WordModels:
        if per_gaussian := self.plan.effort.sample_per_gaussian:
            batches = sample_of(batches, per_gaussian * max(self.plan.mixtures, FEWEST_MIXTURES))
        ones = np.ones((self.plan.n_states, 1, self.settings.feature_set.n_features), np.float32)
        models = self._started(hmm.GaussianMixtures(ones[..., 0], ones, ones), batches, VARIANCE_PRIOR_FRAMES)
        sizes = [*LONE_WORDS.first_passes, *doubling_to(self.plan.mixtures)]
        self._before_split = self._trainer.trained(models, batches, sizes[:-PASSES_PER_SPLIT])
        return self._finished(self._before_split, batches, sizes[-PASSES_PER_SPLIT:])

    def resume(self, batches: Sequence[WordBatch]) -> WordModels:
        sizes = [self.plan.mixtures] * LAST_PASSES
        if self.plan.mixtures <= FEWEST_MIXTURES:
            return self._finished(self.models, batches, sizes)
        # The last split tells voices apart, so it is made again now that the held-out voices have joined.
        settling = [] if self.plan.effort.sample_per_gaussian else [1] * PASSES_PER_SPLIT
        return self._finished(self._before_split, batches, settling + sizes)


class CodebookLearner(_EvenlyStarted):
    def begin(self, batches: Sequence[WordBatch]) -> WordModels:
        self.progress("Fitting codebooks", 0)
        size, seed = self.plan.codebook_size, self.settings.seed
        if self.plan.shared:
            emissions = codebooks.untaught(self.plan.shared, self.plan.n_states)
        else:
            frames = word_frames(batches, codebooks.KMEANS_FRAMES * size, np.random.default_rng(seed))
            n_streams = self.settings.feature_set.n_streams
            emissions = codebooks.NEW[self.settings.kind](frames, size, self.plan.n_states, seed, n_streams)
        encoded = reestimation.encoded(batches, emissions)
        models = self._started(emissions, encoded, codebooks.SYMBOL_PRIOR_FRAMES / size)
        return self._finished(models, encoded, [1] * codebooks.FIRST_PASSES)

    def resume(self, batches: Sequence[WordBatch]) -> WordModels:
        encoded = reestimation.encoded(batches, cast(Trainable, self.models.emissions))
        return self._finished(self.models, encoded, [1] * LAST_PASSES)


class HybridLearner:
    """Mixtures align the batches; a network then learns each frame's state."""

    def __init__(self, settings: Settings, plan: Plan, progress: Progress) -> None:
        self._plan, self._progress, self._rng = plan, progress, np.random.default_rng(settings.seed)
        fewer_copies = replace(plan, copies_per_take=plan.copies_per_take / HYBRID_COPIES)
        self._aligner = MixtureLearner(settings, fewer_copies, progress)

    @property
    def curve(self) -> list[float]:
        return self._aligner.curve

    def begin(self, batches: Sequence[WordBatch]) -> WordModels:
        frames = word_frames(batches, 50_000, self._rng)
        self._network = Network.untrained(frames, self._plan.n_states, self._rng)
        return self._taught(self._aligner.begin(_for_aligner(batches)), batches, 1 - NETWORK_LAST_SHARE)

    def resume(self, batches: Sequence[WordBatch]) -> WordModels:
        return self._taught(self._aligner.resume(_for_aligner(batches)), batches, NETWORK_LAST_SHARE)

    def _taught(self, aligner: WordModels, batches: Sequence[WordBatch], share_of_steps: float) -> WordModels:
        repeats = int(np.clip(self._aligner.plan.copies_per_take, 1, HYBRID_COPIES))
        if not (examples := network.with_takes_repeated(labelled(aligner, batches), repeats)):
            raise UsageError(TOO_MANY_STATES)
        n_steps = int(share_of_steps * network.steps_for(examples, LONE_WORDS))
        self._network = network.trained(self._network, examples, n_steps, self._rng, self._progress)
        return replace(aligner, emissions=self._network)


def _for_aligner(batches: Sequence[WordBatch]) -> list[WordBatch]:
    """The takes as recorded, and as many copies as any other kind gets."""
    return [
        batch.subset(~batch.is_copy | (np.arange(len(batch.takes)) % HYBRID_COPIES == 0)) for batch in batches
    ]


LEARNERS: dict[str, Callable[[Settings, Plan, Progress], Learner]] = {
    "continuous": MixtureLearner,
    "discrete": CodebookLearner,
    "semi-continuous": CodebookLearner,
    "hybrid": HybridLearner,
}
