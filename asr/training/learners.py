"""How each kind of model is fitted: `begin` from nothing, then `resume` with more takes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Protocol, cast

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.acoustic import Network, WordModels
from asr.errors import UsageError
from asr.features import N_FEATURES
from asr.hmm.emissions import Trainable
from asr.hmm.inference import best_path_counts, expected_counts
from asr.support.progress import Progress
from asr.training import codebooks, discriminative, network, reestimation
from asr.training.batches import WordBatch
from asr.training.plan import FEWEST_MIXTURES, HYBRID_COPIES, Plan
from asr.training.settings import Settings

# Passes. More raise the likelihood of the takes, and not the accuracy on new ones.
FIRST_PASSES, PASSES_PER_SPLIT, CODEBOOK_PASSES, LAST_PASSES, MMI_PASSES = 3, 2, 4, 3, 4
VARIANCE_PRIOR_FRAMES = 30  # With one frame's worth, three takes leave variances far too small.
SYMBOL_PRIOR_FRAMES = 2.0  # Spread over the whole codebook.
KMEANS_FRAMES = 100  # Per codeword.
NETWORK_EPOCHS, NETWORK_STEPS = 4, (200, 4_500)  # The bounds suit one take, and keep time in check.
NETWORK_LAST_SHARE = 0.6  # Of the steps, kept for when the held-out takes have joined.

TOO_MANY_STATES = "the takes are too short for this many states; use fewer"


class Learner(Protocol):
    @property
    def curve(self) -> list[float]:
        """The log-likelihood per frame before each pass since `begin`."""

    def begin(self, batches: Sequence[WordBatch]) -> WordModels: ...

    def resume(self, batches: Sequence[WordBatch]) -> WordModels: ...


class _Passes:
    """Baum-Welch or Viterbi passes over encoded batches, which improve `models`."""

    def __init__(self, settings: Settings, plan: Plan, progress: Progress) -> None:
        self.settings, self.plan, self.progress = settings, plan, progress
        self.curve: list[float] = []

    def _start(self, emissions: Trainable, batches: Sequence[WordBatch], prior_frames: float) -> None:
        # A take's copies repeat its frames, so the prior is repeated as often.
        self._smoothing, self.curve = prior_frames * (1 + self.plan.copies_per_take), []
        flat = WordModels(self.plan.sizes, np.full(emissions.n_states, 0.7), emissions)
        self.models = reestimation.updated(flat, reestimation.gather_evenly(flat, batches), self._smoothing)

    def _make_pass(self, batches: Sequence[WordBatch], share_done: float) -> None:
        self.progress("Training", share_done)
        count = best_path_counts if self.settings.training == "viterbi" else expected_counts
        totals = reestimation.gather(self.models, batches, count)
        self.curve.append(totals.log_likelihood / sum(len(batch.features) for batch in batches))
        self.models = reestimation.updated(self.models, totals, self._smoothing)

    def _with_any_durations(self, batches: Sequence[WordBatch]) -> WordModels:
        if not self.settings.durations:
            return self.models
        paths = chain.from_iterable(reestimation.aligned(self.models, batches))
        return reestimation.with_durations(self.models, paths)


class MixtureLearner(_Passes):
    """Starts with one Gaussian per state, and splits the mixtures between passes."""

    def begin(self, batches: Sequence[WordBatch]) -> WordModels:
        ones = np.ones((self.plan.n_states, 1, N_FEATURES), np.float32)
        self._start(hmm.GaussianMixtures(ones[..., 0], ones, ones), batches, VARIANCE_PRIOR_FRAMES)
        sizes = [1] * FIRST_PASSES
        while sizes[-1] < self.plan.mixtures:
            sizes += [min(2 * sizes[-1], self.plan.mixtures)] * PASSES_PER_SPLIT
        return self._trained(batches, sizes)

    def resume(self, batches: Sequence[WordBatch]) -> WordModels:
        sizes = [self.plan.mixtures] * LAST_PASSES
        # The last split tells voices apart, so it is made again now that the held-out voices have joined.
        if self.plan.mixtures > FEWEST_MIXTURES:
            self.models = self._before_split
            sizes = [_size_of(self.models)] * PASSES_PER_SPLIT + sizes
        return self._trained(batches, sizes)

    def _trained(self, batches: Sequence[WordBatch], sizes: Sequence[int]) -> WordModels:
        """One pass for each of `sizes`, with that many Gaussians per state."""
        for done, size in enumerate(sizes):
            if size > _size_of(self.models):
                self._before_split = self.models
                self.models = replace(self.models, emissions=_mixtures_of(self.models).split(size))
            self._make_pass(batches, done / len(sizes))
        models = self._with_any_durations(batches)
        for done in range(MMI_PASSES if self.settings.training == "mmi" else 0):
            self.progress("Telling words apart", done / MMI_PASSES)
            models = discriminative.refined(models, batches)
        return models


def _mixtures_of(models: WordModels) -> hmm.GaussianMixtures:
    return cast(hmm.GaussianMixtures, models.emissions)


def _size_of(models: WordModels) -> int:
    return _mixtures_of(models).weights.shape[1]


class CodebookLearner(_Passes):
    def begin(self, batches: Sequence[WordBatch]) -> WordModels:
        self.progress("Fitting codebooks", 0)
        size, seed = self.plan.codebook_size, self.settings.seed
        frames = _word_frames(batches, KMEANS_FRAMES * size, np.random.default_rng(seed))
        new = codebooks.new_quantised if self.settings.kind == "discrete" else codebooks.new_tied
        emissions = new(frames, size, self.plan.n_states, seed)
        encoded = reestimation.encoded(batches, emissions)
        self._start(emissions, encoded, SYMBOL_PRIOR_FRAMES / size)
        return self._trained(encoded, CODEBOOK_PASSES)

    def resume(self, batches: Sequence[WordBatch]) -> WordModels:
        return self._trained(
            reestimation.encoded(batches, cast(Trainable, self.models.emissions)), LAST_PASSES
        )

    def _trained(self, encoded: Sequence[WordBatch], n_passes: int) -> WordModels:
        for done in range(n_passes):
            self._make_pass(encoded, done / n_passes)
        return self._with_any_durations(encoded)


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
        frames = _word_frames(batches, 50_000, self._rng)
        self._network = Network.untrained(frames, self._plan.n_states, self._rng)
        return self._taught(self._aligner.begin(_for_aligner(batches)), batches, 1 - NETWORK_LAST_SHARE)

    def resume(self, batches: Sequence[WordBatch]) -> WordModels:
        return self._taught(self._aligner.resume(_for_aligner(batches)), batches, NETWORK_LAST_SHARE)

    def _taught(self, aligner: WordModels, batches: Sequence[WordBatch], share_of_steps: float) -> WordModels:
        # A take is repeated, or its copies would drown the one real recording.
        repeats = int(np.clip(self._aligner.plan.copies_per_take, 1, HYBRID_COPIES))
        pairs = [
            (features, path)
            for features, path, is_copy in _labelled(aligner, batches)
            for _ in range(1 if is_copy else repeats)
        ]
        if not pairs:
            raise UsageError(TOO_MANY_STATES)
        sequences, states = zip(*pairs, strict=True)
        steps = np.clip(NETWORK_EPOCHS * sum(map(len, states)) / network.BATCH, *NETWORK_STEPS)
        self._network = network.trained(
            self._network, sequences, states, int(steps * share_of_steps), self._rng, self._progress
        )
        return replace(aligner, emissions=self._network)


def _labelled(aligner: WordModels, batches: Sequence[WordBatch]) -> Iterator[tuple[NDArray, NDArray, bool]]:
    """Each sequence's frames and their states. A copy gets those of its take, which no noise has blurred."""
    recorded = [batch.subset(~batch.is_copy) for batch in batches if not batch.is_copy.all()]
    alignments = {
        (batch.word, take): (np.pad(path, 1), start + 1)  # Beyond the take lies silence.
        for batch, paths in zip(recorded, reestimation.aligned(aligner, recorded), strict=True)
        for take, path, start in zip(batch.takes, paths, batch.spans[:, 0], strict=True)
        if len(path)
    }
    for batch in batches:
        for i, features in enumerate(batch.split(batch.features)):
            if found := alignments.get((batch.word, batch.takes[i])):
                path, start = found
                frames = np.arange(len(features)) + start - batch.spans[i, 0]
                yield features, path.take(frames, mode="clip"), batch.is_copy[i]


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


def _word_frames(batches: Sequence[WordBatch], at_most: int, rng: np.random.Generator) -> NDArray:
    """A random sample of the frames within words, and just around them."""
    words = [
        features[max(0, start - 2) : end + 2]
        for batch in batches
        for features, (start, end) in zip(batch.split(batch.features), batch.spans.tolist(), strict=True)
    ]
    share = at_most / sum(map(len, words))
    return np.concatenate([frames[rng.random(len(frames)) < share] for frames in words])
