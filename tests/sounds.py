"""Small made-up recordings for the audio and corpus tests."""

import numpy as np
import soundfile
from small_corpus import spoken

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


def cut(word, voice="m1", take=2):
    """A demo word, without its own silence."""
    samples = spoken(word, voice, take)
    return samples[slice(*np.flatnonzero(np.abs(samples) > 0.005)[[0, -1]])]


def phrase(text, voice="m1", pause=0.0, take=2):
    gap = int(pause * RATE)
    return np.concatenate([np.pad(cut(word, voice, take), (gap, 0)) for word in text.split()])[gap:]


def hiss(seconds):
    noise = np.diff(np.random.default_rng(round(100 * seconds)).normal(0, 0.05, round(seconds * RATE)))
    ramp = np.minimum(np.arange(len(noise)) / 800, 1)
    return (noise * ramp * ramp[::-1]).astype(np.float32)


def chime():
    time = np.arange(RATE // 5) / RATE
    notes = [
        (np.sin(2 * np.pi * f * time) + np.sin(4 * np.pi * f * time) / 3) * np.exp(-8 * time)
        for f in (660, 880)
    ]
    return (0.3 * np.concatenate(notes)).astype(np.float32)


def vowel(hertz, formant=600, seconds=0.5):
    """Its pitch passes through these points."""
    steps = np.linspace(0, 1, round(seconds * RATE))
    pitch = np.interp(steps, np.linspace(0, 1, len(hertz)), hertz)
    harmonics, phase = np.arange(1, 18)[:, None], 2 * np.pi * np.cumsum(pitch) / RATE
    samples = (np.sin(harmonics * phase) / (1 + ((harmonics * pitch - formant) / 300) ** 2)).sum(axis=0)
    return (0.1 * samples * np.sin(np.pi * steps).clip(0) ** 0.5).astype(np.float32)
