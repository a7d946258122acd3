"""PCM from a pipe. The decoding libraries want to seek, trust length fields and wait to fill buffers."""

import logging
import struct
from collections.abc import Callable, Iterator
from typing import BinaryIO

import numpy as np

from asr.audio.decoders import Decoding
from asr.audio.samples import Samples, check_channels, checked_rate, from_pcm, to_frames
from asr.errors import AudioError

logger = logging.getLogger(__name__)

_WAV_MARKS = (b"RIFF", b"RF64")
_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_READ_BYTES = 1 << 16
_HEADER_BYTES = 1 << 24
_NOTHING_CAME = "no audio arrived; check the program that should send it"


def wav(pipe: BinaryIO) -> Decoding:
    mark = _read(pipe, 4)
    if not mark:
        raise AudioError(_NOTHING_CAME)
    if mark not in _WAV_MARKS:
        raise AudioError("this is not WAV; for raw 16-bit mono PCM, give its rate with --rate")
    return _after_wav_mark(pipe)


def raw(pipe: BinaryIO, rate: int) -> Decoding:
    rate = checked_rate(rate)
    start = _read(pipe, 4)
    if start in _WAV_MARKS:
        logger.warning("the stream is WAV, so its header counts and --rate does not")
        return _after_wav_mark(pipe)
    return Decoding(rate, _blocks(pipe, 2, lambda data: from_pcm(data, 2, 1), start), is_raw=True)


def _after_wav_mark(pipe: BinaryIO) -> Decoding:
    description, length = _header(pipe)
    coding, channels, rate, _, frame_bytes, _ = struct.unpack_from("<HHIIHH", description)
    if coding == _EXTENSIBLE:
        coding = int.from_bytes(description[24:26], "little")
    check_channels(channels)
    width, misfit = divmod(frame_bytes, channels)
    if misfit or width not in {_INTEGER: (1, 2, 3, 4), _FLOAT: (4, 8)}.get(coding, ()):
        raise AudioError("piped WAV must hold integer or float PCM; give other formats as a file")

    def convert(data: bytes) -> Samples:
        if coding == _FLOAT:
            return to_frames(np.frombuffer(data, f"<f{width}").reshape(-1, channels))
        return from_pcm(data, width, channels)

    return Decoding(checked_rate(rate), _blocks(pipe, frame_bytes, convert, length=length))


def _header(pipe: BinaryIO) -> tuple[bytes, int]:
    """Read up to the first sample. Returns the `fmt ` chunk and the length that the data claims."""
    description, budget = b"", _HEADER_BYTES
    is_wave = _read(pipe, 8)[4:] == b"WAVE"
    while is_wave and len(head := _read(pipe, 8)) == 8:
        name, size = struct.unpack("<4sI", head)
        if name == b"data" and len(description) >= 16:
            return description, size
        budget -= 8 + size
        if budget < 0:
            break
        content = _read(pipe, size + size % 2)
        if name == b"fmt ":
            description = content
    raise AudioError("the WAV header is damaged or cut short")


def _blocks(
    pipe: BinaryIO, frame_bytes: int, convert: Callable[[bytes], Samples], start: bytes = b"", length: int = 0
) -> Iterator[Samples]:
    waiting, n_bytes = start, len(start)
    for data in _sound_bytes(pipe, length):
        waiting += data
        n_bytes += len(data)
        whole = len(waiting) - len(waiting) % frame_bytes
        yield convert(waiting[:whole])
        waiting = waiting[whole:]
    if n_bytes < frame_bytes:
        raise AudioError(_NOTHING_CAME)
    yield convert(waiting[: len(waiting) - len(waiting) % frame_bytes])


def _sound_bytes(pipe: BinaryIO, length: int) -> Iterator[bytes]:
    """A program that writes to a pipe cannot know the length. It is believed only if tags follow it."""
    read_some = getattr(pipe, "read1", pipe.read)
    left = length
    while left and (data := read_some(min(left, _READ_BYTES))):
        left -= len(data)
        yield data
    following = _read(pipe, 4 + length % 2)
    if following[-4:] in (b"LIST", b"id3 ", b"ID3 ", b"cue ", b"bext", b"iXML", b"smpl", b"JUNK"):
        return
    if len(following) > length % 2:
        yield following
    while data := read_some(_READ_BYTES):
        yield data


def _read(pipe: BinaryIO, size: int) -> bytes:
    data = b""
    while len(data) < size and (more := pipe.read(size - len(data))):
        data += more
    return data
