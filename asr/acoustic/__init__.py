"""What a trained model is: its words, states and emissions, and its file. It neither learns nor searches."""

from asr.acoustic import model_file
from asr.acoustic.codebooks import Quantised, split_streams
from asr.acoustic.encoder_states import EncoderStates
from asr.acoustic.model import Calibration, Model, Summary
from asr.acoustic.network import Network, activations_of
from asr.acoustic.phones import PhoneModels
from asr.acoustic.voiceprints import Voiceprints
from asr.acoustic.word_models import (
    N_SILENCES,
    SILENCE_STAYS,
    WordModels,
    side_by_side,
    with_one_silence,
)

__all__ = [
    "N_SILENCES",
    "SILENCE_STAYS",
    "Calibration",
    "EncoderStates",
    "Model",
    "Network",
    "PhoneModels",
    "Quantised",
    "Summary",
    "Voiceprints",
    "WordModels",
    "activations_of",
    "model_file",
    "side_by_side",
    "split_streams",
    "with_one_silence",
]
