"""How each kind of model is fitted: `begin` from nothing, then `resume` with more examples."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import cast

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.features import N_FEATURES
from asr.hmm.emissions import Trainable
from asr.hmm.inference import best_path_counts, expected_counts
from asr.progress import Progress
from asr.words import codebooks, discriminative, network, network_training, reestimation
from asr.words.examples import Examples
from asr.words.plan import FEWEST_MIXTURES, HYBRID_COPIES, Plan
from asr.words.settings import Settings
from asr.words.word_models import N_SILENCES, WordModels

FIRST_PASSES, PASSES_PER_SPLIT, CODEBOOK_PASSES = 3, 2, 4  # To begin.
LAST_PASSES, MMI_PASSES = 3, 4
VARIANCE_PRIOR_FRAMES = 30  # With one frame's worth, three takes leave variances far too small.
SYMBOL_PRIOR_FRAMES = 2.0  # Spread over the whole codebook.
KMEANS_FRAMES = 100  # Per codeword.
NETWORK_EPOCHS, NETWORK_STEPS = 4, (200, 6_000)
NETWORK_LAST_SHARE = 0.4  # Of the steps, kept for when the held-out takes have joined.


class Learner(ABC):
    """Baum-Welch or Viterbi training. Subclasses say where it starts and what follows it."""

    def __init__(self, settings: Settings, plan: Plan, progress: Progress) -> None:
        self.settings, self.plan, self.progress = settings, plan, progress
        self.n_states = N_SILENCES + int(plan.sizes.sum())
        self.rng = np.random.default_rng(settings.seed)
        self.curve: list[float] = []
        """The log-likelihood per frame before each pass since `begin`."""

    def begin(self, examples: Examples) -> WordModels:
        self.curve = []
        emissions = self._untrained(examples)
        self._models = WordModels(self.plan.sizes, np.full(self.n_states, 0.7), emissions)
        data = reestimation.encoded(self._for_passes(examples), emissions)
        self._update(reestimation.gather_evenly(self._models, data))
        self._make_passes(data, self._schedule())
        return self._finished(examples)

    def resume(self, examples: Examples) -> WordModels:
        data = reestimation.encoded(self._for_passes(examples), cast(Trainable, self._models.emissions))
        self._make_passes(data, self._step_back() + self._schedule()[-1:] * LAST_PASSES)
        return self._finished(examples)

    def _make_passes(self, data: Examples, sizes: Sequence[int]) -> None:
        count = best_path_counts if self.settings.training == "viterbi" else expected_counts
        n_frames = sum(len(example.features) for own in data for example in own)
        for done, size in enumerate(sizes):
            self.progress("Training", done / len(sizes))
            self._grow(size)
            totals = reestimation.gather(self._models, data, count)
            self.curve.append(totals.log_likelihood / n_frames)
            self._update(totals)

    def _update(self, totals: reestimation.Totals) -> None:
        # A take's copies repeat its frames, so the prior is repeated as often.
        repeats = 1 + self._copies_per_take()
        self._models = reestimation.updated(self._models, totals, self._prior_frames() * repeats)

    def _finished(self, examples: Examples) -> WordModels:
        if not self.settings.durations:
            return self._models
        paths = chain.from_iterable(reestimation.aligned(self._models, self._for_passes(examples)))
        return reestimation.with_durations(self._models, paths)

    def _for_passes(self, examples: Examples) -> Examples:
        return examples

    def _copies_per_take(self) -> float:
        return self.plan.copies_per_take

    def _grow(self, size: int) -> None:  # noqa: B027
        """Only mixtures grow."""

    def _step_back(self) -> list[int]:
        """Undo what should be learnt again from all the examples, and return the passes that this needs."""
        return []

    @abstractmethod
    def _untrained(self, examples: Examples) -> Trainable: ...

    @abstractmethod
    def _schedule(self) -> list[int]:
        """The model's size in each pass."""

    @abstractmethod
    def _prior_frames(self) -> float: ...


class MixtureLearner(Learner):
    def _untrained(self, examples: Examples) -> Trainable:
        ones = np.ones((self.n_states, 1, N_FEATURES), np.float32)
        return hmm.GaussianMixtures(ones[..., 0], ones, ones)

    def _schedule(self) -> list[int]:
        sizes = [1] * FIRST_PASSES
        while sizes[-1] < self.plan.mixtures:
            sizes += [min(2 * sizes[-1], self.plan.mixtures)] * PASSES_PER_SPLIT
        return sizes

    def _grow(self, size: int) -> None:
        mixtures = cast(hmm.GaussianMixtures, self._models.emissions)
        if size > mixtures.weights.shape[1]:
            self._before_split = self._models, mixtures.weights.shape[1]
            self._models = replace(self._models, emissions=mixtures.split(size))

    def _step_back(self) -> list[int]:
        """The last split tells voices apart, so it is made again once the held-out voices have joined."""
        if self.plan.mixtures <= FEWEST_MIXTURES:
            return []
        self._models, size = self._before_split
        return [size] * PASSES_PER_SPLIT

    def _prior_frames(self) -> float:
        return VARIANCE_PRIOR_FRAMES

    def _finished(self, examples: Examples) -> WordModels:
        models = super()._finished(examples)
        for done in range(MMI_PASSES if self.settings.training == "mmi" else 0):
            self.progress("Telling words apart", done / MMI_PASSES)
            models = discriminative.refined(models, examples)
        return models


class CodebookLearner(Learner):
    def _untrained(self, examples: Examples) -> Trainable:
        self.progress("Fitting codebooks", 0)
        size = self.plan.codebook_size
        new = codebooks.new_quantised if self.settings.kind == "discrete" else codebooks.new_tied
        return new(
            _word_frames(examples, KMEANS_FRAMES * size, self.rng),
            size,
            self.n_states,
            self.settings.seed,
        )

    def _schedule(self) -> list[int]:
        return [self.plan.codebook_size] * CODEBOOK_PASSES

    def _prior_frames(self) -> float:
        return SYMBOL_PRIOR_FRAMES / self.plan.codebook_size


class HybridLearner(MixtureLearner):
    """The mixtures only align the examples; a network then learns each frame's state."""

    def begin(self, examples: Examples) -> WordModels:
        self._network = network.Network.untrained(
            _word_frames(examples, 50_000, self.rng), self.n_states, self.rng
        )
        self._share_of_steps = 1 - NETWORK_LAST_SHARE
        return super().begin(examples)

    def resume(self, examples: Examples) -> WordModels:
        self._share_of_steps = NETWORK_LAST_SHARE
        return super().resume(examples)

    def _for_passes(self, examples: Examples) -> Examples:
        """The takes as recorded, and about as many copies as any other kind gets."""
        return [own[: len(own) // (HYBRID_COPIES - 1) + 1] for own in examples]

    def _copies_per_take(self) -> float:
        return self.plan.copies_per_take / HYBRID_COPIES

    def _finished(self, examples: Examples) -> WordModels:
        paths = chain.from_iterable(reestimation.aligned(self._models, examples))
        pairs: list[tuple[NDArray, NDArray]] = []
        seen = set()
        for example, path in zip(chain.from_iterable(examples), paths, strict=True):
            # A take comes before its copies. It is repeated, or they would drown the one real recording.
            repeats = 1 if example.take in seen else int(np.clip(self._copies_per_take(), 1, HYBRID_COPIES))
            pairs += [(example.features, path)] * repeats if len(path) else []
            seen.add(example.take)
        sequences, states = zip(*pairs, strict=True)
        steps = np.clip(NETWORK_EPOCHS * sum(map(len, states)) / network_training.BATCH, *NETWORK_STEPS)
        self._network = network_training.trained(
            self._network, sequences, states, int(steps * self._share_of_steps), self.rng, self.progress
        )
        return replace(super()._finished(examples), emissions=self._network)


LEARNERS: dict[str, type[Learner]] = {
    "continuous": MixtureLearner,
    "discrete": CodebookLearner,
    "semi-continuous": CodebookLearner,
    "hybrid": HybridLearner,
}


def _word_frames(examples: Examples, at_most: int, rng: np.random.Generator) -> NDArray:
    """A random sample of the frames within words, and just around them."""
    spans = [e.features[max(0, e.start - 2) : e.end + 2] for own in examples for e in own]
    share = at_most / sum(map(len, spans))
    return np.concatenate([span[rng.random(len(span)) < share] for span in spans])
