"""Mel power to MFCCs with deltas, free of gain and clicks. Stored models depend on every figure here."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.features.spectrum import NARROW, band_centres
from asr.support.jit import kernel

N_CEPSTRA, N_STREAMS = 13, 3  # Cepstra, deltas and delta-deltas.
N_FEATURES = N_CEPSTRA * N_STREAMS
DELTA_REACH = 3
FLOOR_DB = -50.0  # Below the loudest frame; tames digital silence.
SPEECH_DB = -20.0
MEAN_SHARE = 0.35  # A word is so short that its mean cepstrum is partly the word, and partly the microphone.
NOISE_SHARE = 0.2  # The quietest fifth of a clip stands for its noise,
TIGHT_CLIP = 45  # but less and less so in a clip of fewer frames than this, which is probably all word.
LOUDNESS_BANDS = 8  # Pre-emphasis stops here when measuring loudness, or hiss would outweigh vowels.


class FeatureSet(NamedTuple):
    """What a frame's vector holds: a stream of cepstra, and one more for each order of deltas."""

    cepstra: int = N_CEPSTRA
    deltas: int = N_STREAMS - 1

    @property
    def n_streams(self) -> int:
        return 1 + self.deltas

    @property
    def n_features(self) -> int:
        return self.cepstra * self.n_streams


USUAL_FEATURES = FeatureSet()
MOST_FEATURES = FeatureSet(cepstra=NARROW.n_bands)  # There can be no more cepstra than bands.


class Frames(NamedTuple):
    features: NDArray
    """Shape (frames, features), usually 39."""
    loudness: NDArray
    """Of each frame, above the noise, as a share of the loudest."""
    signal_to_noise_db: float


@cache
def _emphasis(n_bands: int) -> NDArray:
    """Pre-emphasis as a gain per band: 6 dB an octave, from 300 Hz to 4 kHz."""
    hertz = band_centres(n_bands)
    return ((1 + (hertz / 300) ** 2) / (1 + (hertz / 4000) ** 2)).astype(np.float32)


@cache
def _cosines(n_bands: int, n_cepstra: int) -> NDArray:
    """The orthonormal DCT-II."""
    basis = np.cos(np.pi * np.outer(np.arange(n_bands) + 0.5, np.arange(n_cepstra)) / n_bands)
    return (basis / np.linalg.norm(basis, axis=0)).astype(np.float32)


def frames_of(power: NDArray, feature_set: FeatureSet = USUAL_FEATURES) -> Frames:
    """`power` is float32, of shape (frames, bands)."""
    features = np.empty((len(power), feature_set.n_features), np.float32)
    loudness = np.empty(len(power), np.float32)
    relative, noise_level = levelled(power, loudness)
    cepstra = np.log(relative, out=relative) @ _cosines(power.shape[1], feature_set.cepstra)
    _with_deltas(cepstra, loudness, features)
    return Frames(features, loudness, float(-10 * np.log10(noise_level + 10 ** (FLOOR_DB / 10))))


def levelled(power: NDArray, loudness: NDArray) -> tuple[NDArray, float]:
    """Emphasised power and the noise's loudness, both relative to the loudest frame. Fills `loudness`."""
    relative = np.empty_like(power)
    _without_clicks(power, relative, loudness)
    noise_level = _level(relative, loudness.argsort(), _emphasis(power.shape[1]), loudness)
    return relative, noise_level


@kernel
def _without_clicks(power: NDArray, smooth: NDArray, log_levels: NDArray) -> None:
    """Cut what stands above the frames 20 ms before and after it: clicks, crackle and rotor beats.

    `log_levels` sums each frame's log power over the bands, which ranks frames whatever the noise's colour.
    """
    last, loudest = len(power) - 1, np.zeros(power.shape[1], np.float32)
    for t in range(len(power)):
        before, after = np.uint64(max(t - 2, 0)), np.uint64(min(t + 2, last))
        for band in range(power.shape[1]):
            smooth[t, band] = min(power[t, band], max(power[before, band], power[after, band]))
            loudest[band] = max(loudest[band], smooth[t, band])
    largest, products = 1e-30, np.empty(len(power))
    for band in range(power.shape[1]):
        largest = max(largest, loudest[band])
    for band in range(power.shape[1]):  # In this order, no product waits for the one before it.
        for t in range(len(power)):
            products[t] = (products[t] if band else 1.0) * (smooth[t, band] * (1 / largest) + 1e-9)
    for t in range(len(power)):
        log_levels[t] = math.log(products[t])


@kernel
def _level(power: NDArray, quietest: NDArray, emphasis: NDArray, loudness: NDArray) -> float:
    n_frames, n_bands = power.shape
    n_quiet = max(1, int(NOISE_SHARE * n_frames))
    trust = 10 ** (min(n_frames - TIGHT_CLIP, 0) / 10)
    noise_level = 0.0
    for t in range(n_frames):
        loudness[t] = 0
    for band in range(n_bands):
        noise, weight = 0.0, emphasis[min(band, LOUDNESS_BANDS)]
        for t in quietest[:n_quiet]:
            noise += power[t, band] * trust / n_quiet
        noise_level += weight * noise
        for t in range(n_frames):
            loudness[t] += weight * max(power[t, band] - 2 * noise, 1e-3 * power[t, band])

    peak = 1e-30  # Held for 40 ms, which a knock is not.
    for t in range(n_frames - 3):
        peak = max(peak, min(loudness[t], loudness[t + 1], loudness[t + 2], loudness[t + 3]))
    for t in range(n_frames):
        loudness[t] = min(loudness[t] / peak, 1.0)
        for band in range(n_bands):
            power[t, band] = min(power[t, band] * emphasis[band] * (1 / peak), 1e6) + 10 ** (FLOOR_DB / 10)
    return noise_level / peak


@kernel
def _with_deltas(cepstra: NDArray, loudness: NDArray, features: NDArray) -> None:
    last, n_cepstra = len(cepstra) - 1, cepstra.shape[1]
    mean, n_speech = np.zeros(n_cepstra), 1e-9
    for t in range(last + 1):
        if loudness[t] > 10 ** (SPEECH_DB / 10):
            n_speech += 1
            for k in range(1, n_cepstra):  # The first is the level, which is already relative.
                mean[k] += cepstra[t, k]
    for t in range(last + 1):
        for k in range(n_cepstra):
            features[t, k] = cepstra[t, k] - mean[k] * (MEAN_SHARE / n_speech)

    scale = 3 / (DELTA_REACH * (DELTA_REACH + 1) * (2 * DELTA_REACH + 1))  # Gives the least-squares slope.
    for stream in range(0, features.shape[1] - n_cepstra, n_cepstra):
        for t in range(last + 1):
            values, slopes = np.uint64(stream), np.uint64(stream + n_cepstra)
            for k in range(np.uint64(n_cepstra)):
                slope = 0.0
                for lag in range(1, DELTA_REACH + 1):
                    later, earlier = np.uint64(min(t + lag, last)), np.uint64(max(t - lag, 0))
                    slope += lag * (features[later, values + k] - features[earlier, values + k])
                features[t, slopes + k] = slope * scale
