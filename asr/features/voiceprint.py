"""What MFCCs and encoders are made to overlook: a word's melody, and the pitch and timbre of its voice."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.features.extent import Span
from asr.features.pitch import pitch_of
from asr.features.sound import Sound
from asr.features.spectrum import NARROW

MELODY_POINTS, EMBEDDING_SIZE = 12, 64
VOICED = 0.45  # Periodicity.
FLOOR = 1e-4  # Of the strongest band.


class Voiceprint(NamedTuple):
    """Of one word, or with a further first axis of many."""

    melody: NDArray
    """Semitones from `pitch`, at even steps through the voiced sound."""
    pitch: NDArray
    """The median, in semitones."""
    timbre: NDArray
    """The mean log spectrum in the narrow bands, without its level."""
    embedding: NDArray
    """Of the speaker, by an encoder. Zeros where none heard it."""


def voiceprint_of(sound: Sound, extent: Span, embedding: NDArray | None = None) -> Voiceprint:
    word = sound.part(extent)
    semitones, periodicity, power = pitch_of(word.audio)
    weights = (power / power.max()) ** 0.25 * (periodicity > VOICED) + 1e-6
    progress = (np.cumsum(weights) - weights / 2) / weights.sum()
    voiced = weights > 0.1 * weights.max()
    points = (np.arange(MELODY_POINTS) + 0.5) / MELODY_POINTS
    contour = np.interp(points, progress[voiced], semitones[voiced])
    pitch = np.median(contour)

    bands = word.power[:, : NARROW.n_bands].astype(np.float64) + 1e-30
    timbre = np.average(np.log(bands + FLOOR * bands.max()), axis=0, weights=np.sqrt(bands.sum(axis=1)))
    embedding = np.zeros(EMBEDDING_SIZE) if embedding is None else embedding
    return Voiceprint(contour - pitch, np.array(pitch), timbre - timbre.mean(), embedding)
