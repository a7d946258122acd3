"""Clips to a model: takes and their copies, re-estimation, calibration, adaptation and advice."""

from asr.training.adaptation import adapt, with_speaker_transform
from asr.training.advice import Advice, advise, warn_of
from asr.training.codebooks import new_quantised
from asr.training.fitting import check_settings, fit, fit_sentences
from asr.training.settings import Settings
from asr.training.takes import Take, fingerprint_of, read_takes, usable_takes
from asr.training.training_set import TrainingSet, find_training_set, read_training_set

__all__ = [
    "Advice",
    "Settings",
    "Take",
    "TrainingSet",
    "adapt",
    "advise",
    "check_settings",
    "find_training_set",
    "fingerprint_of",
    "fit",
    "fit_sentences",
    "new_quantised",
    "read_takes",
    "read_training_set",
    "usable_takes",
    "warn_of",
    "with_speaker_transform",
]
