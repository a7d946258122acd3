"""Three wake-word engines behind one face: each turns samples into a score for every quarter of a second."""

from collections.abc import Callable, Sequence

import local_wake
import numpy as np
from common import Row
from numpy.typing import NDArray
from pocketsphinx import Decoder
from sounds import RATE
from wake_words import word_in

import asr

STEP = RATE // 4  # As local-wake's default.
LEAST_CONFIDENCE = 0.01
# Of silence around local-wake's takes. Among the taught takes it finds 34 of 40 with this, and 28 with none.
TAKE_MARGIN = RATE // 5

Scorer = Callable[[NDArray], NDArray]
"""Higher is more like the word, and zero is no detection at any threshold."""


def _ends_of_steps(samples: NDArray) -> range:
    return range(STEP, len(samples) + 1, STEP)


def _by_step(samples: NDArray, detections: Sequence[tuple[float, float]]) -> NDArray:
    """A detection is the second at which it ends, and its score."""
    scores = np.zeros(len(samples) // STEP)
    for seconds, score in detections:
        step = min(int(seconds * RATE / STEP), len(scores) - 1)
        scores[step] = max(scores[step], score)
    return scores


def ours(recognizer: asr.Recognizer) -> Scorer:
    def scores(samples: NDArray) -> NDArray:
        found = recognizer.spot(samples, RATE, threshold=LEAST_CONFIDENCE)
        return _by_step(samples, [(heard.end, heard.confidence) for heard in found])

    return scores


def keyword_search(takes: Sequence[Row]) -> Scorer:
    """PocketSphinx needs only the spelling."""
    decoder = Decoder(keyphrase=takes[0].word, kws_threshold=1e-60, loglevel="FATAL")

    def scores(samples: NDArray) -> NDArray:
        pcm = (samples.clip(-1, 1) * 32767).astype(np.int16)
        decoder.start_utt()
        for end in _ends_of_steps(samples):
            decoder.process_raw(pcm[end - STEP : end].tobytes())
        decoder.end_utt()
        return _by_step(samples, [(found.end_frame / 100, found.prob) for found in decoder.seg() or ()])

    return scores


def nearest_take(takes: Sequence[Row]) -> Scorer:
    """As local-wake's `listen`, with the takes trimmed and, as it advises, a buffer of their length."""
    words = [np.pad(word_in(take), TAKE_MARGIN) for take in takes]
    taught, size = list(map(local_wake.embedded, words)), round(np.median(list(map(len, words))))

    def score(buffer: NDArray) -> float:
        return 1 - min(local_wake.distances(local_wake.embedded(buffer), taught))

    return lambda samples: np.array(
        [score(samples[max(0, end - size) : end]) for end in _ends_of_steps(samples)]
    )
