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
N_FINE_BANDS, FINE_RANGE_HZ = 32, (60.0, 3800.0)  # What the pretrained network was trained on.


class Spectra(NamedTuple):
    """A clip's power in both streams' bands. Each has shape (frames, bands)."""

    power: NDArray
    """In the bands of the MFCCs."""
    fine: NDArray
    """In the pretrained network's."""


@cache
def band_edges() -> NDArray:
    """In hertz, evenly spaced in mel. Band b rises from edge b, peaks at b + 1 and ends at b + 2."""
    lowest, top = np.log1p(np.array([LOWEST_HZ, NARROW_TOP_HZ]) / 700)
    return 700 * np.expm1(lowest + (top - lowest) * np.arange(WIDE.n_bands + 2) / (NARROW.n_bands + 1))


def band_centres(n_bands: int) -> NDArray:
    return band_edges()[1 : n_bands + 1]


@cache
def fine_band_edges() -> NDArray:
    """As `band_edges`, for the pretrained network."""
    lowest, top = np.log1p(np.array(FINE_RANGE_HZ) / 700)
    return 700 * np.expm1(np.linspace(lowest, top, N_FINE_BANDS + 2))


def _triangles(edges: NDArray, rate: int) -> NDArray:
    """Two rows per bin, for its real and imaginary parts, so that one product also sums those."""
    hertz = np.fft.rfftfreq(round(FFT_SECONDS * rate), 1 / rate)
    bands = [np.interp(hertz, edges[b : b + 3], [0, 1, 0]) for b in range(len(edges) - 2)]
    return np.repeat(np.column_stack(bands), 2, axis=0)


@cache
def _fine_bank(rate: int) -> NDArray:
    edges = fine_band_edges()
    return (_triangles(edges, rate) * 2 / (edges[2:] - edges[:-2])).astype(np.float32)


@cache
def _window_and_bank(bandwidth: Bandwidth) -> tuple[NDArray, NDArray]:
    rate = bandwidth.sample_rate
    window = np.hamming(round(WINDOW_SECONDS * rate))
    window *= round(FFT_SECONDS * rate) / window.sum()  # Undoes the division in the FFT.
    return window.astype(np.float32), _triangles(band_edges()[: bandwidth.n_bands + 2], rate).astype(
        np.float32
    )


def bandwidth_of(sample_rate: int) -> Bandwidth:
    return WIDE if sample_rate >= LOWEST_WIDE_RATE else NARROW


def mel_power(audio: Audio) -> NDArray:
    """Shape (frames, bands), in the bands that the audio's rate holds. Frame t is centred on t × 10 ms."""
    bandwidth = bandwidth_of(audio.sample_rate)
    return _squared_parts(_frames(audio), bandwidth) @ _window_and_bank(bandwidth)[1]


def spectra_of(audio: Audio) -> Spectra:
    """`mel_power`, and the same frames in the fine bands."""
    return spectra_of_frames(_frames(audio), bandwidth_of(audio.sample_rate))


def spectra_of_frames(frames: NDArray, bandwidth: Bandwidth) -> Spectra:
    """`frames` has a row of `WINDOW_SECONDS` of samples for each frame."""
    squares = _squared_parts(frames, bandwidth)
    return Spectra(squares @ _window_and_bank(bandwidth)[1], squares @ _fine_bank(bandwidth.sample_rate))


def _frames(audio: Audio) -> NDArray:
    rate = bandwidth_of(audio.sample_rate).sample_rate
    hop, size = round(FRAME_SECONDS * rate), round(WINDOW_SECONDS * rate)
    if audio.seconds < WINDOW_SECONDS:
        return np.zeros((1, size), np.float32)
    # A DC offset goes first, or the resampler would ring with it at both ends.
    samples = Audio(audio.samples - audio.samples.mean(), audio.sample_rate).resampled(rate).samples
    half = size // 2
    padded = np.concatenate([samples[half:0:-1], samples, samples[-2 : -half - 2 : -1]])
    return as_strided(padded, (1 + len(samples) // hop, size), (hop * 4, 4))


def _squared_parts(frames: NDArray, bandwidth: Bandwidth) -> NDArray:
    window, _ = _window_and_bank(bandwidth)
    # numpy's FFT is several times slower if it pads the rows itself, or if `norm` is left unset.
    windowed = np.zeros((len(frames), round(FFT_SECONDS * bandwidth.sample_rate)), np.float32)
    np.multiply(frames, window, out=windowed[:, : len(window)])
    parts = np.fft.rfft(windowed, norm="forward").view(np.float32)
    return np.square(parts, out=parts)


def with_bands(power: NDArray, n_bands: int) -> NDArray:
    """Drop the top bands, or add silent ones."""
    missing = n_bands - power.shape[1]
    return np.pad(power, ((0, 0), (0, missing))) if missing > 0 else np.ascontiguousarray(power[:, :n_bands])
