"""Sound of any length, a chunk at a time, in flat memory."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from asr.audio import pipes
from asr.audio.channels import RunningMixer
from asr.audio.decoders import decoding
from asr.audio.hints import Check, clipping, with_hint
from asr.audio.integers import STREAM_WIDTHS, bits_in_use
from asr.audio.raw_form import RawForm
from asr.audio.reading import blaming, open_file
from asr.audio.resampling import stream_resampler
from asr.audio.samples import Chunk, Samples, as_array, checked_rate, from_pcm, is_bytes, to_frames
from asr.errors import AudioError
from asr.support.files import FilePath


@dataclass(frozen=True)
class AudioStream:
    sample_rate: int
    chunks: Iterator[Samples]
    """Mono."""
    microphone: str | None = None
    """The name of the one that it comes from."""


class Converter:
    """Chunks of any type and layout to mono floats at `target_rate`, however the stream is cut up."""

    def __init__(self, sample_rate: float, target_rate: int) -> None:
        self._rate = checked_rate(sample_rate)
        self._mixer: RunningMixer | None = None
        self._odd_byte = b""
        self._bits = 0
        self._resampler = None if self._rate == target_rate else stream_resampler(self._rate, target_rate)

    def push(self, chunk: Chunk) -> Samples:
        """Take integers or floats of shape (frames,) or (frames, channels), or bytes of 16-bit mono."""
        frames = self._from_bytes(bytes(chunk)) if is_bytes(chunk) else self._from_array(as_array(chunk))
        if not len(frames):
            return np.empty(0, np.float32)
        self._mixer = self._mixer or RunningMixer(self._rate, frames.shape[1])
        if frames.shape[1] != self._mixer.channels:
            raise AudioError(f"the stream went from {self._mixer.channels} channels to {frames.shape[1]}")
        return self._resample(self._mixer.push(frames), last=False)

    def flush(self) -> Samples:
        """The few milliseconds still held when the stream ends."""
        return self._resample(self._mixer.flush(), last=True) if self._mixer else np.empty(0, np.float32)

    def _from_array(self, array: np.ndarray) -> Samples:
        if array.dtype.kind == "f":
            return to_frames(array)
        self._bits = max(self._bits, bits_in_use(array, STREAM_WIDTHS))
        return to_frames(array, min(self._bits, 8 * array.itemsize))

    def _from_bytes(self, data: bytes) -> Samples:
        """A socket may cut a sample in two."""
        data = self._odd_byte + data
        whole = len(data) - len(data) % 2
        self._odd_byte = data[whole:]
        return from_pcm(data[:whole], 2, 1)

    def _resample(self, mono: Samples, *, last: bool) -> Samples:
        # A copy, because callers such as sound card callbacks reuse their buffer.
        return mono.copy() if self._resampler is None else self._resampler.resample_chunk(mono, last=last)


def mono_stream(
    sample_rate: int, blocks: Iterable[np.ndarray], name: FilePath | None, *checks: Check
) -> AudioStream:
    """Every stream is checked for clipping, after its own `checks`."""

    def chunks() -> Iterator[Samples]:
        with blaming(name):
            converter = Converter(sample_rate, sample_rate)
            yield from map(converter.push, blocks)
            yield converter.flush()

    filled = (chunk for chunk in chunks() if len(chunk))
    return AudioStream(sample_rate, with_hint(filled, sample_rate, [*checks, clipping], name))


@contextmanager
def stream_file(path: FilePath) -> Iterator[AudioStream]:
    """A recording in any format. A named pipe must carry WAV."""
    with ExitStack() as stack:
        with blaming(path):
            file = stack.enter_context(open_file(path))
            sound = stack.enter_context(decoding(file, path)) if file.seekable() else pipes.wav(file)
        yield mono_stream(sound.sample_rate, sound.blocks, path)


@contextmanager
def stream_pipe(file: BinaryIO, *, rate: int | None = None) -> Iterator[AudioStream]:
    """WAV, or with `rate` raw signed 16-bit little-endian mono, passed on as soon as it arrives."""
    name = getattr(file, "name", None)
    name = "standard input" if name == "<stdin>" else name if isinstance(name, str) else None
    with blaming(name):
        sound = pipes.wav(file) if rate is None else pipes.raw(file, rate)
    checks = [RawForm(sound.sample_rate)] if sound.is_raw else []
    yield mono_stream(sound.sample_rate, sound.blocks, name, *checks)
