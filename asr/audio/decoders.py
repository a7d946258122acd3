"""Two decoders with one shape: libsndfile, which is quick, and FFmpeg, which reads everything else.

Each is given an open file and never its name, so the content alone decides the format.
"""

import io
import logging
import os
import sys
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import chain, groupby
from typing import TYPE_CHECKING, Any, BinaryIO

import soundfile

from asr.audio.samples import Samples, check_channels, checked_rate, to_frames
from asr.errors import AudioError

if TYPE_CHECKING:
    import av

logger = logging.getLogger(__name__)

_BLOCK_FRAMES = 1 << 16
_UNKNOWN_WAV_LENGTH = 0x7FFF0000  # recorders that cannot seek write this or more

# MP3 is left to FFmpeg even inside these: libsndfile's MP3 decoder prints complaints that cannot be muted.
_LIBSNDFILE_MARKS = (b"RIFF", b"RIFX", b"RF64", b"riff", b"fLaC", b"OggS", b"FORM", b"caff", b"NIST", b".snd")
_MP3_IN_WAV = b"\x55\x00"

# Only containers that hold their own sound. Playlists, scripts and session descriptions name other
# files and addresses, so their demuxers are left out, and no protocol is allowed besides.
_FFMPEG_OPTIONS = {
    "format_whitelist": "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dss,dts,eac3,flac,flv,loas,matroska,mov,mp3,"
    "mpc,mpc8,mpeg,mpegts,mxf,nistsphere,nut,ogg,oma,qcp,rm,shn,tak,tta,voc,w64,wav,wv",
    "protocol_whitelist": "none",
}


class Undecodable(Exception):
    """This decoder gives up; another may not."""


@dataclass(frozen=True)
class Decoding:
    sample_rate: int
    blocks: Iterator[Samples]
    """Each of shape (frames, channels)."""
    is_raw: bool = False
    """Whether the form of the samples rests on the user's word alone."""


@contextmanager
def decoding(file: BinaryIO, name: object, start: float = 0.0) -> Iterator[Decoding]:
    """The sound of a seekable file from `start` seconds on. `name` is for warnings."""
    with closing(_relay(file, name, start)) as pieces:
        rate, first = next(pieces)
        yield Decoding(rate, chain([first], (block for _, block in pieces)))


def _relay(file: BinaryIO, name: object, start: float) -> Generator[tuple[int, Samples], None, None]:
    """Where one decoder fails, the next takes over."""
    head, size = file.read(512), file.seek(0, io.SEEK_END)
    if not head:
        raise AudioError("the file is empty")
    position, opened, forms = start, False, set()
    for decoder in _decoders_for(head):
        file.seek(0)
        try:
            for rate, block in decoder(file, position):
                forms.add((rate, block.shape[1]))
                if len(forms) > 1:
                    raise Undecodable
                position += len(block) / rate
                yield rate, block
        except Undecodable:
            continue
        if position > start:
            if _promises_more(head, size, position):
                logger.warning(f"{name}: damaged or cut short; only {position:.2f} seconds could be read")
            return
        opened = True
    if position > start:
        raise AudioError(f"the file is damaged or cut short after {position:.2f} seconds")
    if opened:
        raise AudioError(f"the audio ends before {start:g} seconds" if start else "the file holds no samples")
    raise AudioError(_diagnose(head))


def _decoders_for(head: bytes) -> list[Callable[[BinaryIO, float], Iterator[tuple[int, Samples]]]]:
    if _is_mpeg(head):
        return [_ffmpeg]
    return [_libsndfile, _ffmpeg] if head.startswith(_LIBSNDFILE_MARKS) else [_ffmpeg, _libsndfile]


def _promises_more(head: bytes, size: int, seconds: float) -> bool:
    """Both decoders pass over missing sound in silence, but WAV and FLAC headers give it away."""
    if head.startswith(b"RIFF"):
        return size + 64 < int.from_bytes(head[4:8], "little") < _UNKNOWN_WAV_LENGTH
    if head.startswith(b"fLaC"):
        fields = int.from_bytes(head[18:26], "big")
        rate, frames = fields >> 44, fields % (1 << 36)
        return frames > (seconds + 0.01) * rate
    return False


def _is_mpeg(head: bytes) -> bool:
    in_wav = head.startswith(b"RIFF") and head.partition(b"fmt ")[2][4:6] == _MP3_IN_WAV
    return in_wav or head.startswith(b"ID3") or head[:2] >= b"\xff\xe0"


def _diagnose(head: bytes) -> str:
    if head.startswith(b"version https://git-lfs"):
        return "this is a Git LFS pointer, not audio; run `git lfs pull`"
    if head.lstrip().lower().startswith((b"<!doctype html", b"<html")):
        return "this is a web page, not audio; the download may have failed"
    return "this is not audio in a known format, or it is damaged"


class _Nameless:
    """A file without its name, from which both libraries would guess a format."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.read, self.tell = file.read, file.tell

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        # A damaged header can ask for any position, and an exception cannot pass through the C caller.
        try:
            return self._file.seek(offset, whence)
        except (OSError, ValueError, OverflowError):
            return -1


def _libsndfile(file: BinaryIO, start: float) -> Iterator[tuple[int, Samples]]:
    # A descriptor spares the calls back into Python, which are slow and swallow Ctrl-C.
    # On Windows, libsndfile would close only the handle behind it, and the descriptor would be lost for good.
    source = (
        os.dup(file.fileno()) if isinstance(file, io.FileIO) and sys.platform != "win32" else _Nameless(file)
    )
    try:
        with soundfile.SoundFile(source) as sound:
            rate = checked_rate(sound.samplerate)
            check_channels(sound.channels)
            skip = round(start * rate)
            if skip >= sound.frames:
                return
            if skip:
                sound.seek(skip)
            while len(block := sound.read(_BLOCK_FRAMES, "float32", always_2d=True)):
                yield rate, to_frames(block)
    except soundfile.SoundFileError as failure:
        raise Undecodable from failure


def _ffmpeg(file: BinaryIO, start: float) -> Iterator[tuple[int, Samples]]:
    import av

    # Older PyAV fails on tags that are not UTF-8 unless told otherwise; newer PyAV lacks the option.
    lenient: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
    try:
        # As plain `options`, these crash older PyAV on formats whose header lists no tracks.
        with av.open(_Nameless(file), "r", container_options=_FFMPEG_OPTIONS, **lenient) as container:
            if not container.streams.audio:
                raise AudioError("the file has no sound track")
            if container.streams.audio[0].codec_context is None:  # Decoding this would crash older PyAV.
                raise Undecodable
            # Seeking is not sample-exact in these formats, so the start is decoded and dropped.
            position = 0
            for rate, block in _uniform(_frames(container)):
                wanted = block[max(0, round(start * rate) - position) :]
                position += len(block)
                if len(wanted):
                    yield rate, wanted
    except (av.FFmpegError, ValueError, EOFError) as failure:
        raise Undecodable from failure


def _frames(container: "av.container.InputContainer") -> Iterator["av.AudioFrame"]:
    """Bad packets at either end are tags or a torn last write. One between good ones is lost sound."""
    import av

    heard = lost = False
    for packet in container.demux(container.streams.audio[0]):
        try:
            frames = packet.decode()
        except av.InvalidDataError:
            lost = heard
            continue
        if frames and lost and packet.size:
            raise Undecodable
        heard = heard or bool(frames)
        yield from frames


def _uniform(frames: Iterator["av.AudioFrame"]) -> Iterator[tuple[int, Samples]]:
    """Joined files can change rate or layout midway. All is converted to those of the first frame."""
    import av

    for number, (_, run) in enumerate(groupby(frames, lambda f: (f.rate, f.layout.name, f.format.name))):
        first = next(run)
        if number == 0:
            rate, layout = checked_rate(first.rate), first.layout
            check_channels(layout.nb_channels)
        resampler = av.AudioResampler("flt", layout, rate)
        for frame in chain([first], run, [None]):
            for converted in resampler.resample(frame):
                yield rate, to_frames(converted.to_ndarray().reshape(-1, layout.nb_channels))
