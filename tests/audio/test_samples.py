import numpy as np
import pytest
from sounds import RATE, chirp, room, spaced

from asr import audio
from asr.errors import AudioError

SOUND = chirp()


@pytest.mark.parametrize(
    "array",
    [
        SOUND.astype(np.float64),
        (SOUND * 2**15).astype(np.int16),
        (SOUND * 2**15).astype(">i2"),
        (SOUND * 2**31).astype(np.int32),
        (SOUND * 2**15).astype(int).tolist(),
        np.rint(SOUND * 128 + 128).astype(np.uint8),
        np.stack([SOUND, -SOUND]),
        np.stack([0 * SOUND, SOUND], axis=1),
    ],
)
def test_arrays_of_any_type_and_layout(array):
    samples = audio.from_array(array, RATE).samples
    assert samples.dtype == np.float32
    assert samples == pytest.approx(SOUND, abs=0.005)


@pytest.mark.parametrize(
    ("array", "rate", "cause"),
    [
        ([0.0, np.nan], RATE, "NaN"),
        ([1e300], RATE, "large"),
        (b"bytes", RATE, "integers or floats"),
        ([[1], [1, 2]], RATE, "not an array"),
        (np.zeros((2, 2, 2)), RATE, "shape"),
        (np.zeros((100, 100)), RATE, "100 channels"),
        (SOUND, 16, "sample rate"),
        (SOUND, None, "sample rate"),
        (np.zeros(61 * RATE, np.int8), RATE, "asr listen"),
    ],
)
def test_bad_arrays_are_refused(array, rate, cause):
    with pytest.raises(AudioError, match=cause):
        audio.from_array(array, rate)


@pytest.mark.parametrize(
    ("width", "data"), [(1, "c0 00"), (2, "0040 0080"), (3, "000040 000080"), (4, "00000040 00000080")]
)
def test_raw_pcm(width, data):
    assert audio.from_pcm(bytes.fromhex(data), width, 2).tolist() == [[0.5, -1]]


def test_resampling_keeps_the_sound():
    assert audio.Audio(chirp(rate=44_100), 44_100).resampled(RATE).samples == pytest.approx(SOUND, abs=1e-3)


def test_wav_bytes_clip_rather_than_wrap():
    loud = audio.Audio(np.array([0.25, 2, -2], np.float32), RATE)
    assert audio.decode(audio.wav_bytes(loud), "x").samples == pytest.approx([0.25, 1, -1], abs=1e-4)


@pytest.mark.parametrize(
    ("samples", "expected"),
    [
        (spaced([SOUND], 0.2), []),
        (spaced([SOUND * 6], 0.2).clip(-1, 1), ["the take is clipped"]),
        (spaced([SOUND / 100], 0.2) + 0.2, ["the take is nearly silent"]),
        (spaced([SOUND], 0.2) + room(0.9, 0.06), ["the room is loud"]),
        (SOUND[:0], ["the take is nearly silent"]),
    ],
)
def test_take_warnings(samples, expected):
    assert [text.split(";")[0] for text in audio.take_warnings(audio.Audio(samples, RATE))] == expected
