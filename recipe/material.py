"""The speech and the sounds that the adapters learn from, as the first two stages leave them."""

from functools import cache
from typing import NamedTuple

import numpy as np
import work
from numpy.typing import NDArray

SENTENCES, WORDS = ("speechocean", "an4", "prompts"), ("espeak",)
LEFT_OUT = "arabic", "commands"
"""The adapters first learn without these, and are checked on them. The judge is fitted at that point too."""
SPEECH = *SENTENCES, *WORDS, *LEFT_OUT
TARGETS_PER_FILE = 2_000


class Piece(NamedTuple):
    """A word, or a few of a sentence."""

    speaker: str
    word: str
    """Empty for a part of a sentence."""
    packed: NDArray

    @classmethod
    def of(cls, speaker: str, word: str, samples: NDArray) -> "Piece":
        return cls(speaker, word, (samples / np.abs(samples).max()).astype(np.float16))

    @property
    def samples(self) -> NDArray:
        return self.packed.astype(np.float32)


class Target(NamedTuple):
    """Of a clean piece: a row for each 20 ms, from its first sample to its last."""

    vectors: NDArray
    is_speech: NDArray


def target_files(source: str) -> list[str]:
    return [f"targets/{source}-{part}" for part in range(-(-len(pieces_of(source)) // TARGETS_PER_FILE))]


@cache
def targets_of(source: str) -> list[Target]:
    return [target for name in target_files(source) for target in work.kept(name)]


@cache
def pieces_of(source: str) -> list[Piece]:
    return work.kept(f"sources/{source}")


@cache
def sounds_of(kind: str) -> list[NDArray]:
    """Of "events", "sneezes", "backgrounds" or "music"."""
    return work.kept(f"sources/{kind}")
