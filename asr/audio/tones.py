"""Telling a chime or a beep from speech."""

import numpy as np

from asr.audio.samples import Audio

# A few steady partials hold nearly all of a chime's power. A voice glides, and has dozens.
TONAL_SHARE, TONAL_HZ = 0.92, 100.0
HIGHEST_HZ = 4_000  # Above it there is mostly the room's hiss, which would hide a soft chime.


def is_tonal(audio: Audio) -> bool:
    emphasised = np.diff(audio.samples)  # Or the lowest harmonic of a voice would outweigh all the others.
    if len(emphasised) < 2:
        return False
    spectrum = np.fft.rfft(emphasised * np.hanning(len(emphasised)))[: round(HIGHEST_HZ * audio.seconds)]
    power = np.sort(np.square(np.abs(spectrum)))
    return bool(power[-max(round(TONAL_HZ * audio.seconds), 4) :].sum() > TONAL_SHARE * power.sum())
