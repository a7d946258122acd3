"""Small made-up recordings for the audio and corpus tests."""

import numpy as np
import soundfile

RATE = 16_000


def chirp(seconds=0.5, rate=RATE, level=0.3):
    """A rising tone that fades in and out, so that no two stretches of it are alike."""
    time = np.arange(round(seconds * rate)) / rate
    envelope = np.sin(np.pi * time / seconds) ** 2
    return (level * envelope * np.sin(2 * np.pi * (300 + 600 * time / seconds) * time)).astype(np.float32)


def room(seconds, level=0.001):
    return np.random.default_rng(0).normal(0, level, round(seconds * RATE)).astype(np.float32)


def spaced(sounds, gap=1.0):
    """The sounds in a quiet room, `gap` seconds apart."""
    quiet = np.zeros(round(gap * RATE), np.float32)
    samples = np.concatenate([quiet, *(part for sound in sounds for part in (sound, quiet))])
    return samples + room(len(samples) / RATE)


def write_files(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(folder / name, chirp(0.05), RATE, format="WAV")
    return folder


def labels(corpus):
    return [(clip.word, clip.speaker) for clip in corpus.clips]
