"""The peer local-wake: dynamic time warping against each take, over Google's speech embedding."""

import sys
from collections.abc import Sequence
from importlib import import_module, util

import numpy as np
from numpy.typing import NDArray

RATE, LEAST_SAMPLES = 16_000, 12_400  # Its recorder pads a take to one window of the network.

if (_spec := util.find_spec("lwake")) is None:
    sys.exit("local-wake is missing: pip install '.[benchmarks]'")
# Its `__init__` is skipped, since that loads PyTorch and a sound library for recording alone.
sys.modules["lwake"] = util.module_from_spec(_spec)
_features = import_module("lwake.features")


def embedded(samples: NDArray) -> NDArray:
    lack = max(0, LEAST_SAMPLES - len(samples))
    padded = np.pad(samples.astype(np.float32), (lack // 2, lack - lack // 2))
    return _features.extract_embedding_features(y=padded)


def distances(heard: NDArray, takes: Sequence[NDArray]) -> list[float]:
    return [_features.dtw_cosine_normalized_distance(heard, take) for take in takes]
