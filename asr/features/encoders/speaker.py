"""Who is speaking, whatever the word: a unit vector, from Whisper's first layer and its input.

The mean and the deviation of those features over the speech are projected by linear discriminant analysis,
which keeps what differs between speakers and drops what differs between one speaker's words.
`recipe/5_speakers.py` makes the projection.
"""

from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from asr.features.encoders.encoding import Encoding

FOLDER = Path(__file__).with_name("speakers")


class SpeakerProjection(NamedTuple):
    centre: NDArray
    matrix: NDArray

    @classmethod
    def read(cls, path: Path) -> Self:
        with np.load(path) as file:
            return cls(file["centre"].astype(np.float32), file["matrix"].astype(np.float32))

    def embedding_of(self, statistics: NDArray) -> NDArray:
        projected = (statistics - self.centre) @ self.matrix
        return projected / np.linalg.norm(projected)


def statistics_of(features: NDArray, encoding: Encoding) -> NDArray:
    """`features` has a row for each step of `encoding`."""
    weights = (encoding.weights * encoding.is_speech()).astype(np.float32)
    mean = np.average(features, axis=0, weights=weights)
    return np.append(mean, np.sqrt(np.average(np.square(features - mean), axis=0, weights=weights)))
