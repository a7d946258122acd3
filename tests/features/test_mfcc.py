import librosa
import numpy as np
import pytest
from small_corpus import spoken
from sounds import RATE, room

from asr.audio import Audio
from asr.features import NARROW, WIDE, cepstra, frames_of, mel_power
from asr.features.spectrum import band_edges
from asr.features.variation import TELEPHONE_SHARE, Variation, varied

WORD = Audio(spoken("lights"), RATE)


@pytest.mark.parametrize("bandwidth", [NARROW, WIDE])
def test_mel_power_agrees_with_librosa(bandwidth):
    rate, n_bands = bandwidth
    samples = WORD.resampled(rate).samples
    samples = samples + room(len(samples) / RATE)[: len(samples)]
    samples -= samples.mean()
    window = np.hamming(rate // 40)
    expected = librosa.feature.melspectrogram(
        y=samples,
        sr=rate,
        n_fft=rate * 32 // 1000,
        win_length=len(window),
        window=window / window.sum(),
        hop_length=rate // 100,
        pad_mode="reflect",
        n_mels=n_bands,
        fmin=band_edges()[0],
        fmax=band_edges()[n_bands + 1],
        htk=True,
        norm=None,
    )
    assert np.log(mel_power(Audio(samples, rate))) == pytest.approx(np.log(expected.T), abs=2e-3)


def test_cepstra_and_deltas_agree_with_librosa():
    power = mel_power(WORD)
    features, loudness, _ = frames_of(power)
    expected = librosa.feature.mfcc(S=np.log(cepstra.levelled(power, loudness.copy())[0]).T, n_mfcc=13)
    speech = loudness > 10 ** (cepstra.SPEECH_DB / 10)
    expected[1:] -= cepstra.MEAN_SHARE * expected[1:, speech].mean(axis=1, keepdims=True)
    deltas = librosa.feature.delta(expected, width=7, mode="nearest")
    delta_deltas = librosa.feature.delta(deltas, width=7, mode="nearest")
    assert features == pytest.approx(np.vstack([expected, deltas, delta_deltas]).T, abs=1e-3)


@pytest.mark.parametrize("gain", [1e-3, 1e4])
def test_gain_changes_nothing(gain):
    louder = frames_of(mel_power(Audio(WORD.samples * np.float32(gain), RATE)))
    assert louder.features == pytest.approx(frames_of(mel_power(WORD)).features, abs=0.01)


@pytest.mark.parametrize("n_samples", [0, 1, 399, 400, 401, 16_000])
@pytest.mark.parametrize("value", [0, 0.5, 2.0**32])
def test_silence_and_scraps_give_finite_features(n_samples, value):
    samples = np.zeros(n_samples, np.float32)
    samples[n_samples // 2 :: 7] = value
    assert np.isfinite(frames_of(mel_power(Audio(samples, RATE))).features).all()


def test_every_word_meets_the_same_even_spread_of_conditions():
    def over_telephone(word):
        copies = varied([mel_power(Audio(spoken(word), RATE))] * 100, Variation(), np.random.default_rng(0))
        return [not copy.power[:, NARROW.n_bands :].any() for copy in copies]

    assert over_telephone("lights") == over_telephone("on")
    assert sum(over_telephone("on")) == pytest.approx(100 * TELEPHONE_SHARE, abs=1)


def test_copies_differ_keep_the_word_in_place_and_use_the_users_noise():
    power = mel_power(WORD)
    whine = np.eye(WIDE.n_bands, dtype=np.float32)[[18] * 50]
    copies = list(varied([power] * 100, Variation([whine]), np.random.default_rng(0)))
    assert len({copy.power.sum() for copy in copies}) == 100
    peaks = [copy.power[:, :10].sum(axis=1).argmax() - copy.shift for copy in copies]
    assert np.median(peaks) == pytest.approx(power[:, :10].sum(axis=1).argmax(), abs=2)
    with_whine = sum(np.flatnonzero(copy.power[0]).tolist() == [18] for copy in copies)
    assert 15 < with_whine < 45
