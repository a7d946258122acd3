"""Beginning a model without some of the takes, and trying it on them."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from asr.acoustic import Model, WordModels
from asr.corpus import cross_validation_folds
from asr.decoding import Verdict, judge_clip
from asr.errors import CorpusError, UsageError
from asr.support.parallel import in_parallel
from asr.support.progress import Progress
from asr.training.batches import WordBatch
from asr.training.learners import TOO_MANY_STATES, Learner
from asr.training.takes import Take
from asr.training.training_set import TrainingSet

N_FOLDS = 5
ENOUGH_HELD_OUT = 120  # Takes. Further folds are trained until this many have been tried.
FEWEST_TRIALS = 40  # Of a fold. A trial's cost grows with the words, so more words get fewer,
LARGE_VOCABULARY = 100  # from this many on.
# The batches of a beginning are copied in memory, so a very large set gives only a share of its takes.
MOST_TO_BEGIN, ENOUGH_PER_WORD = 5_000, 100

Assembler = Callable[[WordModels, Collection[Take]], Model]
"""Makes a whole model around MFCC word models, leaving the given takes out of its other parts."""


@dataclass(frozen=True)
class Trial:
    take: Take
    word: int
    """The right answer."""
    verdict: Verdict
    held_out: bool
    """With one take per word nothing can be, and the model is tried on what it has heard."""

    @property
    def right(self) -> bool:
        return self.verdict.text == self.verdict.model.words[self.word]


def begin_and_try(
    learner: Learner,
    batches: Sequence[WordBatch],
    training_set: TrainingSet,
    assemble: Assembler,
    most_trials: int,
    seed: int,
    progress: Progress,
) -> list[Trial]:
    rng, by_word = np.random.default_rng(seed), training_set.by_word()
    n_tried = max(FEWEST_TRIALS, most_trials * LARGE_VOCABULARY // max(len(by_word), LARGE_VOCABULARY))
    trials: list[Trial] = []
    n_held_out = 0
    for held_out in _folds(training_set.takes, seed):
        word_models = learner.begin(_to_begin_with(batches, list(by_word.values()), set(held_out)))
        progress("Trying it on takes that it has not heard", min(n_held_out / ENOUGH_HELD_OUT, 1))
        candidates = [take for take in held_out or training_set.takes if take.has_audio]
        tried = [candidates[index] for index in rng.permutation(len(candidates))[:n_tried]]
        trials += try_takes(assemble(word_models, set(held_out)), tried, bool(held_out))
        n_held_out += len(held_out)
        if n_held_out >= ENOUGH_HELD_OUT:
            break
    if not trials:
        raise UsageError(TOO_MANY_STATES)
    return trials


def try_takes(model: Model, takes: Sequence[Take], held_out: bool) -> list[Trial]:
    verdicts = in_parallel(lambda take: judge_clip(model, take.sound), takes)
    return [
        Trial(take, model.words.index(take.word), verdict, held_out)
        for take, verdict in zip(takes, verdicts, strict=True)
        if verdict
    ]


def _folds(takes: Sequence[Take], seed: int) -> list[list[Take]]:
    try:
        tests = cross_validation_folds(takes, N_FOLDS, seed).tests
    except CorpusError:
        return [[]]
    return [[takes[index] for index in fold] for fold in tests]


def _to_begin_with(
    batches: Sequence[WordBatch], by_word: Sequence[Sequence[Take]], held_out: set[Take]
) -> list[WordBatch]:
    most = max(MOST_TO_BEGIN / len(by_word), ENOUGH_PER_WORD)
    allowed = [np.array([take not in held_out for take in takes]) for takes in by_word]
    for flags in allowed:
        stride = math.ceil(flags.sum() / most)
        flags &= (flags.cumsum() - 1) % stride == 0
    masks = [allowed[batch.word][batch.takes] for batch in batches]
    return [batch.subset(mask) for batch, mask in zip(batches, masks, strict=True) if mask.any()]
