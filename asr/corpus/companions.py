"""Recordings whose labels are in text files beside them."""

import logging
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from asr import limits
from asr.corpus.entries import Entries, Segment, located, spoken_part
from asr.corpus.listing import LABEL_EXTENSIONS, Listing
from asr.corpus.names import speaker_in_name, stem_of, without_extension
from asr.corpus.spelling import NOISE
from asr.corpus.timed_labels import TimedLabel, audacity_labels, is_audacity, textgrid_labels
from asr.errors import CorpusError
from asr.support.text import read_text

logger = logging.getLogger(__name__)

_WHOLE = Segment(0.0, None)
_CHAPTER = ".trans.txt"  # LibriSpeech: a line for each recording, whose name starts with its speaker.
_SAMPLE_NUMBERS = re.compile(r"\s*\d+\s+\d{4,}\s+\S")


@dataclass(frozen=True)
class _Companion:
    path: Path
    kind: str
    labels: list[TimedLabel]


def read_companions(root: Path, listing: Listing, encoding: str | None, entries: Entries) -> dict[str, str]:
    """Add the recordings that a text file labels to `entries`, and return the kind of file for each.

    Plain transcripts count only if `entries` is transcribed, since a take may well have notes beside it.
    """
    texts = {path.casefold(): root / path for path in listing.texts}
    chapters = dict(_chapters(root, listing, encoding)) if entries.transcribed else {}
    kinds = {}
    for recording in listing.recordings if texts else ():
        stem = without_extension(recording)
        names = [
            (name + extension).casefold() for extension in LABEL_EXTENSIONS for name in (stem, recording)
        ]
        beside = [found for name in names if name in texts and (found := _read(texts[name], encoding))]
        usable = [found for found in beside if entries.transcribed or found.kind != "transcripts"]
        # Where a recording has both, an aligner made the TextGrid from the transcript.
        usable.sort(key=lambda found: found.kind != "transcripts")
        if companion := chapters.get(stem) or next(iter(usable), None):
            kinds[recording] = companion.kind
            with located(companion.path):
                for text, segment, speaker in companion.labels:
                    if segment != _WHOLE and text.casefold() in NOISE:
                        continue  # Noise is used a whole file at a time, and this one holds words.
                    speaker = speaker or speaker_in_name(stem_of(recording))
                    entries.add(root / recording, spoken_part(text), speaker, *segment)
    return kinds


def _read(path: Path, encoding: str | None) -> _Companion | None:
    text = _text(path, encoding)
    if path.suffix.lower() == ".textgrid":
        return _Companion(path, "TextGrids", textgrid_labels(text, path))
    if not text.strip():
        logger.warning(f"{path}: the file is empty")
        return None
    if is_audacity(text):
        return _Companion(path, "Audacity labels", audacity_labels(text, path))
    if _SAMPLE_NUMBERS.match(text):  # TIMIT and HTK start each line with two counts of samples or ticks.
        text = re.sub(r"(?m)^\s*\d+\s+\d+\s", "", text)
    return _Companion(path, "transcripts", [TimedLabel(text.strip(), _WHOLE)])


def _chapters(root: Path, listing: Listing, encoding: str | None) -> Iterator[tuple[str, _Companion]]:
    for path in listing.texts:
        if path.casefold().endswith(_CHAPTER):
            rows = (line.split(maxsplit=1) for line in _text(root / path, encoding).split("\n"))
            for name, text in (row for row in rows if len(row) == 2):
                label = TimedLabel(text.strip(), _WHOLE, name.partition("-")[0] if "-" in name else None)
                stem = posixpath.join(posixpath.dirname(path), without_extension(name))
                yield stem, _Companion(root / path, "transcripts", [label])


def _text(path: Path, encoding: str | None) -> str:
    return read_text(path, encoding=encoding, max_bytes=limits.MANIFEST_BYTES, error=CorpusError)
