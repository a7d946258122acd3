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


class Place(NamedTuple):
    """Of a keyword in running sound. Levels run from 0, at 20 dB below the word, to 1 at its level."""

    gain: float
    """Over the filler, in the search."""
    sound_before: float
    sound_after: float
    """Right beside it, as where it is part of a longer word."""
    cut_ends: int
    """Of its two, those at which it was cut out of other speech."""


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """Something may have been said in `sound`. Without a `reading` it is one word, which the judge names."""

    sound: Sound
    first_frame: int = 0
    """Of `sound`, in the stream."""
    reading: Reading | None = None
    reread: Callable[[NDArray], Reading] | None = None
    """The best reading of the same spans that the language allows, given each one's log P(X|λ)."""
    must_touch: tuple[Span, ...] = ()
    """Stretches of sound that are part of what was said."""
    extent: Span | None = None
    """Where the word is, if other speech adjoins it. Else the judge finds that."""
    place: Place | None = None
    log_prior: float = 0.0
    """Log odds for it from what came before, which the sound cannot show."""
