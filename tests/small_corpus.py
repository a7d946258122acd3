"""A few of the demo recordings, for tests that have to train."""

import shutil

from support import DEMO

WORDS = ("lights", "music", "stop")
VOICES = ("f1", "m1", "m2")


def recordings(words=WORDS, voices=VOICES, take=1):
    return [DEMO / word / f"{word}_{voice}_{take}.flac" for word in words for voice in voices]


def copied(folder, words=WORDS, voices=VOICES, take=1):
    for path in recordings(words, voices, take):
        (folder / path.parent.name).mkdir(parents=True, exist_ok=True)
        shutil.copy(path, folder / path.parent.name)
    return folder
