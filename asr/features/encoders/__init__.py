"""Whisper's encoder, which has heard many voices, and our adapter on it: from samples to vectors.

onnxruntime is imported only when an encoder is loaded, and huggingface_hub only to download.
"""

from asr.features.encoders.adapter import N_DIMENSIONS
from asr.features.encoders.choosing import DEFAULT, ENCODERS, chosen_encoder, encoder_at_hand
from asr.features.encoders.encoder import Encoder, EncoderStream
from asr.features.encoders.encoding import STEP_FRAMES, SYLLABLE_STEPS, Encoding, frames_of_steps

__all__ = [
    "DEFAULT",
    "ENCODERS",
    "N_DIMENSIONS",
    "STEP_FRAMES",
    "SYLLABLE_STEPS",
    "Encoder",
    "EncoderStream",
    "Encoding",
    "chosen_encoder",
    "encoder_at_hand",
    "frames_of_steps",
]
