import io
import struct
import tracemalloc

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from sounds import RATE, chirp, room

from asr import audio
from asr.errors import AudioError

SOUND = chirp()


class Trickle(io.RawIOBase):
    """A pipe whose reads end in the middle of samples."""

    def __init__(self, content):
        self.source = io.BytesIO(content)

    def read(self, size):
        return self.source.read(min(size, 101))


def wav(samples=SOUND, subtype="PCM_16", format="WAV", length=None):
    file = io.BytesIO()
    soundfile.write(file, samples, RATE, subtype, format=format)
    head, mark, rest = file.getvalue().partition(b"data")
    return head + mark + (rest if length is None else struct.pack("<I", length) + rest[4:])


def piped(content, rate=None):
    with audio.stream_pipe(Trickle(content), rate=rate) as stream:
        assert stream.sample_rate == RATE
        return np.concatenate(list(stream.chunks))


def converted(chunks, rate, target):
    converter = audio.Converter(rate, target)
    return np.concatenate([*map(converter.push, chunks), converter.flush()])


@pytest.mark.parametrize("format", ["WAV", "WAVEX", "RF64"])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_piped_wav_of_any_depth(subtype, format):
    assert piped(wav(np.stack([SOUND, -SOUND], 1), subtype, format)) == pytest.approx(SOUND, abs=0.01)


@pytest.mark.parametrize("length", [0, 1001, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_wrong_length_is_ignored(length):
    assert piped(wav(length=length)) == pytest.approx(SOUND, abs=1e-4)


def test_tags_after_the_sound_are_not_heard():
    assert len(piped(wav() + b"LIST\x04\0\0\0INFO")) == len(SOUND)


def test_raw_pcm_needs_a_rate_and_a_header_overrides_it():
    assert piped(wav()[44:], RATE) == pytest.approx(SOUND, abs=1e-4)
    assert piped(wav(), 8_000) == pytest.approx(SOUND, abs=1e-4)
    with pytest.raises(AudioError, match="--rate"):
        piped(wav()[44:])


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "no audio"), (wav()[:44], "no audio"), (wav()[:30], "cut short"), (wav(subtype="ULAW"), "PCM")],
    ids=range(4),
)
def test_bad_pipes(content, cause):
    with pytest.raises(AudioError, match=cause):
        piped(content)


def test_an_empty_pipe_of_raw_audio_is_named():
    with (
        pytest.raises(AudioError, match="no audio arrived"),
        audio.stream_pipe(io.BytesIO(), rate=8000) as stream,
    ):
        list(stream.chunks)


def test_sound_is_passed_on_as_it_arrives():
    pipe = Trickle(wav())
    with audio.stream_pipe(pipe) as stream:
        next(stream.chunks)
    assert pipe.source.tell() == 44 + 101


def test_a_long_file_streams_in_flat_memory(tmp_path):
    soundfile.write(tmp_path / "long.flac", np.zeros(300 * RATE, np.int16), RATE)
    tracemalloc.start()
    with audio.stream_file(tmp_path / "long.flac") as stream:
        frames = sum(map(len, stream.chunks))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert frames == 300 * RATE
    assert peak < frames


@given(st.lists(st.integers(0, len(SOUND))), st.sampled_from([8_000, 16_000, 44_100]), st.booleans())
def test_conversion_does_not_depend_on_chunk_sizes(cuts, rate, stereo):
    frames = np.stack([SOUND + room(0.5), -SOUND], 1) if stereo else SOUND
    assert np.array_equal(
        converted(np.split(frames, sorted(cuts)), rate, RATE), converted([frames], rate, RATE)
    )


@pytest.mark.parametrize("gains", [(1, -1), (0, 1), (1, 1)])
def test_a_stream_survives_dead_and_inverted_channels(gains):
    frames = chirp(rate=48_000)[:, None] * gains + np.random.default_rng(0).normal(0, 1e-4, (24_000, 2))
    mono = converted(np.array_split(frames, 50), 48_000, RATE)
    assert mono * np.sign(mono @ SOUND) == pytest.approx(SOUND, abs=0.005)


@pytest.mark.parametrize(
    ("rate", "target"), [(48_000, 16_000), (44_100, 8_000), (16_000, 8_000), (8_000, 16_000)]
)
def test_conversion_holds_back_little(rate, target):
    converter = audio.Converter(rate, target)
    given_out = np.cumsum([len(converter.push(np.zeros(rate // 100))) for _ in range(300)]) / target
    assert (np.arange(1, 301) / 100 - given_out).max() < 0.04


@pytest.mark.parametrize("rate", [8_000, 11_025, 22_051, 44_100, 48_000, 96_000])
def test_a_stream_is_resampled_like_a_file(rate):
    noise = np.random.default_rng(0).normal(0, 0.1, rate).astype(np.float32)
    difference = converted([noise], rate, RATE) - audio.Audio(noise, rate).resampled(RATE).samples
    assert difference.std() < 0.003


def test_bad_chunks_are_refused():
    with pytest.raises(AudioError, match="NaN"):
        converted([SOUND, [np.nan]], RATE, RATE)
    with pytest.raises(AudioError, match="channels"):
        converted([SOUND, np.zeros((10, 2))], RATE, RATE)
