"""A model and frames to words: one word, a stream of them or a string, and the confidence in each.

Strings need the grammar machinery, so callers import `transcription` only when they use it.
"""

from asr.decoding.commands import word_listener
from asr.decoding.confidence import log_odds, threshold_of
from asr.decoding.doubts import doubt_of
from asr.decoding.listening import (
    FAINT_DB,
    Segmenter,
    UtteranceListener,
    next_word,
    warm_up,
    warm_up_spotting,
)
from asr.decoding.matching import Match, match_spectra
from asr.decoding.recognition import recognize_spectra, result_of
from asr.decoding.results import Alternative, Heard, Result, Transcript
from asr.decoding.scores import state_scores
from asr.decoding.search import Search
from asr.decoding.spotting import Spotter
from asr.decoding.streams import AfterWakeWord, Listener, heard_by

__all__ = [
    "FAINT_DB",
    "AfterWakeWord",
    "Alternative",
    "Heard",
    "Listener",
    "Match",
    "Result",
    "Search",
    "Segmenter",
    "Spotter",
    "Transcript",
    "UtteranceListener",
    "doubt_of",
    "heard_by",
    "log_odds",
    "match_spectra",
    "next_word",
    "recognize_spectra",
    "result_of",
    "state_scores",
    "threshold_of",
    "warm_up",
    "warm_up_spotting",
    "word_listener",
]
