"""Choose the silence that the encoder puts before a clip that is cut tight: `python recipe/lead.py`.

With too little, a phrase's first word passes for talk in the background. With too much, talk passes for it.
"""

from itertools import product

import development as dev
import numpy as np
import sounds
from noises import by_telephone, pick
from numpy.random import Generator
from numpy.typing import NDArray
from sounds import MARGIN, RATE

from asr.audio import Audio
from asr.features.encoders import DEFAULT, ENCODERS, encoder
from asr.support.forking import in_processes

N_CLIPS, FIRST_STEPS = 150, 6


def tight_phrase(rng: Generator) -> NDArray:
    voice = pick(dev.voices("commands", 1, 3), rng)
    words = [dev.without_soft_ends(voice[word][0]) for word in rng.permutation(sorted(voice))[:3]]
    phrase = dev.stressed(words, softest_db=-6, pause_seconds=0, rng=rng)
    return by_telephone(phrase) if rng.random() < 0.5 else phrase


def word_under_talk(rng: Generator) -> NDArray:
    word = sounds.trimmed(pick(list(pick(dev.voices("commands"), rng).values()), rng)[0])
    talk = sounds.excerpt([row.path for row in dev.sentences()], len(word) + 2 * MARGIN, rng)
    return sounds.under_talk(word, talk, rng.uniform(-14, -8))


def share_taken_for_speech(clips: list[NDArray]) -> float:
    """Of their first steps."""
    encodings = (ENCODERS[DEFAULT].encode(Audio(clip.astype(np.float32), RATE)) for clip in clips)
    return float(np.mean([encoding.is_speech()[:FIRST_STEPS].mean() for encoding in encodings]))


def row_for(setting: tuple[int, float]) -> str:
    encoder.LEAD_STEPS, encoder.LOUD = setting
    rng = np.random.default_rng(0)
    phrases, talk = ([make(rng) for _ in range(N_CLIPS)] for make in (tight_phrase, word_under_talk))
    lost, let_in = 1 - share_taken_for_speech(phrases), share_taken_for_speech(talk)
    return f"{setting}: {lost:.1%} of first words lost, {let_in:.1%} of talk let in"


if __name__ == "__main__":
    for row in in_processes(row_for, [(0, 1.0), *product((3, 6, 9), (0.1, 0.25, 0.5))], 1):
        print(row, flush=True)
