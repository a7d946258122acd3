"""Labelled recordings."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from asr import audio, limits
from asr.support.wording import count, some


@dataclass(frozen=True)
class Clip:
    path: Path
    word: str
    speaker: str | None = None
    start: float = 0.0
    """Seconds into the file."""
    end: float | None = None
    channel: int | None = None
    """Counts from 0. With none, the channels are mixed."""

    @property
    def name(self) -> str:
        source = str(self.path) if self.channel is None else f"{self.path}, channel {self.channel}"
        if self.start == 0 and self.end is None:
            return source
        end = "the end" if self.end is None else f"{self.end:.10g} s"
        return f"{source} [{self.start:.10g} s to {end}]"

    def read(self, max_seconds: float = limits.CLIP_SECONDS) -> audio.Audio:
        return audio.read(
            self.path, max_seconds=max_seconds, start=self.start, end=self.end, channel=self.channel
        )


@dataclass(frozen=True)
class Corpus:
    clips: tuple[Clip, ...]
    unknown: tuple[Clip, ...] = ()
    """Things to reject."""
    noise: tuple[Path, ...] = ()
    transcribed: bool = False
    """Whether `Clip.word` holds a transcript, which may be several words."""
    layout: str = "a list of clips"
    """Where the labels came from."""

    @property
    def words(self) -> tuple[str, ...]:
        return tuple(sorted({clip.word for clip in self.clips}))

    @property
    def speakers(self) -> tuple[str, ...]:
        return tuple(sorted({clip.speaker for clip in self.clips if clip.speaker is not None}))

    def describe(self) -> str:
        """What was found, in enough detail to notice a misread layout."""
        lines = [f"Found {count(len(self.clips), 'take')} ({self.layout})."]
        if self.clips and not self.transcribed:
            takes = Counter(clip.word for clip in self.clips).values()
            each = count(max(takes), "take")
            each = each if min(takes) == max(takes) else f"{min(takes)} to {each}"
            lines.append(f"  {count(len(takes), 'word')}, {each} each: {some(self.words, 12)}")
        if speakers := self.speakers:
            lines.append(f"  {count(len(speakers), 'speaker')}: {some(speakers, 6)}")
        if self.unknown:
            lines.append(f"  {count(len(self.unknown), 'clip')} to reject")
        if self.noise:
            lines.append(f"  {count(len(self.noise), 'recording')} of background noise")
        return "\n".join(lines)
