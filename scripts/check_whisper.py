"""Compare our Whisper frames with those of transformers, which this alone needs, with PyTorch:

python scripts/check_whisper.py

Theirs come from a whole window of 30 s. Ours hear only the word, and the remembered context.
"""

import sys

import numpy as np
import torch
from transformers import WhisperFeatureExtractor, WhisperModel

from asr.acoustic.encoder_states import unit
from asr.audio import read
from asr.corpus.demo import demo_folder
from asr.features.encoders import DEFAULT, chosen_encoder
from asr.features.encoders.log_mel import HOP, RATE, level_of, log_mel, mel_power
from asr.features.encoders.whisper import FIRST_POSITION, FRAMES_PER_POSITION, N_POSITIONS, with_edges

LARGEST_MEL_ERROR, LEAST_COSINE = 1e-3, 0.9


def main() -> bool:
    encoder = chosen_encoder(DEFAULT)
    name, revision = encoder.weights.file.repository, encoder.weights.file.revision
    word = np.pad(read(next(demo_folder().glob("stop/*"))).resampled(RATE).samples, 2_000)
    first, n_frames = FIRST_POSITION * FRAMES_PER_POSITION, len(word) // HOP // 2 * 2
    window = np.pad(word, (first * HOP, (N_POSITIONS * FRAMES_PER_POSITION - first) * HOP - len(word)))
    power = mel_power(window)
    frames = log_mel(power, level_of(power))

    extractor = WhisperFeatureExtractor.from_pretrained(name, revision=revision)
    theirs = extractor(window, sampling_rate=RATE).input_features[0].T
    is_strong = theirs > theirs.max() - 0.7  # Our level and our floor differ, on purpose.
    mel_error = np.ptp((frames - theirs)[is_strong])

    network = WhisperModel.from_pretrained(name, revision=revision).encoder.eval()
    with torch.no_grad():
        layers = network(torch.from_numpy(frames.T[None].copy()), output_hidden_states=True).hidden_states
    expected = layers[encoder.weights.n_layers][0, FIRST_POSITION:][: n_frames // 2]
    expected = torch.nn.functional.layer_norm(expected, expected.shape[-1:]).numpy()
    found = encoder.whisper.run(with_edges(frames[first:][:n_frames]))[0][:, -expected.shape[1] :]
    cosine = (unit(found - expected.mean(axis=0)) * unit(expected - expected.mean(axis=0))).sum(axis=1).mean()
    print(
        f"Largest error of a log-mel band: {mel_error:.5f}. Mean cosine of the centred frames: {cosine:.4f}"
    )
    return mel_error < LARGEST_MEL_ERROR and cosine > LEAST_COSINE


if __name__ == "__main__":
    sys.exit(not main())
