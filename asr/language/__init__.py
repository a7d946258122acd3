"""Grammars, n-gram models and transcripts to word graphs; timed words to label files."""

from asr.language.grammar import read_grammar
from asr.language.graph import UNFINISHED, Arc, WordGraph, any_word, word_loop, word_sequence
from asr.language.labels import LabelFormat, format_labels
from asr.language.language_model import Smoothing, read_language_model, read_sentences
from asr.language.ngram import NgramModel
from asr.language.vocabulary import split_words

__all__ = [
    "UNFINISHED",
    "Arc",
    "LabelFormat",
    "NgramModel",
    "Smoothing",
    "WordGraph",
    "any_word",
    "format_labels",
    "read_grammar",
    "read_language_model",
    "read_sentences",
    "split_words",
    "word_loop",
    "word_sequence",
]
