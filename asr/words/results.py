"""What recognition returns. Times are seconds from the start of the audio."""

from dataclasses import dataclass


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
