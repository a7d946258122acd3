import tracemalloc
from itertools import repeat

import numpy as np
import pytest
from sounds import RATE, chirp, room, spaced

from asr.audio.endpoints import Endpointer, utterances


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


def test_a_sound_straight_after_talk_is_marked_unless_the_talk_was_far_fainter():
    talk = np.tile(chirp(0.2), 8)
    stream = spaced([talk, chirp(), room(1), chirp(), talk / 20, chirp()], gap=0.4)
    assert [u.within_talk for u in utterances([stream], RATE)] == [False, True, False, False, False]


def test_a_stream_may_end_in_the_middle_of_a_sound():
    assert len(times(np.concatenate([room(1), chirp()[: RATE // 3]]))) == 1


def test_memory_does_not_grow_with_the_stream():
    endpointer, chunk = Endpointer(RATE), spaced([chirp()])
    tracemalloc.start()
    n_found = sum(len(endpointer.push(samples)) for samples in repeat(chunk, 100))
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert n_found == 100
    assert held < 4 * chunk.nbytes
