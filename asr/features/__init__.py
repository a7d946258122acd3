"""Samples to MFCC frames, and to what else is measured of a word.

Others may also import `encoders`, the pretrained networks, and `variation`, which adds noise and rooms.
"""

from asr.features.cepstra import (
    MOST_FEATURES,
    N_CEPSTRA,
    N_FEATURES,
    N_STREAMS,
    USUAL_FEATURES,
    FeatureSet,
    Frames,
    frames_of,
)
from asr.features.extent import (
    FAINTEST_POWER,
    NOWHERE,
    SHORTEST_WORD_FRAMES,
    Span,
    background_of,
    word_extent,
    word_span,
)
from asr.features.sound import Sound
from asr.features.spectrum import FRAME_SECONDS, NARROW, WIDE, mel_power, with_bands
from asr.features.timing import frames_to_keep
from asr.features.voiceprint import Voiceprint, voiceprint_of

__all__ = [
    "FAINTEST_POWER",
    "FRAME_SECONDS",
    "MOST_FEATURES",
    "NARROW",
    "NOWHERE",
    "N_CEPSTRA",
    "N_FEATURES",
    "N_STREAMS",
    "SHORTEST_WORD_FRAMES",
    "USUAL_FEATURES",
    "WIDE",
    "FeatureSet",
    "Frames",
    "Sound",
    "Span",
    "Voiceprint",
    "background_of",
    "frames_of",
    "frames_to_keep",
    "mel_power",
    "voiceprint_of",
    "with_bands",
    "word_extent",
    "word_span",
]
