"""The choices that a user may make about the search for a string of words."""

import math
from dataclasses import astuple, dataclass
from numbers import Real

from asr.errors import UsageError


@dataclass(frozen=True)
class Search:
    """A path scores log P(X|W) + `language_weight` × log P(W) - `word_penalty` × its number of words."""

    language_weight: float = 8.0  # Frames are not independent, so unweighted they would drown P(W).
    word_penalty: float = 20.0  # Keeps short words out of pauses and noise.
    beam: float = 300.0  # Wide enough to keep a word that starts badly.

    def __post_init__(self) -> None:
        if not all(isinstance(value, Real) for value in astuple(self)):
            raise UsageError("the language weight, the word penalty and the beam must be numbers")
        if not (0 <= self.language_weight < math.inf and abs(self.word_penalty) < math.inf and self.beam > 0):
            raise UsageError("the language weight must not be negative, and the beam must be positive")
