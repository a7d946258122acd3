"""Folders and manifests to labelled clips, and new takes to folders."""

from asr.corpus.clips import Clip, Corpus
from asr.corpus.sources import find_clips
from asr.corpus.spelling import normalize_word, word_key
from asr.corpus.splits import Folds, cross_validation_folds
from asr.corpus.store import TakeStore

__all__ = [
    "Clip",
    "Corpus",
    "Folds",
    "TakeStore",
    "cross_validation_folds",
    "find_clips",
    "normalize_word",
    "word_key",
]
