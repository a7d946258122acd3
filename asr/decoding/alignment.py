"""The times of the words and phones of a known text."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from asr.acoustic import Model
from asr.acoustic.phones import PARTS, PhoneModels
from asr.decoding.judge import Criteria, verdict_on
from asr.decoding.results import Heard, Times
from asr.decoding.search.graph import GraphSearch
from asr.decoding.search.weights import Search
from asr.errors import AudioError
from asr.features import Sound, Span


@dataclass(frozen=True)
class Alignment:
    words: tuple[Heard, ...]
    phones: tuple[Heard, ...]
    """Empty unless the model has a lexicon. A phone has the confidence of its word."""


def align(model: Model, sound: Sound, text: str) -> Alignment:
    search = GraphSearch.of(model, Search(), text=text)
    path, models = search.best_path(sound.power), search.model.word_models
    hypothesis = search.hypothesis_along(path, sound)
    verdict = verdict_on(search.model, hypothesis, Criteria(threshold=0)) if hypothesis else None
    if verdict is None:
        raise AudioError("the audio is silent, or too short for the text")
    reading, steps = search.spliced.read(path), search.spliced.steps[search.spliced.states_by_frame(path)]
    words, phones = [], []
    for judged, word, (start, end) in zip(verdict.words, reading.words, reading.spans, strict=True):
        heard = Heard(judged.word, judged.confidence, *Times.of(Span(start, end), 0, sound.n_frames))
        words.append(heard)
        if isinstance(models, PhoneModels):
            names = [models.tree.phones[phone] for way in models.pronunciations[word] for phone in way.phones]
            positions = steps[start:end] // PARTS
            for first, after in pairwise(
                [*np.flatnonzero(np.diff(positions, prepend=-1)).tolist(), end - start]
            ):
                times = Times.of(Span(start + first, start + after), 0, sound.n_frames)
                phones.append(Heard(names[positions[first]], heard.confidence, *times))
    return Alignment(tuple(words), tuple(phones))
