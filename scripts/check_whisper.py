"""Compare our Whisper frames with those of transformers, which this alone needs, with PyTorch:

python scripts/check_whisper.py
"""

import sys

import numpy as np
import torch
from transformers import WhisperFeatureExtractor, WhisperModel

from asr.audio import read
from asr.corpus.demo import demo_folder
from asr.features.encoders import DEFAULT, chosen_encoder, unit, whisper

LARGEST_MEL_ERROR, LEAST_COSINE = 1e-3, 0.97  # The weights and the activations are rounded to a byte.


def main() -> bool:
    encoder = chosen_encoder(DEFAULT)
    source = encoder.file.repository, encoder.file.revision
    samples = read(next(demo_folder().glob("music/*"))).resampled(whisper.RATE).samples
    samples = np.pad(samples + np.random.default_rng(0).normal(0, 1e-3, len(samples)).astype(np.float32), 800)

    ours = whisper.log_mel(whisper.mel_power(samples)).T
    extractor = WhisperFeatureExtractor.from_pretrained(source[0], revision=source[1])
    theirs = extractor(samples, sampling_rate=whisper.RATE).input_features[0][:, : ours.shape[1]]
    is_strong = theirs > theirs.max() - 0.7  # Our floor is higher, on purpose.
    mel_error = np.abs(ours - theirs)[is_strong].max()

    # Their encoder asks for 30 s, so it is given positions that are cut to length.
    network = WhisperModel.from_pretrained(source[0], revision=source[1]).encoder.eval()
    ours, n_positions = ours[:, : ours.shape[1] // 2 * 2].astype(np.float32), ours.shape[1] // 2
    network.config.max_source_positions = n_positions
    network.embed_positions = torch.nn.Embedding.from_pretrained(network.embed_positions.weight[:n_positions])
    outputs = []
    for layer in encoder.layers:
        network.layers[layer - 1].register_forward_hook(
            lambda _, __, output: outputs.append(output[0].squeeze(0))
        )
    with torch.no_grad():
        network(torch.from_numpy(ours[None]))
    expected = sum(torch.nn.functional.layer_norm(output, output.shape[-1:]) for output in outputs).numpy()
    found = encoder.session("word").run(None, {"log_mel": ours[None]})[0][0]
    cosine = (unit(found - expected.mean(axis=0)) * unit(expected - expected.mean(axis=0))).sum(axis=1).mean()
    print(
        f"Largest error of a log-mel band: {mel_error:.5f}. Mean cosine of the centred frames: {cosine:.4f}"
    )
    return mel_error < LARGEST_MEL_ERROR and cosine > LEAST_COSINE


if __name__ == "__main__":
    sys.exit(not main())
