"""A clip, decoded and analysed once, ready for any number of trainings and tests."""

import hashlib
from dataclasses import dataclass

from numpy.typing import NDArray

from asr.audio import Audio
from asr.features import frames_of, mel_power
from asr.words.extent import SHORTEST_WORD, word_span


@dataclass(frozen=True, eq=False, slots=True)
class Take:
    """`power` has shape (frames, bands); the word lies from frame `start` up to `end`."""

    word: str
    speaker: str | None
    name: str
    power: NDArray
    start: int
    end: int
    fingerprint: int
    """Of the samples, to notice a test clip that was trained on."""

    @classmethod
    def of(cls, audio: Audio, word: str, speaker: str | None, name: str) -> "Take":
        return cls.of_power(mel_power(audio), fingerprint_of(audio), word, speaker, name)

    @classmethod
    def of_power(cls, power: NDArray, fingerprint: int, word: str, speaker: str | None, name: str) -> "Take":
        return cls(word, speaker, name, power, *word_span(power, frames_of(power)), fingerprint)

    @property
    def fault(self) -> str | None:
        if self.end > self.start:
            return None
        return "too short to hold a word" if len(self.power) < 2 * SHORTEST_WORD else "silent"


def fingerprint_of(audio: Audio) -> int:
    return int.from_bytes(hashlib.sha256(audio.samples.tobytes()).digest()[:8], "little")
