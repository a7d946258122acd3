"""Whole recordings from files and bytes."""

import io
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np

from asr import limits
from asr.audio.channels import mix
from asr.audio.decoders import decoding
from asr.audio.samples import Audio, Chunk, from_array, from_pcm, is_bytes, too_long
from asr.errors import AudioError, UsageError
from asr.support.files import FilePath
from asr.support.wording import count

AudioSource = FilePath | BinaryIO | Chunk
"""A file's path or content, an open file, or samples."""

_CONTAINER_MARKS = (b"RIFF", b"RF64", b"fLaC", b"OggS", b"FORM", b"caff", b"ID3")


def as_audio(
    source: AudioSource, sample_rate: float | None = None, max_seconds: float = limits.CLIP_SECONDS
) -> Audio:
    """Bytes and open files hold a recording in any format, or with `sample_rate` raw 16-bit mono."""
    if isinstance(source, str | os.PathLike):
        if sample_rate is not None:
            raise UsageError("a file knows its own sample rate; give sample_rate only with samples")
        return read(source, max_seconds=max_seconds)
    if is_bytes(source):
        return _from_content(bytes(source), None, sample_rate, max_seconds)
    if hasattr(source, "read"):
        name = getattr(source, "name", None)
        name = name if isinstance(name, str) else None
        with blaming(name):
            return _from_content(_drain(cast(BinaryIO, source)).getvalue(), name, sample_rate, max_seconds)
    if sample_rate is None:
        raise UsageError("samples need their sample_rate")
    return from_array(source, sample_rate, max_seconds=max_seconds)


def _from_content(data: bytes, name: str | None, sample_rate: float | None, max_seconds: float) -> Audio:
    if sample_rate is None:
        return _decode(io.BytesIO(data), name or "the audio", max_seconds, 0.0, None)
    if data.startswith(_CONTAINER_MARKS) or data[4:8] == b"ftyp":
        raise UsageError("a file knows its own sample rate; give sample_rate only with raw 16-bit samples")
    return from_array(from_pcm(data, 2, 1), sample_rate, max_seconds=max_seconds)


def read(
    path: FilePath,
    *,
    max_seconds: float = limits.CLIP_SECONDS,
    start: float = 0.0,
    end: float | None = None,
    channel: int | None = None,
) -> Audio:
    """A recording in any format, or its part from `start` to `end` seconds, or one channel of it."""
    with blaming(path), open_file(path) as file:
        return _decode(file if file.seekable() else _drain(file), path, max_seconds, start, end, channel)


def decode(data: bytes, name: FilePath, *, max_seconds: float = limits.CLIP_SECONDS) -> Audio:
    """Like `read`, for the content of a file. `name` is for messages only."""
    with blaming(name):
        return _decode(io.BytesIO(data), name, max_seconds, 0.0, None)


@contextmanager
def blaming(path: FilePath | None) -> Iterator[None]:
    """Put the file's name on whatever goes wrong inside."""
    try:
        yield
    except AudioError as error:
        raise AudioError(error.cause, error.path or path) from error.__cause__
    except OSError as failure:
        raise AudioError(f"cannot be read: {failure.strerror or failure}", path) from failure


def open_file(path: FilePath) -> BinaryIO:
    try:
        return Path(path).open("rb", buffering=0)
    except FileNotFoundError as failure:
        raise AudioError("no such file") from failure
    except IsADirectoryError as failure:
        raise AudioError("this is a folder, not a recording") from failure
    except ValueError as failure:
        raise AudioError("this is not a valid file name") from failure


def _drain(pipe: BinaryIO) -> io.BytesIO:
    """Decoders need to seek, which a pipe cannot."""
    if getattr(pipe, "closed", False):
        raise AudioError("the file is already closed")
    if isinstance(pipe, io.TextIOBase):
        raise AudioError("the file is open as text; open it with the mode 'rb'")
    content = io.BytesIO()
    while data := pipe.read(1 << 16):
        if not isinstance(data, bytes | bytearray):
            raise AudioError("this gives no bytes; give a path, a file that is open as 'rb', or samples")
        content.write(data)
        if content.tell() > limits.PIPED_BYTES:
            raise AudioError(f"more than {limits.PIPED_BYTES >> 20} MB were piped in; use `asr listen`")
    content.seek(0)
    return content


def _decode(
    file: BinaryIO,
    name: FilePath,
    max_seconds: float,
    start: float,
    end: float | None,
    channel: int | None = None,
) -> Audio:
    if not 0 <= start < (math.inf if end is None else end):
        raise AudioError(f"there is no audio from {start} to {end} seconds")
    with decoding(file, name, start) as sound:
        rate = sound.sample_rate
        wanted = None if end is None or end == math.inf else round(end * rate) - round(start * rate)
        blocks, frames = [], 0
        # Headers lie about length in both directions, so the limits count what is decoded.
        for block in sound.blocks:
            blocks.append(block if wanted is None else block[: wanted - frames])
            frames += len(blocks[-1])
            if frames > max_seconds * rate or frames * block.shape[1] > limits.CLIP_SAMPLES:
                raise too_long(min(max_seconds, int(frames / rate) + 1))
            if frames == wanted:
                break
    return Audio(mix(_chosen(np.concatenate(blocks), channel)), rate)


def _chosen(frames: np.ndarray, channel: int | None) -> np.ndarray:
    if channel is None:
        return frames
    if channel >= frames.shape[1]:
        cause = f"there is no channel {channel}: it has {count(frames.shape[1], 'channel')}, counted from 0"
        raise AudioError(cause)
    return frames[:, [channel]]
