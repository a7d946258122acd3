"""A folder of recordings whose paths hold their labels."""

import logging
import posixpath
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from asr import limits
from asr.corpus.clips import Corpus
from asr.corpus.companions import read_companions
from asr.corpus.conventions import Label, Layout
from asr.corpus.entries import Entries, located
from asr.corpus.layouts import infer_layout
from asr.corpus.listing import Listing, list_folder
from asr.corpus.names import reserved_label, speaker_in_name, stem_of, unescape, without_extension
from asr.corpus.patterns import Pattern
from asr.corpus.spelling import NOISE
from asr.errors import CorpusError
from asr.support.text import read_text
from asr.support.wording import count, some

logger = logging.getLogger(__name__)

Part = Literal["train", "test", "all"]


@dataclass(frozen=True)
class Request:
    """How the user wants the sources read."""

    pattern: Pattern | None
    encoding: str | None
    part: Part
    sentences: bool
    alone: bool
    """False for one source among several, which may well be one word's folder."""


def read_folder(root: Path, request: Request) -> Corpus:
    listing = list_folder(root)
    if not listing.recordings:
        raise CorpusError("this folder holds no recordings", root)
    entries, ordinary = Entries(request.sentences), []
    own_name = root.resolve().name
    _mention_escaped(root, own_name, listing.recordings)
    for path in _choose_part(root, listing.recordings, request.part):
        with located(root / path):
            if reserved := _reserved_label(f"{own_name}/{path}"):
                entries.add(root / path, reserved, speaker_in_name(stem_of(path)))
            else:
                ordinary.append(path)
    if not ordinary:
        return entries.corpus("")
    if request.pattern:
        return _labelled(root, _apply(request.pattern, root, ordinary), entries)

    beside = Entries(request.sentences)
    kinds = read_companions(root, Listing(ordinary, listing.texts), request.encoding, beside)
    if not kinds or (not request.sentences and _are_leftovers(beside, kinds, ordinary)):
        if kinds:
            logger.info(f"{root}: the paths give the words, so the label files are not used")
        return _labelled(root, infer_layout(root, ordinary, alone=request.alone), entries)
    entries.extend(beside)
    if others := [path for path in ordinary if path not in kinds]:
        logger.warning(
            f"{root}: skipped {count(len(others), 'recording')} with no labels beside them: {some(others)}. "
            "Give folders of single takes as sources of their own."
        )
    return entries.corpus(f"{' and '.join(sorted(set(kinds.values())))} beside the recordings")


def _are_leftovers(beside: Entries, labelled: Collection[str], paths: list[str]) -> bool:
    """Whether the label files only served to cut the takes, or to mark the speech in each."""
    in_many_folders = len({posixpath.dirname(path) for path in labelled}) > 1
    return 2 * len(labelled) < len(paths) or (in_many_folders and len({c.word for c in beside.clips}) < 2)


def _labelled(root: Path, layout: Layout, entries: Entries) -> Corpus:
    for path, (word, speaker) in sorted(layout.labels.items()):
        with located(root / path):
            entries.add(root / path, word, speaker)
    return entries.corpus(layout.name)


def _reserved_label(path: str) -> str | None:
    return next(filter(None, map(reserved_label, path.split("/")[:-1])), None)


def _mention_escaped(root: Path, own_name: str, paths: list[str]) -> None:
    for name in sorted({own_name, *(folder for path in paths for folder in path.split("/")[:-1])}):
        if (label := reserved_label(name)) and label != name.casefold():
            held = "background noise" if label in NOISE else "sounds to reject"
            logger.info(f"{root}: {name} is read as {label}, which holds {held}; you may rename it")


def _apply(pattern: Pattern, root: Path, paths: list[str]) -> Layout:
    labels = {}
    for path in paths:
        if match := pattern.match(path):
            word, speaker = match
            labels[path] = Label(unescape(word), speaker or speaker_in_name(stem_of(path)))
    if not labels:
        raise CorpusError(f"the pattern fits none of the paths in this folder, such as {paths[0]!r}", root)
    if others := [path for path in paths if path not in labels]:
        logger.warning(
            f"{root}: skipped {count(len(others), 'recording')} that the pattern does not fit: {some(others)}"
        )
    return Layout("paths that fit the pattern", labels)


def _choose_part(root: Path, paths: list[str], part: Part) -> list[str]:
    """Speech Commands lists its test and validation clips; the rest are for training."""
    top = posixpath.commonpath([posixpath.dirname(path) for path in paths])
    if part == "all" or not (root / top / "testing_list.txt").is_file():
        return paths
    lists = ["testing_list.txt"] if part == "test" else ["testing_list.txt", "validation_list.txt"]
    listed = {posixpath.join(top, line) for name in lists for line in _listed(root / top / name)}
    chosen = [
        path
        for path in paths
        if (without_extension(path) in listed) == (part == "test") or _reserved_label(path) in NOISE
    ]
    verb = "using only" if part == "test" else "leaving out"
    clips = sum(without_extension(path) in listed for path in paths)
    logger.info(f"{root}: {verb} the {count(clips, 'clip')} in {' and '.join(lists)}")
    return chosen


def _listed(path: Path) -> list[str]:
    text = read_text(path, max_bytes=limits.MANIFEST_BYTES, error=CorpusError) if path.is_file() else ""
    return [without_extension(line.strip().replace("\\", "/")) for line in text.split("\n")]
