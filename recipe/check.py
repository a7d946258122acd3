"""How well an adapter alone tells words apart in Arabic, which its first training leaves out."""

from collections.abc import Iterator

import development as dev
import numpy as np
import work
from noises import by_another_microphone
from numpy.typing import NDArray
from sounds import RATE

from asr.acoustic import EncoderStates
from asr.acoustic.encoder_states import OUTSIDE
from asr.audio import Audio
from asr.features.encoders import ENCODERS, Encoding
from asr.features.encoders.adapter import Adapter
from asr.features.encoders.encoder import Features, features_by
from asr.training.templates import OPTIONS, state_means

N_VOICES, N_WORDS, UNTAUGHT_PASSING = 8, 20, 0.05
CONDITIONS = "quiet", "noise", "far", "talk", "guest"


def clips() -> Iterator[tuple[int, str, int, NDArray]]:
    """The voice, the condition, the word and its samples. Every second word is taught."""
    rng, voices = np.random.default_rng(0), dev.voices("arabic")
    for number, voice in enumerate(voices[:N_VOICES]):
        for word, label in enumerate(rng.permutation(sorted(voice))[:N_WORDS]):
            if word % 2 == 0:
                yield from ((number, "taught", word, take) for take in voice[label][:3])
            for condition, take in zip(CONDITIONS[:-1] * 2, rng.integers(3, 10, 8), strict=True):
                yield (
                    number,
                    condition,
                    word,
                    dev.CONDITIONS[condition](dev.another_day(voice[label][take], rng), rng),
                )
            for guest in voices[number + 1 :][:2]:
                yield number, "guest", word, by_another_microphone(guest[label][0], rng)


def _heard(encoder: str) -> list[tuple[int, str, int, Features]]:
    found = []
    for voice, condition, word, samples in clips():
        audio = Audio(samples.astype(np.float32), RATE).resampled(RATE // (1 + voice % 2))
        heard = features_by(ENCODERS[encoder].whisper, audio)
        found.append((voice, condition, word, heard._replace(by_step=heard.by_step.astype(np.float16))))
    return found


def _match(states: EncoderStates, speech: Encoding, chain: int) -> float:
    path = states.path(speech, chain)
    said, directions = speech.part(path != OUTSIDE), states.directions[states.states_of(chain)]
    products = (said.vectors * directions[path[path != OUTSIDE]]).sum(axis=1)
    return said.weights @ products / (speech.weights @ speech.sureness**2)


def checked(encoder: str, adapter: Adapter) -> str:
    """The percent of taught words kept and right in each condition, where 5% of the untaught pass there."""
    work.make_missing([f"check/{encoder}"], lambda _: _heard(encoder))
    rows, trials = [(*row, heard.through(adapter)) for *row, heard in work.kept(f"check/{encoder}")], []
    for voice in range(N_VOICES):
        own = [row[1:] for row in rows if row[0] == voice]
        takes = [
            encoding.speech(OPTIONS.least_weight).vectors
            for condition, _, encoding in own
            if condition == "taught"
        ]
        chains = [state_means(takes[first : first + 3]) for first in range(0, len(takes), 3)]
        states = EncoderStates(encoder, np.array(list(map(len, chains))), np.concatenate(chains))
        for condition, word, encoding in own:
            best = int(states.gains(encoding.speech()).argmax())
            trials.append(
                (condition, word % 2 == 0, word == 2 * best, _match(states, encoding.speech(), best))
            )
    conditions, is_taught, is_right, matches = map(np.array, zip(*trials, strict=True))
    kept = {}
    for condition, here in [
        *((condition, conditions == condition) for condition in CONDITIONS),
        ("all at one threshold", conditions != "taught"),
    ]:
        threshold = np.quantile(matches[here & ~is_taught], 1 - UNTAUGHT_PASSING)
        kept[condition] = (is_right & (matches > threshold))[here & is_taught].mean()
    return ", ".join(f"{condition} {100 * share:.1f}" for condition, share in kept.items())
