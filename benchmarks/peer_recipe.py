"""What a careful user would write with librosa and hmmlearn: `peer_recipe.py MANIFEST` trains on it."""

import csv
import sys
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import librosa
import numpy as np
from hmmlearn.hmm import GMMHMM
from numpy.typing import NDArray

STATES, MIXTURES, PASSES = 8, 4, 10


def mfcc(samples: NDArray, rate: int) -> NDArray:
    window = {"n_fft": rate * 32 // 1000, "win_length": rate // 40, "hop_length": rate // 100}
    cepstra = librosa.feature.mfcc(y=samples, sr=rate, n_mfcc=13, n_mels=26, **window)
    deltas = [librosa.feature.delta(cepstra, width=7, order=order, mode="nearest") for order in (1, 2)]
    return np.vstack([cepstra, *deltas]).T


def left_to_right() -> tuple[NDArray, NDArray]:
    transition = 0.7 * np.eye(STATES) + 0.3 * np.eye(STATES, k=1)
    transition[-1, -1] = 1
    return np.eye(STATES)[0], transition


def even_start(sequences: Sequence[NDArray]) -> tuple[NDArray, NDArray, NDArray]:
    """Weights, means and variances from cutting every sequence into equal parts."""
    parts = [np.vstack(part) for part in zip(*(np.array_split(s, STATES) for s in sequences), strict=True)]
    variances = np.array([np.tile(part.var(axis=0) + 1e-3, (MIXTURES, 1)) for part in parts])
    nudges = 0.2 * np.random.default_rng(0).normal(size=variances.shape) * np.sqrt(variances)
    means = np.array([part.mean(axis=0) for part in parts])[:, None] + nudges
    return np.full((STATES, MIXTURES), 1 / MIXTURES), means, variances


def word_model(sequences: Sequence[NDArray], implementation: str = "log") -> GMMHMM:
    model = GMMHMM(STATES, MIXTURES, n_iter=PASSES, init_params="", implementation=implementation)
    model.startprob_, model.transmat_ = left_to_right()
    model.weights_, model.means_, model.covars_ = even_start(sequences)
    return model


def train(manifest: Path) -> dict[str, GMMHMM]:
    by_word = defaultdict(list)
    with manifest.open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            samples, rate = librosa.load(row["path"], sr=None)
            by_word[row["word"]].append(mfcc(samples, int(rate)))
    return {word: word_model(own).fit(np.vstack(own), list(map(len, own))) for word, own in by_word.items()}


if __name__ == "__main__":
    train(Path(sys.argv[1]))
