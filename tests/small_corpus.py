"""A few of the demo recordings, for tests that have to train."""

import shutil

from support import DEMO

from asr.audio import read

WORDS = ("lights", "music", "stop")
VOICES = ("f1", "m1", "m2")
TAUGHT = ("down", "lights", "music", "on", "stop")
ALL_VOICES = ("f1", "f2", "f3", "f4", "f5", "m1", "m2", "m3", "m4", "m5", "m6", "m7")


def recordings(words=WORDS, voices=VOICES, take=1):
    return [DEMO / word / f"{word}_{voice}_{take}.flac" for word in words for voice in voices]


def copied(folder, words=WORDS, voices=VOICES, take=1):
    for path in recordings(words, voices, take):
        (folder / path.parent.name).mkdir(parents=True, exist_ok=True)
        shutil.copy(path, folder / path.parent.name)
    return folder


def spoken(word, voice="m1", take=2):
    """Samples at 16 kHz. `copied` gives first takes to train on, so by default these are new to a model."""
    return read(recordings([word], [voice], take)[0]).resampled(16_000).samples
