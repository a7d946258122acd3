"""Mono sound in memory, and how arrays of any type and channel layout become it."""

import io
import numbers
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeGuard

import numpy as np
import soundfile
import soxr
from numpy.typing import ArrayLike, NDArray

from asr import limits
from asr.audio.channels import mix
from asr.audio.integers import CLIP_WIDTHS, bits_in_use, scaled
from asr.errors import AudioError, UsageError

Samples = NDArray[np.float32]
"""Full scale is -1 to 1."""
Chunk = ArrayLike | bytes | bytearray | memoryview
"""A piece of a stream."""

# Floats may be scaled like 32-bit integers. Far beyond that is corruption, and would overflow when squared.
_LARGEST_SAMPLE = 2.0**32


@dataclass(frozen=True, eq=False)
class Audio:
    samples: Samples
    """Mono, of shape (frames,)."""
    sample_rate: int

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.sample_rate

    def resampled(self, rate: int) -> "Audio":
        if rate == self.sample_rate:
            return self
        return Audio(soxr.resample(self.samples, self.sample_rate, rate), rate)


def from_array(samples: ArrayLike, sample_rate: float, *, max_seconds: float = limits.CLIP_SECONDS) -> Audio:
    """Integers or floats of shape (frames,), (frames, channels) or (channels, frames)."""
    rate = checked_rate(sample_rate)
    array = as_array(samples)
    if array.ndim == 2 and 0 < len(array) < array.shape[1] and len(array) <= limits.CHANNELS:
        array = array.T
    if len(array) > max_seconds * rate:
        raise too_long(max_seconds)
    bits = None if array.dtype.kind == "f" else bits_in_use(array, CLIP_WIDTHS)
    return Audio(mix(to_frames(array, bits)), rate)


def from_pcm(data: bytes, width: int, channels: int) -> Samples:
    """Interleaved little-endian PCM as floats of shape (frames, channels). As in WAV, 8-bit is unsigned."""
    if width not in (1, 2, 3, 4):
        raise AudioError(f"samples of {width} bytes are not supported; use 1 to 4")
    check_channels(channels)
    if len(data) % (width * channels):
        raise AudioError(f"{len(data)} bytes are not a whole number of {width * channels}-byte frames")
    if width == 3:
        padded = np.zeros((len(data) // 3, 4), np.uint8)
        padded[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
        return to_frames(padded.view("<i4").reshape(-1, channels))
    return to_frames(np.frombuffer(data, "u1" if width == 1 else f"<i{width}").reshape(-1, channels))


def wav_bytes(audio: Audio) -> bytes:
    """A 16-bit WAV file."""
    file = io.BytesIO()
    pcm = np.clip(np.rint(audio.samples * 32768), -32768, 32767).astype(np.int16)
    soundfile.write(file, pcm, audio.sample_rate, format="WAV", subtype="PCM_16")
    return file.getvalue()


def is_bytes(source: object) -> TypeGuard[bytes]:
    """Whether this is raw memory of any kind, such as a sound card's buffer, rather than typed samples."""
    if isinstance(source, np.ndarray | np.generic):
        return False
    try:
        return memoryview(source).format in "Bc"  # type: ignore[arg-type]
    except TypeError:
        return False


def as_array(samples: ArrayLike) -> np.ndarray:
    try:
        array = np.asarray(samples)
    except (TypeError, ValueError) as failure:
        raise AudioError("the samples are not an array of numbers") from failure
    if array.dtype.kind not in "iuf":
        raise AudioError(f"samples must be an array of integers or floats, not of {array.dtype.name}")
    if array.ndim not in (1, 2):
        raise AudioError(f"samples must have the shape (frames,) or (frames, channels), not {array.shape}")
    return array


def to_frames(array: np.ndarray, bits: int | None = None) -> Samples:
    """Finite floats of shape (frames, channels). Integers are `bits` wide, or else as wide as their type."""
    frames = array[:, None] if array.ndim == 1 else array
    check_channels(frames.shape[1])
    if frames.dtype.kind == "f":
        if not float(np.abs(frames).max(initial=0)) <= _LARGEST_SAMPLE:
            raise AudioError("the samples hold NaN, infinite or absurdly large values")
        return frames.astype(np.float32, copy=False)
    return scaled(frames, bits or 8 * frames.itemsize)


def checked_rate(sample_rate: float) -> int:
    lowest, highest = limits.SAMPLE_RATES
    if not (isinstance(sample_rate, numbers.Real) and lowest <= sample_rate <= highest):
        raise AudioError(f"a sample rate of {sample_rate!r} is not between {lowest:,} and {highest:,} Hz")
    return round(sample_rate)


def check_channels(channels: int) -> None:
    if not 1 <= channels <= limits.CHANNELS:
        raise AudioError(f"the audio has {channels} channels; 1 to {limits.CHANNELS} are supported")


def too_long(max_seconds: float) -> AudioError:
    return AudioError(
        f"the audio is longer than {max_seconds:g} seconds; "
        "use `asr listen` to find words in it, or `asr split` to cut it into takes"
    )


def checked_chunks(chunks: Iterable[Chunk]) -> Iterable[Chunk]:
    if isinstance(chunks, str | bytes | bytearray | os.PathLike) or not isinstance(chunks, Iterable):
        raise UsageError(
            "give an iterable of sample arrays or of bytes, such as soundfile.blocks(path, 1024)"
        )
    if isinstance(chunks, np.ndarray):  # One whole recording; iterating would give single samples.
        return np.array_split(chunks, 1 + len(chunks) // 65_536)
    return chunks
