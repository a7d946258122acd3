import io
import os
import struct
import subprocess
import sys
import threading

import av
import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from sounds import RATE, chirp
from support import shared

from asr import audio
from asr.errors import AudioError

SOUND = chirp()


def with_libsndfile(samples=SOUND, format="WAV", subtype=None, rate=RATE):
    file = io.BytesIO()
    soundfile.write(file, samples, rate, format=format, subtype=subtype)
    return file.getvalue()


def with_ffmpeg(format, codec, samples=SOUND, rate=RATE):
    file = io.BytesIO()
    with av.open(file, "w", format=format) as container:
        stream = container.add_stream(codec, rate=rate, layout="mono")
        stream.bit_rate = 48_000
        frame = av.AudioFrame.from_ndarray(samples[None], format="flt", layout="mono")
        frame.rate, frame.pts = rate, 0
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return file.getvalue()


def likeness(heard):
    """The best correlation with SOUND at any delay, since lossy codecs add some."""
    samples = heard.resampled(RATE).samples
    return np.correlate(samples, SOUND, "full").max() / np.linalg.norm(samples) / np.linalg.norm(SOUND)


@pytest.mark.parametrize(
    ("format", "subtype"),
    [
        *(("WAV", subtype) for subtype in ("PCM_U8", "PCM_24", "DOUBLE", "ULAW", "IMA_ADPCM", "GSM610")),
        *((format, None) for format in ("FLAC", "OGG", "MP3", "AIFF", "CAF", "AU", "NIST", "W64", "RF64")),
        *((format, None) for format in ("IRCAM", "VOC", "MAT5", "PAF", "HTK")),
    ],
)
def test_libsndfile_formats_are_known_by_content(tmp_path, format, subtype):
    path = tmp_path / "misnamed.raw"
    path.write_bytes(with_libsndfile(format=format, subtype=subtype))
    assert likeness(audio.read(path)) > 0.95


@pytest.mark.parametrize(
    ("format", "codec"),
    [
        ("ipod", "aac"),
        ("adts", "aac"),
        ("webm", "libopus"),
        ("asf", "wmav2"),
        ("wav", "mp3"),
        ("ogg", "flac"),
    ],
)
def test_other_formats_go_through_ffmpeg(format, codec):
    assert likeness(audio.decode(with_ffmpeg(format, codec), "x.wav")) > 0.95


def test_ffmpeg_takes_over_where_libsndfile_fails():
    path = shared("real-files/decoder-loses-sync.flac")
    whole = audio.read(path).samples
    with audio.stream_file(path) as stream:
        assert np.array_equal(np.concatenate(list(stream.chunks)), whole)
    assert len(whole) == 26_560


def test_real_awkward_files_hold_the_same_word():
    for path in shared("awkward-audio").iterdir():
        if path.name.startswith("broken-"):
            with pytest.raises(AudioError, match=path.name):
                audio.read(path)
        elif not path.name.startswith("nothing-"):
            heard = audio.read(path)
            assert heard.seconds > 0.43 and heard.samples.std() > 1e-4, path


@pytest.mark.parametrize("gains", [(1, 1), (1, -1), (0, 1), (0, 0, 1, 0, -1, 0)])
def test_dead_and_inverted_channels_change_nothing(gains):
    frames = SOUND[:, None] * gains + 0.5 * (np.array(gains) == 0)
    assert audio.decode(with_libsndfile(frames), "x").samples == pytest.approx(SOUND, abs=1e-3)


@pytest.mark.parametrize(
    "content",
    [with_libsndfile(), with_libsndfile(format="FLAC"), with_ffmpeg("matroska", "flac")],
    ids=["wav", "flac", "matroska"],
)
def test_a_span_is_exact(tmp_path, content):
    path = tmp_path / "long"
    path.write_bytes(content)
    assert audio.read(path, start=0.1, end=0.3, max_seconds=0.25).samples == pytest.approx(
        SOUND[1600:4800], abs=1e-4
    )
    with pytest.raises(AudioError, match="ends before 9 seconds"):
        audio.read(path, start=9)


@pytest.mark.parametrize("length", [0, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_recorder_that_died_before_writing_the_length_loses_nothing(length):
    content = bytearray(with_libsndfile())
    content[40:44] = struct.pack("<I", length)
    assert audio.decode(bytes(content), "x").samples == pytest.approx(SOUND, abs=1e-4)


@pytest.mark.parametrize("format", ["WAV", "FLAC"])
def test_part_of_a_file_is_not_passed_off_as_the_whole(format, caplog):
    content = with_libsndfile(chirp(3), format)
    audio.decode(content, "whole")
    assert 1 < audio.decode(content[: len(content) // 2], "half").seconds < 2
    assert [message.split(";")[0] for message in caplog.messages] == ["half: damaged or cut short"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (b"<!DOCTYPE html><html>", "web page"),
        (b"hello" * 100, "not audio"),
        (with_libsndfile()[:44], "no samples"),
        (with_libsndfile(rate=7), "sample rate of 7 "),
        (with_libsndfile(SOUND * np.nan, subtype="FLOAT"), "NaN"),
        (with_libsndfile(np.zeros(61 * RATE), "FLAC"), "longer than 60 seconds; use `asr listen`"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_content_is_named_with_its_cause(content, cause):
    with pytest.raises(AudioError, match=f"^bad.wav: .*{cause}"):
        audio.decode(content, "bad.wav")


def test_bad_paths_are_named_with_their_cause(tmp_path):
    for path, cause in [(tmp_path, "folder"), (tmp_path / "gone", "no such file"), ("a\0b", "file name")]:
        with pytest.raises(AudioError, match=cause):
            audio.read(path)


@pytest.mark.parametrize(
    "text",
    [
        "ffconcat version 1.0\nfile other.wav\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nother.wav\n#EXT-X-ENDLIST\n",
    ],
)
def test_a_file_that_names_another_is_not_followed(tmp_path, monkeypatch, text):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other.wav").write_bytes(with_libsndfile())
    (tmp_path / "list.m3u8").write_text(text)
    with pytest.raises(AudioError, match="not audio"):
        audio.read("list.m3u8")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_named_pipe_is_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[with_ffmpeg("ipod", "aac")], daemon=True).start()
    assert likeness(audio.read(pipe)) > 0.95


def test_a_track_in_an_unknown_codec_is_refused():
    with pytest.raises(AudioError, match="not audio in a known format"):
        audio.decode(with_ffmpeg("matroska", "flac").replace(b"A_FLAC", b"A_WHAT"), "odd.mka")


SPECIMENS = [
    *(with_libsndfile(chirp(0.2), format) for format in ("WAV", "FLAC", "MP3", "AIFF", "CAF", "AU")),
    with_ffmpeg("ipod", "aac"),
    with_ffmpeg("matroska", "flac"),
]


@given(
    specimen=st.integers(0, len(SPECIMENS) - 1),
    changes=st.dictionaries(st.integers(0, 120) | st.integers(0, 9999), st.integers(0, 255), max_size=6),
    length=st.none() | st.integers(0, 3000),
)
def test_damage_gives_sound_or_an_error_and_no_chatter(capfd, caplog, specimen, changes, length):
    caplog.set_level("ERROR", "asr")
    content = bytearray(SPECIMENS[specimen])
    for position, value in changes.items():
        content[position % len(content)] = value
    try:
        assert np.isfinite(audio.decode(bytes(content[:length]), "x").samples).all()
    except AudioError as error:
        assert error.path == "x"
    assert capfd.readouterr() == ("", "")


def test_the_sound_track_of_a_video(tmp_path):
    with av.open(tmp_path / "video.mp4", "w") as container:
        picture = container.add_stream("mpeg4", rate=10, width=16, height=16)
        sound = container.add_stream("aac", rate=RATE, layout="stereo")
        frame = av.AudioFrame.from_ndarray(np.stack([SOUND, SOUND]), format="fltp", layout="stereo")
        frame.rate, frame.pts = RATE, 0
        container.mux([*picture.encode(av.VideoFrame(16, 16, "yuv420p")), *picture.encode(None)])
        container.mux([*sound.encode(frame), *sound.encode(None)])
    assert likeness(audio.read(tmp_path / "video.mp4")) > 0.95


def test_importing_is_light():
    script = "import sys, asr.audio, asr.corpus, asr.recording; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert not {"av", "sounddevice", "scipy", "numba", "sklearn", "librosa"} & set(loaded.stdout.split())
