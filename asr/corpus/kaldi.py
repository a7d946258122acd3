"""Kaldi data directories: `wav.scp` and `text`, and optionally `utt2spk` and `segments`."""

import logging
import re
from pathlib import Path
from typing import NamedTuple

from asr import limits
from asr.corpus.clips import Corpus
from asr.corpus.entries import Entries, check_size, listed_path, located, span, spoken_part
from asr.corpus.spelling import without_markers
from asr.errors import CorpusError
from asr.support.text import read_text
from asr.support.wording import count, some

logger = logging.getLogger(__name__)


class _Line(NamedTuple):
    number: int
    value: str


class _Segment(NamedTuple):
    path: Path
    start: float = 0.0
    end: float | None = None
    channel: int | None = None


def read_kaldi(folder: Path, encoding: str | None, sentences: bool) -> Corpus:
    segments = _segments(folder, encoding)
    texts = {name: line for name, line in _table(folder / "text", encoding).items() if line.value}
    speakers = _speakers(folder / "utt2spk", encoding)
    for lacking, names in (("text", segments.keys() - texts), ("audio", texts.keys() - segments)):
        if names:
            logger.warning(
                f"{folder}: skipped {count(len(names), 'utterance')} without {lacking}: {some(sorted(names))}"
            )

    entries = Entries(sentences or any(" " in without_markers(line.value) for line in texts.values()))
    for name, line in texts.items():
        if segment := segments.get(name):
            with located(folder / "text", line.number):
                entries.add(segment.path, spoken_part(line.value), speakers.get(name), *segment[1:])
    return entries.corpus("a Kaldi data directory")


def _table(path: Path, encoding: str | None) -> dict[str, _Line]:
    """Each line's first field, and the rest of that line."""
    text = read_text(path, encoding=encoding, max_bytes=limits.MANIFEST_BYTES, error=CorpusError)
    check_size(text.count("\n"), path)
    table: dict[str, _Line] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if fields := line.strip().split(maxsplit=1):
            entry = _Line(number, "".join(fields[1:]))
            first = table.setdefault(fields[0], entry)
            if first.value != entry.value:
                raise CorpusError(f"lines {first.number} and {number} disagree about {fields[0]!r}", path)
    return table


def _recordings(path: Path, encoding: str | None) -> dict[str, Path]:
    # Relative paths start where the recipe runs, which is usually two folders up from data/train.
    bases = [path.parent, *path.resolve().parents[1:4], Path()]
    recordings = {}
    for name, line in _table(path, encoding).items():
        with located(path, line.number):
            if line.value.endswith("|") or line.value.startswith("|"):
                raise CorpusError("commands are never run; list the audio file itself, in any format")
            if line.value in ("", "-") or re.search(r"\.ark:\d+$", line.value):
                raise CorpusError("expected a recording's name and then the path of an audio file")
            recordings[name] = listed_path(line.value, bases)
    return recordings


def _segments(folder: Path, encoding: str | None) -> dict[str, _Segment]:
    recordings, path = _recordings(folder / "wav.scp", encoding), folder / "segments"
    if not path.exists():
        return {name: _Segment(recording) for name, recording in recordings.items()}
    segments = {}
    for name, line in _table(path, encoding).items():
        with located(path, line.number):
            fields = line.value.split()
            if len(fields) not in (3, 4):
                raise CorpusError(
                    "expected an utterance, a recording, a start and an end, and perhaps a channel"
                )
            if fields[0] not in recordings:
                raise CorpusError(f"the recording {fields[0]!r} is not in wav.scp")
            segments[name] = _Segment(recordings[fields[0]], *span(*fields[1:3]), *map(_channel, fields[3:]))
    return segments


def _channel(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,2}", text):
        raise CorpusError(f"the channel {text!r} must be a number: 0 for the left, or 1 for the right")
    return int(text)


def _speakers(path: Path, encoding: str | None) -> dict[str, str]:
    table = _table(path, encoding) if path.exists() else {}
    # Kaldi makes an utterance its own speaker where the real one is not known.
    return {name: line.value for name, line in table.items() if line.value != name}
