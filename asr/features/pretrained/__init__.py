"""The second stream: fine mel power to the vectors of a network that has heard many voices.

onnxruntime is imported only when the first vector is needed.
"""

from asr.features.pretrained.copies import backward_talk, fine_copies, in_surroundings
from asr.features.pretrained.network import N_DIMENSIONS
from asr.features.pretrained.reference import N_OUTLINE_POINTS, outline_of, reference, stretched, unit
from asr.features.pretrained.running import RunningEmbedder, vectors_following, word_followed_by
from asr.features.pretrained.weights import SHA256, read_weights
from asr.features.pretrained.words import Excerpt, embed_word, power_of, raw_vectors, trimmed

__all__ = [
    "N_DIMENSIONS",
    "N_OUTLINE_POINTS",
    "SHA256",
    "Excerpt",
    "RunningEmbedder",
    "backward_talk",
    "embed_word",
    "fine_copies",
    "in_surroundings",
    "outline_of",
    "power_of",
    "raw_vectors",
    "read_weights",
    "reference",
    "stretched",
    "trimmed",
    "unit",
    "vectors_following",
    "word_followed_by",
]
