"""What every reader of a source gathers, and the checks that all of them share."""

import math
import os
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from asr import limits
from asr.corpus.clips import Clip, Corpus
from asr.corpus.spelling import NOISE, UNKNOWN, normalize_transcript, normalize_word, without_markers
from asr.errors import CorpusError


@dataclass
class Entries:
    """A corpus in the making."""

    transcribed: bool = False
    clips: list[Clip] = field(default_factory=list)
    unknown: list[Clip] = field(default_factory=list)
    noise: list[Path] = field(default_factory=list)

    def add(
        self,
        path: Path,
        label: str,
        speaker: str | None,
        start: float = 0.0,
        end: float | None = None,
        channel: int | None = None,
    ) -> None:
        """File a recording under its label, which may be one of the reserved ones."""
        speaker = normalize_word(speaker) if speaker else None
        label = spoken_part(label) if self.transcribed else label
        if label.casefold() in NOISE:
            self.noise.append(path)
        elif label.casefold() == UNKNOWN:
            self.unknown.append(Clip(path, UNKNOWN, speaker, start, end, channel))
        else:
            word = normalize_transcript(label) if self.transcribed else normalize_word(label)
            self.clips.append(Clip(path, word, speaker, start, end, channel))

    def extend(self, other: "Entries") -> None:
        self.clips += other.clips
        self.unknown += other.unknown
        self.noise += other.noise

    def corpus(self, layout: str) -> Corpus:
        return Corpus(tuple(self.clips), tuple(self.unknown), tuple(self.noise), self.transcribed, layout)


def spoken_part(transcript: str) -> str:
    """Without its markers. A recording of nothing but `[noise]` is a sound to reject."""
    return without_markers(normalize_transcript(transcript)) or UNKNOWN


@contextmanager
def located(path: Path, line: int | None = None) -> Iterator[None]:
    """Say where a complaint raised inside belongs."""
    try:
        yield
    except CorpusError as error:
        raise CorpusError(f"line {line}: {error.cause}" if line else error.cause, path) from None


def check_size(recordings: int, source: Path | None) -> None:
    if recordings > limits.CLIPS:
        raise CorpusError(f"there are more than the limit of {limits.CLIPS:,} recordings", source)


def listed_path(text: str, bases: Sequence[Path]) -> Path:
    """The file that a list means, though it was written on another system."""
    if "://" in text:
        raise CorpusError(f"{text!r} is an address; download it and list the file")
    if "\n" in text:
        raise CorpusError(f"the path {text[:60]!r} spans lines; is a quote left open?")
    slashed = text.replace("\\", "/")
    spellings = (text, slashed, unicodedata.normalize("NFC", slashed), unicodedata.normalize("NFD", slashed))
    candidates = (base / spelling for base in bases for spelling in spellings)
    return next(filter(os.path.exists, candidates), None) or bases[0] / slashed


class Segment(NamedTuple):
    start_seconds: float
    end_seconds: float | None


def span(start: str, end: str) -> Segment:
    """Seconds. A blank end, or Kaldi's -1, is the end of the file."""
    try:
        first, last = (float(text.replace(",", ".")) for text in (start or "0", end or "-1"))
    except ValueError:
        raise CorpusError(f"the start {start!r} and the end {end!r} must be numbers of seconds") from None
    if not (0 <= first < math.inf and (last == -1 or first < last < math.inf)):
        raise CorpusError(f"there is no audio from {start or 0} to {end} seconds")
    return Segment(first, None if last == -1 else last)
