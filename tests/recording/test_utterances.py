import tracemalloc
from itertools import repeat

import numpy as np
import pytest
import soundfile
from sounds import RATE, chime, chirp, cut, phrase, room, spaced

from asr.features.encoders import DEFAULT, chosen_encoder
from asr.recording import TakeStore, split_recording
from asr.recording import utterances as module
from asr.recording.utterances import Endpointer, utterances


@pytest.fixture(params=["with an encoder", "without"], autouse=True)
def has_encoder(request, monkeypatch):
    encoder = chosen_encoder(DEFAULT) if request.param != "without" else None
    monkeypatch.setattr(module, "encoder_at_hand", lambda: encoder)


def times(samples, size=4000):
    found = utterances(np.split(samples, range(size, len(samples), size)), RATE)
    return [(utterance.start, utterance.end) for utterance in found]


def test_sounds_are_found_at_their_times_whatever_the_chunk_size():
    samples = spaced([chirp(), chirp(level=0.02), chirp()])
    found = times(samples)
    assert np.array(found) == pytest.approx(np.array([[1, 1.5], [2.5, 3], [4, 4.5]]), abs=0.12)
    assert times(samples, 37) == times(samples, len(samples)) == found


def test_the_floor_follows_a_fan_that_is_switched_on_and_off():
    samples = np.concatenate([room(3), room(8, level=0.03), room(4)])
    samples[8 * RATE :][: RATE // 2] += chirp()
    samples[13 * RATE :][: RATE // 2] += chirp(level=0.02)
    assert np.mean(times(samples), axis=1) == pytest.approx([8.25, 13.25], abs=0.1)


def test_clicks_are_not_utterances():
    samples = room(5)
    samples[RATE :: RATE // 2] = 0.9
    assert times(samples) == []


def test_a_sound_that_goes_on_is_cut_off_once():
    babble = np.tile(chirp(0.2), 30)
    assert [u.cut_off for u in utterances([spaced([babble, chirp()])], RATE)] == [True, False]


def test_a_stream_may_end_in_the_middle_of_a_sound():
    assert len(times(np.concatenate([room(1), chirp()[: RATE // 3]]))) == 1


def test_memory_does_not_grow_with_the_stream():
    endpointer, chunk = Endpointer(RATE), spaced([chirp()])
    tracemalloc.start()
    n_found, held = 0, []
    for _ in range(4):
        n_found += sum(len(endpointer.push(samples)) for samples in repeat(chunk, 30))
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert n_found == 120
    assert held[3] - held[2] < 4 * chunk.nbytes


def test_a_chime_between_the_words_of_a_sitting_is_no_take(tmp_path):
    sounds = [cut("stop"), chime(), cut("music"), cut("stop"), cut("music")]
    soundfile.write(tmp_path / "sitting.wav", spaced(sounds), RATE)
    starts = np.cumsum([1, *(1 + len(sound) / RATE for sound in sounds)])
    takes = split_recording(tmp_path / "sitting.wav", TakeStore(tmp_path / "takes"), ["stop", "music"])
    assert [take.start for take in takes] == pytest.approx(starts[[0, 2, 3, 4]], abs=0.2)


def test_talk_that_outlasts_a_listeners_memory_is_one_utterance():
    (found,) = utterances([spaced([np.resize(phrase("music down play"), 40 * RATE)])], RATE, longest=50)
    assert (found.start, found.end) == pytest.approx((1, 41), abs=0.2)
