"""Folders and manifests to labelled clips."""

from asr.corpus.clips import Clip, Corpus
from asr.corpus.sources import find_clips
from asr.corpus.spelling import normalize_word, word_key
from asr.corpus.splits import Folds, cross_validation_folds

__all__ = [
    "Clip",
    "Corpus",
    "Folds",
    "cross_validation_folds",
    "find_clips",
    "normalize_word",
    "word_key",
]
