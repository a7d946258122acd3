"""The features of a model of sentences: cepstra, brought toward one voice and one microphone.

The cepstra of lone words lose clicks and all that is faint. In fluent speech those are the bursts and
fricatives that tell "b" from "d" and "v". Stored models depend on every figure here.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.features import N_CEPSTRA, N_FEATURES, N_STREAMS, Frames, frames_of
from asr.features.spectrum import band_centres

FLOOR_DB = -65.0  # Below the loudest frame.
EMPHASIS_HERTZ = 300, 4000  # Between these, 6 dB an octave.
SPEECH_LOUDNESS = 0.003  # Of the peak. Quieter frames say nothing of the voice.
DELTA_REACH = 3
LOG_WARPS = np.linspace(-0.24, 0.36, 16)  # From a tall man's formants to a small child's.
WARP_DEVIATION = 0.04  # Of the prior on the log warp. It is narrow because frames overstate their case.
JACOBIAN_SHARE = 0.25  # A warp also blurs the cepstra. Charging for all of that fails children.
MOST_FRAMES = 200  # Of speech, evenly spread, by which a voice is judged.
MEAN_PRIOR_FRAMES, OFFSET_PRIOR_FRAMES, OFFSET_PASSES = 30, 3, 2


class Cepstra(NamedTuple):
    features: NDArray
    """With deltas, shape (frames, 39)."""
    speech: NDArray
    """The numbers of some frames that hold speech."""
    n_bands: int

    @classmethod
    def of(cls, power: NDArray, loudness: NDArray) -> Cepstra:
        hertz, (low, high) = band_centres(power.shape[1]), EMPHASIS_HERTZ
        emphasised = power * ((1 + (hertz / low) ** 2) / (1 + (hertz / high) ** 2))
        relative = emphasised / (emphasised.sum(axis=1).max() + 1e-30)
        cepstra = np.log(relative + 10 ** (FLOOR_DB / 10)) @ _cosines(np.arange(len(hertz)))
        deltas = _slopes(cepstra)
        speech = np.flatnonzero(loudness >= min(SPEECH_LOUDNESS, loudness.max()))
        features = np.hstack([cepstra, deltas, _slopes(deltas)], dtype=np.float32)
        return cls(features, speech[:: max(2, len(speech) // MOST_FRAMES)], len(hertz))


@dataclass(frozen=True, eq=False)
class FrontEnd:
    voice: hmm.GaussianMixtures
    """One state that fits all normalised speech. It tells what a sound is from who made it, where a
    plain mean over a short sentence could not."""
    projection: NDArray
    """From some normalised frames in a row to one frame of features. The last row is an offset."""

    @classmethod
    def unprojected(cls, voice: hmm.GaussianMixtures) -> FrontEnd:
        return cls(voice, np.eye(N_FEATURES + 1, N_FEATURES, dtype=np.float32))

    @property
    def n_parameters(self) -> int:
        return self.voice.n_parameters + self.projection.size

    def frames_of(self, power: NDArray) -> Frames:
        frames = frames_of(power)
        normalised = self.normalised(Cepstra.of(power, frames.loudness))
        return frames._replace(features=projected(normalised, self.projection))

    def normalised(self, cepstra: Cepstra) -> NDArray:
        """With the likeliest length of vocal tract, and then the likeliest offset, taken out."""
        warps, log_jacobians = _warps(cepstra.n_bands)
        warped = cepstra.features[cepstra.speech] @ warps
        n_frames = len(cepstra.speech)
        offsets = _static(self.voice.weights[0] @ self.voice.means[0] - warped.mean(axis=1))
        offsets *= n_frames / (n_frames + MEAN_PRIOR_FRAMES)
        scores = self.voice.log_scores((warped + offsets[:, None]).reshape(-1, N_FEATURES))
        fits = scores.reshape(len(warps), -1).sum(axis=1) + JACOBIAN_SHARE * n_frames * log_jacobians
        best = (fits - 0.5 * (LOG_WARPS / WARP_DEVIATION) ** 2).argmax()
        offset = offsets[best]
        for _ in range(OFFSET_PASSES):
            offset = self._better_offset(warped[best], offset)
        return cepstra.features @ warps[best] + offset

    def _better_offset(self, speech: NDArray, offset: NDArray) -> NDArray:
        """One step of EM."""
        statistics = self.voice.evaluate(speech + offset)[1](np.ones((len(speech), 1)))[0]
        occupancy, sums = statistics[:, :1], statistics[:, 1 : 1 + N_FEATURES]
        precisions = 1 / self.voice.variances[0]
        pull = (precisions * (occupancy * (self.voice.means[0] + offset) - sums)).sum(axis=0)
        weight = (precisions * occupancy).sum(axis=0) * (1 + OFFSET_PRIOR_FRAMES / len(speech))
        return _static(pull / weight)


def projected(normalised: NDArray, projection: NDArray) -> NDArray:
    return in_context(normalised, len(projection) // N_FEATURES) @ projection[:-1] + projection[-1]


def followed_by(projection: NDArray, transform: NDArray) -> NDArray:
    """One projection that also maps each x to Ax + b, where `transform` is [b, A]."""
    both = projection @ transform[:, 1:].T
    both[-1] += transform[:, 0]
    return both.astype(np.float32)


def in_context(features: NDArray, n_seen: int) -> NDArray:
    """Each frame with its neighbours, in one row."""
    seen = np.arange(len(features))[:, None] + np.arange(n_seen) - n_seen // 2
    return features.take(seen, axis=0, mode="clip").reshape(len(features), -1)


def _static(offsets: NDArray) -> NDArray:
    """A microphone adds the same to every frame's cepstra, and so nothing to their deltas."""
    return np.where(np.arange(N_FEATURES) < N_CEPSTRA, offsets, 0).astype(np.float32)


def _slopes(values: NDArray) -> NDArray:
    lags = np.arange(-DELTA_REACH, DELTA_REACH + 1)
    return lags @ values.take(np.arange(len(values))[:, None] + lags, axis=0, mode="clip") / (lags @ lags)


def _cosines(positions: NDArray) -> NDArray:
    """The orthonormal DCT-II, read off at each band's position, which need not be whole."""
    orders = np.arange(N_CEPSTRA)
    return np.cos(np.pi * np.outer(positions + 0.5, orders) / len(positions)) * np.sqrt(
        np.where(orders, 2, 1) / len(positions)
    )


@cache
def _warps(n_bands: int) -> tuple[NDArray, NDArray]:
    """For each warp, the matrix that rescales the frequencies of cepstra, and its log determinant."""
    hertz, bands = band_centres(n_bands), np.arange(n_bands)
    moved = [np.interp(hertz * factor, hertz, bands) for factor in np.exp(LOG_WARPS)]
    warps = np.array([np.kron(np.eye(N_STREAMS), _cosines(at).T @ _cosines(bands)) for at in moved])
    return warps.astype(np.float32), np.linalg.slogdet(warps)[1]
