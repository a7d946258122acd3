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


@cache
def _window_and_bank(bandwidth: Bandwidth) -> tuple[NDArray, NDArray]:
    """The bank has two rows per bin, for its real and imaginary parts, so one product also sums those."""
    rate, edges = bandwidth.sample_rate, band_edges()
    hertz = np.fft.rfftfreq(round(FFT_SECONDS * rate), 1 / rate)
    bank = np.column_stack([np.interp(hertz, edges[b : b + 3], [0, 1, 0]) for b in range(bandwidth.n_bands)])
    window = np.hamming(round(WINDOW_SECONDS * rate))
    window *= round(FFT_SECONDS * rate) / window.sum()  # Undoes the division in the FFT.
    return window.astype(np.float32), np.repeat(bank, 2, axis=0).astype(np.float32)


def mel_power(audio: Audio) -> NDArray:
    """Shape (frames, bands), in the bands that the audio's rate holds. Frame t is centred on t × 10 ms."""
    bandwidth = WIDE if audio.sample_rate >= LOWEST_WIDE_RATE else NARROW
    window, bank = _window_and_bank(bandwidth)
    hop, half = round(FRAME_SECONDS * bandwidth.sample_rate), len(window) // 2
    if audio.seconds < WINDOW_SECONDS:
        return np.zeros((1, bandwidth.n_bands), np.float32)
    # A DC offset goes first, or the resampler would ring with it at both ends.
    centred = Audio(audio.samples - audio.samples.mean(), audio.sample_rate)
    samples = centred.resampled(bandwidth.sample_rate).samples
    padded = np.concatenate([samples[half:0:-1], samples, samples[-2 : -half - 2 : -1]])
    frames = as_strided(padded, (1 + len(samples) // hop, len(window)), (hop * 4, 4))
    # numpy's FFT is several times slower if it pads the rows itself, or if `norm` is left unset.
    windowed = np.zeros((len(frames), round(FFT_SECONDS * bandwidth.sample_rate)), np.float32)
    np.multiply(frames, window, out=windowed[:, : len(window)])
    parts = np.fft.rfft(windowed, norm="forward").view(np.float32)
    return np.square(parts, out=parts) @ bank


def with_bands(power: NDArray, n_bands: int) -> NDArray:
    """Drop the top bands, or add silent ones."""
    missing = n_bands - power.shape[1]
    return np.pad(power, ((0, 0), (0, missing))) if missing > 0 else np.ascontiguousarray(power[:, :n_bands])
