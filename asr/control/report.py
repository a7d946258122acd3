"""What a stream tells of one thing that it heard."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Self

from asr.actions.variables import Value, text_of
from asr.decoding import Event, Heard, Transcript


@dataclass(frozen=True)
class Report:
    """An event, with times from the start of the stream."""

    kind: Literal["command", "wake", "rejected"]
    said: Heard | Transcript
    reason: str | None
    spotted: bool
    values: Mapping[str, Value] = field(default_factory=dict)
    """Of the lists in the key of its table."""

    @classmethod
    def of(cls, event: Event, offset_seconds: float = 0.0) -> Self:
        verdict = event.verdict
        words = tuple(
            replace(
                word, start=round(word.start + offset_seconds, 3), end=round(word.end + offset_seconds, 3)
            )
            for word in verdict.words
        )
        said = replace(verdict.said, words=words) if isinstance(verdict.said, Transcript) else words[0]
        return cls(event.kind, said, verdict.reason, spotted=verdict.hypothesis.adjoining is not None)

    def __str__(self) -> str:
        notes = [*self.tags, *(f"{name}={text_of(value)}" for name, value in self.values.items())]
        heard = " ".join([self.text, *(f"{{{note}}}" for note in notes), f"({self.confidence:.2f})"])
        if self.kind == "rejected":
            return f"rejected: {heard}: {self.reason}"
        return heard if self.kind == "command" else f"wake: {heard}"

    @property
    def words(self) -> tuple[Heard, ...]:
        return self.said.words if isinstance(self.said, Transcript) else (self.said,)

    @property
    def text(self) -> str:
        return " ".join(heard.word for heard in self.words)

    @property
    def tags(self) -> tuple[str, ...]:
        return self.said.tags if isinstance(self.said, Transcript) else ()

    @property
    def confidence(self) -> float:
        return self.said.confidence

    @property
    def start(self) -> float:
        return self.words[0].start

    @property
    def end(self) -> float:
        return self.words[-1].end

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2
