"""Speak recordings/demo/ again with espeak-ng: python scripts/make_demo_recordings.py"""

import io
import subprocess
from itertools import product
from pathlib import Path

import numpy as np
import soundfile
import soxr

FOLDER = Path(__file__).resolve().parents[1] / "recordings" / "demo"
SAMPLE_RATE = 16_000
WORDS = ("lights", "music", "on", "off", "up", "down", "play", "stop")
TAKES = 2
# The name in the file, and espeak-ng's accent+variant.
VOICES = {
    "f1": "en-gb+f1",
    "f2": "en-us+f2",
    "f3": "en-gb-x-rp+f3",
    "f4": "en-us+f4",
    "f5": "en-gb-x-gbclan+f5",
    "m1": "en-us+m1",
    "m2": "en-gb+m2",
    "m3": "en-gb-scotland+m3",
    "m4": "en-gb-x-rp+m4",
    "m5": "en-us+m5",
    "m6": "en-029+m6",
    "m7": "en-gb+m7",
}
# A quiet recording leaves the top bits unused, which FLAC stores for nothing.
PEAK = 0.08
HISS = 4e-5


def speak(word: str, voice: str, random: np.random.Generator) -> np.ndarray:
    words_per_minute, pitch = random.integers(145, 205), random.integers(35, 65)
    command = ["espeak-ng", "--stdout", "-v", voice, "-s", str(words_per_minute), "-p", str(pitch), word]
    wav = subprocess.run(command, capture_output=True, check=True).stdout
    samples, sample_rate = soundfile.read(io.BytesIO(wav))
    samples = soxr.resample(samples, sample_rate, SAMPLE_RATE)
    samples /= np.abs(samples).max()
    audible = np.flatnonzero(np.abs(samples) > 0.01)
    return samples[audible[0] : audible[-1] + 1]


def as_if_recorded(speech: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Add a pause on either side, and the faint hiss that every microphone has."""
    pauses = (random.uniform(0.08, 0.16, size=2) * SAMPLE_RATE).astype(int)
    samples = np.pad(speech * PEAK * random.uniform(0.6, 1), pauses)
    return samples + random.normal(scale=HISS, size=len(samples))


def main() -> None:
    random = np.random.default_rng(0)
    for word, name, take in product(WORDS, VOICES, range(1, TAKES + 1)):
        path = FOLDER / word / f"{word}_{name}_{take}.flac"
        path.parent.mkdir(parents=True, exist_ok=True)
        samples = as_if_recorded(speak(word, VOICES[name], random), random)
        soundfile.write(path, samples, SAMPLE_RATE, subtype="PCM_16", compression_level=1)


if __name__ == "__main__":
    main()
