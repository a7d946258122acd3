"""Samples to MFCC frames, and the noise and rooms that training adds."""

from asr.features.cepstra import N_FEATURES, N_STREAMS, Frames, frames_of
from asr.features.spectrum import FRAME_SECONDS, NARROW, WIDE, mel_power, with_bands

__all__ = [
    "FRAME_SECONDS",
    "NARROW",
    "N_FEATURES",
    "N_STREAMS",
    "WIDE",
    "Frames",
    "frames_of",
    "mel_power",
    "with_bands",
]
