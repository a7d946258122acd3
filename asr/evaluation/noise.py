"""Pink noise for test clips. It shares no draws with the noise that training adds."""

from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from asr.audio import Audio
from asr.features import mel_power
from asr.training import Take

SECONDS, SEED = 30, 1_000_003


def in_noise(take: Take, snr_db: float) -> Take:
    """The word's mean power over the mel bands is `snr_db` above the noise's.

    The samples choose the stretch of noise, so every model is tested on the same sound.
    """
    if take.fault:
        return take
    audio = take.sound.audio
    pink = _pink_noise(audio.sample_rate)
    noise = pink.take(take.fingerprint % len(pink) + np.arange(len(audio.samples)), mode="wrap")
    word, of_noise = mel_power(audio)[take.start : take.end], mel_power(Audio(noise, audio.sample_rate))
    gain = np.float32(np.sqrt(word.mean() / of_noise.mean() / 10 ** (snr_db / 10)))
    noisy = Take.of(
        Audio(audio.samples + gain * noise, audio.sample_rate), take.word, take.speaker, take.name
    )
    return replace(take, power=noisy.power, samples=noisy.samples)


@cache
def _pink_noise(sample_rate: int) -> NDArray:
    spectrum = np.fft.rfft(np.random.default_rng(SEED).standard_normal(SECONDS * sample_rate))
    return np.fft.irfft(spectrum / np.sqrt(np.arange(1, len(spectrum) + 1))).astype(np.float32)
