"""Teach a computer your own spoken words, from a few recordings, with hidden Markov models.

recognizer = asr.train("recordings/kitchen")
recognizer.recognize("clip.m4a").word
"""

from importlib import import_module
from typing import TYPE_CHECKING

from asr.errors import AudioError, CorpusError, Error, LanguageError, ModelError, UsageError
from asr.support.privacy import turn_off_telemetry

if TYPE_CHECKING:
    from asr import hmm
    from asr.decoding import Alternative, Heard, Result, Transcript
    from asr.evaluation.classifier import WordClassifier
    from asr.recognizer import Recognizer, load, train

turn_off_telemetry()

__all__ = [
    "Alternative",
    "AudioError",
    "CorpusError",
    "Error",
    "Heard",
    "LanguageError",
    "ModelError",
    "Recognizer",
    "Result",
    "Transcript",
    "UsageError",
    "WordClassifier",
    "hmm",
    "load",
    "train",
]

# Imported on first use, so that `asr --help` needs no numba and recognition needs no training code.
_HOMES = {
    **dict.fromkeys(("Recognizer", "load", "train"), "asr.recognizer"),
    **dict.fromkeys(("Alternative", "Heard", "Result", "Transcript"), "asr.decoding"),
    "WordClassifier": "asr.evaluation.classifier",
}


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of these.

    def __getattr__(name: str) -> object:
        if name == "hmm":
            return import_module("asr.hmm")
        if name not in _HOMES:
            raise AttributeError(f"module 'asr' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)
