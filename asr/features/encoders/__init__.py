"""Pretrained networks that have heard many voices. Each turns the samples of a word into vectors.

onnxruntime is imported only when the first vector is needed, and huggingface_hub only to download.
"""

from asr.features.encoders.choosing import DEFAULT, ENCODERS, chosen_encoder
from asr.features.encoders.interface import Encoder, Encoding, Excerpt
from asr.features.encoders.reference import stretched, unit

__all__ = ["DEFAULT", "ENCODERS", "Encoder", "Encoding", "Excerpt", "chosen_encoder", "stretched", "unit"]
