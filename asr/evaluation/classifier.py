"""The recogniser as a scikit-learn classifier."""

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from asr.audio import Audio, from_array, read
from asr.errors import CorpusError, UsageError
from asr.recognizer import Recognizer
from asr.support.files import FilePath
from asr.support.wording import count, some
from asr.training import Settings, Take, TrainingSet, fit

logger = logging.getLogger(__name__)

Clips = Iterable[FilePath | ArrayLike]


class WordClassifier(ClassifierMixin, BaseEstimator):
    """X holds paths, or arrays of samples at `sample_rate`. The other parameters are those of `asr.train`.

    It always names one of its classes; to reject other sounds, use `asr.train`.
    """

    __module__ = "asr"  # A pickle names only public classes, and holds the model file.
    cepstra, deltas, skips = Settings.cepstra, Settings.deltas, Settings.skips  # Older pickles lack these.

    def __init__(
        self,
        kind: str = "continuous",
        *,
        training: str = "baum-welch",
        states: int | None = None,
        mixtures: int | None = None,
        codebook_size: int | None = None,
        durations: bool = False,
        seed: int = 0,
        sample_rate: float | None = None,
        pretrained: bool | None = None,
        cepstra: int = 13,
        deltas: int = 2,
        skips: bool = True,
    ) -> None:
        self.kind = kind
        self.training = training
        self.states = states
        self.mixtures = mixtures
        self.codebook_size = codebook_size
        self.durations = durations
        self.seed = seed
        self.sample_rate = sample_rate
        self.pretrained = pretrained
        self.cepstra = cepstra
        self.deltas = deltas
        self.skips = skips

    def fit(self, X: Clips, y: Iterable[Any]) -> Self:
        settings = Settings(**{k: value for k, value in self.get_params().items() if k != "sample_rate"})
        clips, labels = list(self._read(X)), list(y)
        if not clips or len(clips) != len(labels):
            given = f"{count(len(clips), 'clip')} and {count(len(labels), 'label')}"
            raise UsageError(f"give clips, with a label for each, not {given}")
        classes = _classes(labels)
        word_of = {label: str(index) for index, label in enumerate(classes)}
        takes = []
        for (name, audio), label in zip(clips, labels, strict=True):
            take = Take.of(audio, word_of[label], None, name)
            if take.fault:
                logger.warning(f"skipped {name}: the take is {take.fault}")
            else:
                takes.append(take)
        usable = {take.word for take in takes}
        if lost := [label for label, word in word_of.items() if word not in usable]:
            raise CorpusError(f"no usable take is left of {some(lost, 8)}")
        self._recognizer = Recognizer(fit(TrainingSet(takes), settings).model)
        self.classes_ = classes
        return self

    def predict_proba(self, X: Clips) -> NDArray:
        """Shape (clips, classes). For a silent clip, all classes are equally likely."""
        check_is_fitted(self)
        rows = []
        for name, audio in self._read(X):
            alternatives = self._recognizer.recognize(audio.samples, audio.sample_rate).alternatives
            if not alternatives:
                logger.warning(f"{name} holds no word, so its class is a guess")
            row = np.full(len(self.classes_), 0 if alternatives else 1 / len(self.classes_), float)
            row[[int(a.word) for a in alternatives]] = [a.probability for a in alternatives]
            rows.append(row)
        return np.reshape(rows, (-1, len(self.classes_)))

    def predict(self, X: Clips) -> NDArray:
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def _read(self, X: Any) -> Iterator[tuple[str, Audio]]:
        if isinstance(X, str | os.PathLike):
            raise UsageError("X is a list of clips, not one path")
        if hasattr(X, "columns"):  # Iterating over a data frame would give its titles.
            X = np.asarray(X)
        for index, clip in enumerate(X):
            if np.shape(clip) == (1,):  # A row of a table with one column.
                clip = clip[0]
            if isinstance(clip, str | os.PathLike):
                yield str(clip), read(clip)
            elif self.sample_rate is None:
                raise UsageError("arrays of samples need WordClassifier(sample_rate=...)")
            else:
                yield f"clip {index}", from_array(clip, self.sample_rate)


def _classes(labels: list[Any]) -> NDArray:
    """Sorted if they can be, as scikit-learn's metrics expect, and never converted to another type."""
    try:
        distinct = list(dict.fromkeys(labels))
    except TypeError:
        raise UsageError("y needs one label for each clip, not a row of them") from None
    with suppress(TypeError):
        distinct = sorted(distinct)
    if len(set(map(type, distinct))) == 1 and np.isscalar(distinct[0]):
        return np.array(distinct)
    return np.fromiter(distinct, object)
