"""Stage 2: the vectors that the adapters learn to give, from Whisper base's fifth layer on clean speech.

They are whitened by the differences between different speakers' aligned takes of one word, cut to the
directions in which speech then varies most, and scaled to unit length.

`space.npz` pins that projection, since every stored model lies in it. Found afresh, it is the same only up to
a rotation, because the signs of eigenvectors differ between machines. Delete it only for a new format.
"""

from collections import defaultdict
from pathlib import Path

import numpy as np
import work
from librosa.sequence import dtw
from material import LEFT_OUT, SPEECH, TARGETS_PER_FILE, WORDS, Piece, Target, pieces_of, target_files
from numpy.random import Generator
from numpy.typing import NDArray
from scenes import EDGE, STEP
from scipy.ndimage import binary_closing, binary_dilation

from asr.features.encoders import DEFAULT, ENCODERS, N_DIMENSIONS
from asr.features.encoders.log_mel import level_of, log_mel, mel_power
from asr.features.encoders.whisper import FIRST_POSITION, with_edges

SPACE = Path(__file__).with_name("space.npz")
WIDTH = 512
PIECES_PER_SOURCE = 1_200
SHRINKAGE = 0.25  # Of the mean variance, so that directions which these voices never move are not blown up.
SPEECH_SHARE = 1e-3  # Of the level, in some band: a soft hiss is speech too.


def layer_and_speech(piece: Piece, rng: Generator) -> tuple[NDArray, NDArray]:
    """A row for the 40 ms around each twentieth millisecond. The start varies, so as not to count."""
    edge = EDGE // 3 * 2
    power = mel_power(np.pad(piece.samples, (edge, edge + -len(piece.packed) % STEP)))
    level, first = level_of(power), FIRST_POSITION + int(rng.integers(20))
    layer = ENCODERS[DEFAULT].whisper.run(with_edges(log_mel(power, level)), first)[0][:, -WIDTH:]
    is_loud = power[:, 2:].sum(axis=1).reshape(-1, 2).mean(axis=1) > SPEECH_SHARE * level
    is_speech = binary_dilation(binary_closing(is_loud, np.ones(7)), [0, 1, 1])
    rows = 2 * edge // STEP + np.arange(2 * len(piece.packed) // STEP + 1)
    return (layer[rows - 1] + layer[rows]) / 2, is_speech[rows]


def covariances(source: str) -> tuple[NDArray, NDArray | None]:
    """Some of the source's vectors, and their covariance between speakers if its words are known."""
    rng, pieces = np.random.default_rng(0), pieces_of(source)
    if source not in (*WORDS, *LEFT_OUT):
        chosen = rng.choice(len(pieces), PIECES_PER_SOURCE // 3, replace=False)
        return np.concatenate([layer_and_speech(pieces[n], rng)[0][::2] for n in chosen]), None
    by_word = defaultdict(list)
    stride = 1 if source in WORDS else len(pieces) // PIECES_PER_SOURCE
    for piece in pieces[::stride][: PIECES_PER_SOURCE * (1 + (source not in WORDS))]:
        by_word[piece.word].append((piece.speaker, layer_and_speech(piece, rng)[0][::2]))
    vectors, differences = np.concatenate([take for own in by_word.values() for _, take in own]), []
    mean, scale = vectors.mean(axis=0), vectors.std(axis=0)
    for own in by_word.values():
        for speaker, take in own:
            others = [other for name, other in own if name != speaker]
            for other in (others[n] for n in rng.permutation(len(others))[:2]):
                path = dtw(((take - mean) / scale).T, ((other - mean) / scale).T, metric="cosine")[1]
                differences.append(take[path[:, 0]] - other[path[:, 1]])
    return vectors[::3], np.cov(np.concatenate(differences).T) / 2


def make_space() -> None:
    work.make_missing([f"covariances/{source}" for source in SPEECH], lambda n: covariances(n.split("/")[1]))
    found = [work.kept(f"covariances/{source}") for source in SPEECH]
    vectors = np.concatenate([vectors for vectors, _ in found])
    between_speakers = np.mean([own for _, own in found if own is not None], axis=0)
    scale = np.sqrt(np.diag(between_speakers))
    variances, axes = np.linalg.eigh(between_speakers / scale / scale[:, None])
    whitening = axes / np.sqrt(variances + SHRINKAGE) / scale[:, None]
    _, axes = np.linalg.eigh(np.cov((vectors @ whitening).T))
    projection = whitening @ axes[:, ::-1][:, :N_DIMENSIONS]
    np.savez_compressed(SPACE, mean=vectors.mean(axis=0), projection=projection.astype(np.float32))


def targets(name: str) -> list[Target]:
    source, part = name.removeprefix("targets/").split("-")
    space, rng, found = dict(np.load(SPACE)), np.random.default_rng(int(part)), []
    for piece in pieces_of(source)[int(part) * TARGETS_PER_FILE :][:TARGETS_PER_FILE]:
        layer, is_speech = layer_and_speech(piece, rng)
        vectors = (layer - space["mean"]) @ space["projection"]
        found.append(
            Target((vectors / np.linalg.norm(vectors, axis=1)[:, None]).astype(np.float16), is_speech)
        )
    return found


if __name__ == "__main__":
    if not SPACE.exists():
        make_space()
    work.make_missing([name for source in SPEECH for name in target_files(source)], targets)
