"""Stage 5: for each encoder, the projection that tells speakers apart. No development speaker teaches it."""

from collections import defaultdict

import development as dev
import numpy as np
import scipy.linalg
import work
from material import Piece, pieces_of
from numpy.random import Generator
from numpy.typing import NDArray
from sounds import MARGIN, RATE

from asr.audio import Audio
from asr.features import NARROW
from asr.features.encoders import ENCODERS
from asr.features.encoders.encoder import features_by
from asr.features.encoders.speaker import FOLDER, statistics_of
from asr.features.voiceprint import EMBEDDING_SIZE

SOURCES, PIECES_EACH, LONGEST_SECONDS = ("speechocean", "an4"), 28, 0.8
HOMES = {
    None: 0.4,
    dev.in_a_quiet_room: 0.3,
    dev.in_noise: 0.12,
    dev.under_talk: 0.09,
    dev.across_a_room: 0.09,
}
ANOTHER_DAY_SHARE, NARROW_SHARE = 0.3, 0.4
RIDGE = 0.5  # Of each feature's variance. With less, it fits these speakers' microphones.


def at_home(samples: NDArray, rng: Generator) -> Audio:
    if rng.random() < ANOTHER_DAY_SHARE:
        samples = dev.another_day(samples, rng)
    if home := rng.choice(list(HOMES), p=list(HOMES.values())):
        samples = home(samples, rng)[2 * MARGIN // 3 : -2 * MARGIN // 3]
    rate = NARROW.sample_rate if rng.random() < NARROW_SHARE else RATE
    return Audio(samples.astype(np.float32), RATE).resampled(rate)


def statistics_by_speaker(name: str) -> list[NDArray]:
    _, encoder_name, source = name.split("/")
    encoder, rng, by_speaker = ENCODERS[encoder_name], np.random.default_rng(0), defaultdict(list)
    for piece in pieces_of(source):
        if len(piece.packed) < LONGEST_SECONDS * RATE:
            by_speaker[piece.speaker].append(piece)

    def of_piece(piece: Piece) -> NDArray:
        features = features_by(encoder.whisper, at_home(piece.samples, rng))
        return statistics_of(features.shallow(encoder.weights.n_layers), features.through(encoder.adapter))

    return [
        np.array([of_piece(own[number]) for number in rng.permutation(len(own))[:PIECES_EACH]])
        for own in by_speaker.values()
    ]


def discriminants(by_speaker: list[NDArray]) -> tuple[NDArray, NDArray]:
    """The centre, and the directions in which speakers lie furthest apart for the spread of each."""
    rows = np.concatenate(by_speaker, dtype=np.float64)
    within = np.cov(np.concatenate([own - own.mean(axis=0) for own in by_speaker]).T)
    between = np.cov(np.array([own.mean(axis=0) for own in by_speaker]).T)
    _, directions = scipy.linalg.eigh(between, within + RIDGE * np.diag(rows.var(axis=0) + 1e-6))
    return rows.mean(axis=0), directions[:, -EMBEDDING_SIZE:]


if __name__ == "__main__":
    names = {encoder: [f"speakers/{encoder}/{source}" for source in SOURCES] for encoder in ENCODERS}
    work.make_missing([name for own in names.values() for name in own], statistics_by_speaker)
    for encoder, own in names.items():
        centre, matrix = discriminants([rows for name in own for rows in work.kept(name)])
        np.savez(
            FOLDER / f"{encoder}.npz", centre=centre.astype(np.float32), matrix=matrix.astype(np.float16)
        )
