"""What recognition returns. Times are seconds from the start of the audio."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from asr.features import FRAME_SECONDS, Span


class Times(NamedTuple):
    start_seconds: float
    end_seconds: float

    @classmethod
    def of(cls, span: Span, first_frame: int, n_frames: int) -> Self:
        """The last frame is centred on the end of the audio, so no time lies beyond it."""
        frames = span.start_frame, min(span.end_frame, n_frames - 1)
        return cls(*(round((first_frame + frame) * FRAME_SECONDS, 3) for frame in frames))


@dataclass(frozen=True)
class Alternative:
    word: str
    probability: float
    """The posterior among the taught words."""
    log_likelihood: float
    """log P(X|λ)."""


@dataclass(frozen=True)
class Result:
    word: str | None
    """`best`, or None where the audio is rejected as none of the taught words."""
    best: str | None
    """argmax P(X|λ)P(λ); None only where the audio holds nothing to score."""
    confidence: float
    """How likely it is that `best` was really spoken."""
    start: float | None
    end: float | None
    alternatives: tuple[Alternative, ...]
    """Likeliest first."""
    reason: str | None = None
    """Why `best` was rejected, in a few words."""


@dataclass(frozen=True)
class Heard:
    word: str
    confidence: float
    start: float
    end: float


@dataclass(frozen=True)
class Transcript:
    words: tuple[Heard, ...]
    """Empty where the audio is silent or rejected."""
    confidence: float
    tags: tuple[str, ...] = ()
    """From the grammar, in order."""

    @property
    def text(self) -> str:
        return " ".join(heard.word for heard in self.words)
