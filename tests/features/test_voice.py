"""Pitch, timing and extent."""

import numpy as np
import pytest
from small_corpus import spoken
from sounds import RATE, chime, cut, hiss, spaced, vowel

from asr.audio import Audio
from asr.audio.pace import at_pace
from asr.audio.tones import is_tonal
from asr.features import Sound, Span, frames_of, frames_to_keep, pitch, voiceprint_of, word_extent


def sound_of(samples):
    return Sound.of(Audio(samples.astype(np.float32), RATE))


def n_frames_cut(samples):
    power = sound_of(samples).power
    return len(power) - len(frames_to_keep(power, frames_of(power)))


@pytest.mark.parametrize("hertz", [80, 140, 260, 420])
@pytest.mark.parametrize("rate", [8_000, RATE])
def test_the_pitch_of_a_vowel_is_found_in_its_own_octave(hertz, rate):
    found = pitch.pitch_of(Audio(vowel([hertz, hertz]), RATE).resampled(rate))
    assert pitch.LOWEST_HZ * 2 ** (np.median(found.semitones) / 12) == pytest.approx(hertz, rel=0.02)


def test_a_melody_is_counted_from_the_voices_own_pitch():
    low, high = (voiceprint_of(sound_of(vowel([f, 1.5 * f])), Span(0, 50)) for f in (100, 200))
    assert high.pitch - low.pitch == pytest.approx(12, abs=0.6)
    assert high.melody == pytest.approx(low.melody, abs=1) and low.melody[-1] - low.melody[0] > 4


def test_another_pace_keeps_the_pitch():
    paced = at_pace(Audio(vowel([150, 150]), RATE), 1.6)
    assert paced.seconds == pytest.approx(0.5 / 1.6, abs=0.01)
    assert pitch.LOWEST_HZ * 2 ** (np.median(pitch.pitch_of(paced).semitones) / 12) == pytest.approx(
        150, rel=0.02
    )


@pytest.mark.parametrize(("pause", "least", "most"), [(0, 0, 8), (0.3, 18, 38), (1, 0, 8)])
def test_only_a_pause_inside_a_phrase_is_cut_short(pause, least, most):
    assert least <= n_frames_cut(spaced([np.r_[cut("on"), np.zeros(int(pause * RATE)), cut("down")]])) <= most


def test_a_held_sound_is_cut_short():
    assert n_frames_cut(spaced([hiss(0.5)])) == 0
    assert n_frames_cut(spaced([hiss(2)])) > 110


def test_rumble_around_a_take_is_no_part_of_its_word():
    word = spoken("music")
    padded = np.pad(word, RATE)
    rumble = word.std() * np.sin(2 * np.pi * 70 * np.arange(len(padded)) / RATE) * np.hanning(len(padded))
    power = sound_of(padded + rumble).power
    start, end = word_extent(power, frames_of(power), Span(0, len(power)))
    assert 100 <= start < end - 30 < end <= 100 + 100 * len(word) / RATE


def test_a_chime_is_tonal_and_speech_is_not():
    assert is_tonal(Audio(chime(), RATE))
    assert not any(
        is_tonal(Audio(cut(word, voice), RATE)) for word in ("on", "music") for voice in ("m1", "f2")
    )
