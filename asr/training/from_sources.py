"""From a user's folders and manifests to a model of words or of sentences."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from asr.acoustic import Model
from asr.corpus import word_key
from asr.language.lexicon import read_lexicon
from asr.support.files import FilePath
from asr.support.progress import Progress
from asr.training.adding import add, check_can_add
from asr.training.advice import advise, warn_of
from asr.training.fitting import check_settings, fit, fit_sentences
from asr.training.settings import Settings
from asr.training.takes import Take
from asr.training.training_set import TrainingSet


def model_of_words(training_set: TrainingSet, settings: Settings, progress: Progress) -> Model:
    model, trials = fit(training_set, settings, progress)
    warn_of(advise(model, training_set, trials))
    return model


def model_with_more_words(
    model: Model, find: Callable[[], TrainingSet], may_replace: bool, progress: Progress
) -> Model:
    check_can_add(model)
    training_set = find()
    model = add(model, training_set, may_replace, progress)
    warn_of(advise(model, replace(training_set, takes=_spelled_as_in(model, training_set.takes)), trials=()))
    return model


def _spelled_as_in(model: Model, takes: Sequence[Take]) -> list[Take]:
    spellings = {word_key(word): word for word in model.words}
    return [replace(take, word=spellings[word_key(take.word)]) for take in takes]


def model_of_sentences(
    find: Callable[[], TrainingSet],
    settings: Settings,
    lexicon: FilePath | None,
    encoding: str | None,
    progress: Progress,
) -> Model:
    """The settings and the lexicon are checked first, since reading the takes is slow."""
    check_settings(settings, has_lexicon=lexicon is not None)
    phones = None if lexicon is None else read_lexicon(lexicon, encoding=encoding)
    return fit_sentences(find(), settings, phones, progress)
