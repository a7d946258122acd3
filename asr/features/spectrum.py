"""Samples to power in mel bands. Stored models depend on every figure here."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from asr.audio import Audio

FRAME_SECONDS, WINDOW_SECONDS, FFT_SECONDS = 0.010, 0.025, 0.032
LOWEST_HZ, NARROW_TOP_HZ = 90.0, 3900.0  # Above mains hum, and below a telephone's limit.


class Bandwidth(NamedTuple):
    sample_rate: int
    n_bands: int


# The narrow bands are the first of the wide ones, so recordings at any mix of rates can share a model.
NARROW, WIDE = Bandwidth(8_000, 20), Bandwidth(16_000, 26)
LOWEST_WIDE_RATE = 11_025


@cache
def band_edges() -> NDArray:
    """In hertz, evenly spaced in mel. Band b rises from edge b, peaks at b + 1 and ends at b + 2."""
    lowest, top = np.log1p(np.array([LOWEST_HZ, NARROW_TOP_HZ]) / 700)
    return 700 * np.expm1(lowest + (top - lowest) * np.arange(WIDE.n_bands + 2) / (NARROW.n_bands + 1))


def band_centres(n_bands: int) -> NDArray:
    return band_edges()[1 : n_bands + 1]


def triangles(edges: NDArray, rate: int) -> NDArray:
    """Two rows per bin, for its real and imaginary parts, so that one product also sums those."""
    hertz = np.fft.rfftfreq(round(FFT_SECONDS * rate), 1 / rate)
    bands = [np.interp(hertz, edges[b : b + 3], [0, 1, 0]) for b in range(len(edges) - 2)]
    return np.repeat(np.column_stack(bands), 2, axis=0).astype(np.float32)


@cache
def _window(rate: int) -> NDArray:
    window = np.hamming(round(WINDOW_SECONDS * rate))
    return (window * round(FFT_SECONDS * rate) / window.sum()).astype(
        np.float32
    )  # Undoes the FFT's division.


@cache
def _bank(bandwidth: Bandwidth) -> NDArray:
    return triangles(band_edges()[: bandwidth.n_bands + 2], bandwidth.sample_rate)


def bandwidth_of(sample_rate: int) -> Bandwidth:
    return WIDE if sample_rate >= LOWEST_WIDE_RATE else NARROW


def mel_power(audio: Audio) -> NDArray:
    """Shape (frames, bands), in the bands that the audio's rate holds. Frame t is centred on t × 10 ms."""
    audio = for_analysis(audio)
    return squared_parts(audio) @ _bank(bandwidth_of(audio.sample_rate))


def for_analysis(audio: Audio) -> Audio:
    """At 8 or 16 kHz. A DC offset goes first, or the resampler would ring with it at both ends."""
    rate = bandwidth_of(audio.sample_rate).sample_rate
    if audio.seconds < WINDOW_SECONDS:
        return Audio(np.zeros(0, np.float32), rate)
    return Audio(audio.samples - audio.samples.mean(), audio.sample_rate).resampled(rate)


def windows_of(samples: NDArray, size: int, hop: int) -> NDArray:
    """A row of `size` samples centred on every `hop`th, with the ends mirrored."""
    half = size // 2
    if len(samples) <= half + 1:
        return np.zeros((1 + len(samples) // hop, size), np.float32)
    padded = np.concatenate([samples[half:0:-1], samples, samples[-2 : -half - 2 : -1]], dtype=np.float32)
    return as_strided(padded, (1 + len(samples) // hop, size), (hop * 4, 4))


def squared_parts(audio: Audio) -> NDArray:
    """Each frame's spectrum, as `triangles` weighs it."""
    rate, window = audio.sample_rate, _window(audio.sample_rate)
    frames = windows_of(audio.samples, len(window), round(FRAME_SECONDS * rate))
    # numpy's FFT is several times slower if it pads the rows itself, or if `norm` is left unset.
    windowed = np.zeros((len(frames), round(FFT_SECONDS * rate)), np.float32)
    np.multiply(frames, window, out=windowed[:, : len(window)])
    parts = np.fft.rfft(windowed, norm="forward").view(np.float32)
    return np.square(parts, out=parts)


def with_bands(power: NDArray, n_bands: int) -> NDArray:
    """Drop the top bands, or add silent ones."""
    missing = n_bands - power.shape[1]
    return np.pad(power, ((0, 0), (0, missing))) if missing > 0 else np.ascontiguousarray(power[:, :n_bands])
