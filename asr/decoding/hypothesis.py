"""What a search hands to the judge."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from numpy.typing import NDArray

from asr.features import Sound, Span


class Reading(NamedTuple):
    """A string of words, by their numbers, and where each lies."""

    words: list[int]
    spans: list[Span]
    tags: list[str]


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """Something may have been said in `sound`. Without a `reading` it is one word, which the judge names."""

    sound: Sound
    first_frame: int = 0
    """Of `sound`, in the stream."""
    reading: Reading | None = None
    reread: Callable[[NDArray], Reading] | None = None
    """The best reading of the same spans that the language allows, given each one's log P(X|λ)."""
    adjoining: int | None = None
    """Of a spotted word: on how many sides other speech adjoins it."""
    talk: float = 0.0
    """From 0 to 1: whether someone talks in the background, of which a short clip shows too little."""
    log_prior: float = 0.0
    """Log odds for it from what came before, which the sound cannot show."""
