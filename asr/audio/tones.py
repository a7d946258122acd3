"""Telling a chime or a beep from speech."""

import numpy as np

from asr.audio.samples import Audio

# A few steady partials hold nearly all of a chime's power. A voice glides, and has dozens.
TONAL_SHARE, TONAL_HZ = 0.9, 100.0


def is_tonal(audio: Audio) -> bool:
    emphasised = np.diff(audio.samples)  # Or the lowest harmonic of a voice would outweigh all the others.
    if len(emphasised) < 2:
        return False
    power = np.sort(np.square(np.abs(np.fft.rfft(emphasised * np.hanning(len(emphasised))))))
    return bool(power[-max(round(TONAL_HZ * audio.seconds), 4) :].sum() > TONAL_SHARE * power.sum())
