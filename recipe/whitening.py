"""The last step of an adapter: a partial whitening, by the spread of its own vectors over speech."""

from pathlib import Path

import numpy as np
import work
from examples import FILES, LEVELS

from asr.features.encoders.adapter import N_DIMENSIONS, Adapter

EXPONENT = -0.4  # Of the variances. Whole whitening, at -0.5, would blow up what the adapter can only guess.
N_FILES = 4


def add_whitening(path: Path, encoder: str) -> None:
    with np.load(path) as file:
        arrays = dict(file)
    np.savez_compressed(path, **arrays | {"whitening": np.eye(N_DIMENSIONS)})
    adapter, (mean, deviation), vectors = Adapter.read(path), work.kept("standards")[encoder], []
    for examples in map(work.kept, FILES["first"][:N_FILES]):
        features = examples.features[encoder] * (deviation / LEVELS) + mean
        vectors.append(adapter(features.astype(np.float32))[0][examples.foreground])
    speech = np.concatenate(vectors)
    variances, axes = np.linalg.eigh(speech.T @ speech)
    whitening = axes * (variances / variances.mean()) ** EXPONENT @ axes.T
    np.savez_compressed(path, **arrays | {"whitening": whitening.astype(np.float16)})
