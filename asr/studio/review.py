"""Saved clips, and what the user says that they were. A copy is filed; the clip itself never moves."""

import hashlib
import json
import os
import threading
import time
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from asr.audio import Audio, read
from asr.corpus import normalize_word, word_key
from asr.corpus.listing import is_hidden
from asr.decoding.judge.verdict import RUN_ON, STRANGER
from asr.errors import CorpusError, UsageError
from asr.recording.detections import (
    MARGIN_SECONDS,
    NEAR_CONFIDENCE,
    SPOTTED_LEAD_SECONDS,
    Decision,
    DetectionStore,
    RecentSound,
    SavedClip,
    read_record,
    saved_clips,
)
from asr.studio.library import PRIVATE, Library, digest_of
from asr.support.files import write_atomically

TRIED_MEGABYTES = 30  # Browsers record at 48 kHz, so this is about 300 words.
TAKE_MARGIN_SECONDS = 0.1  # Any more around a spotted word may be its neighbours in a sentence.


@dataclass(frozen=True)
class Review:
    said: str | None
    """None for none of the words."""
    time: float
    filed: str | None = None
    """The copy's path among the takes, if one was made."""
    digest: str | None = None
    """Of the copy, since a deleted take's name may go to the next one."""


@dataclass(frozen=True)
class Entry:
    clip: SavedClip
    decision: Decision
    review: Review | None

    @property
    def id(self) -> str:
        return _id_of(self.clip)

    @property
    def is_of_circumstance(self) -> bool:
        """Rejected for who spoke, or for the talk around it. It may well hold the word."""
        return self.decision.reason in (STRANGER, RUN_ON)

    def is_about(self, word_keys: Collection[str]) -> bool:
        """A wake model and a model of commands may share a folder. Neither must learn the other's clips."""
        best = word_key(self.decision.best)
        return best in word_keys or all(word in word_keys for word in best.split())


class Reviews:
    def __init__(self, library: Library, saved_folders: Sequence[Path]) -> None:
        self._library, self._lock = library, threading.Lock()
        self.tried_folder = library.folder / PRIVATE / "tried"
        self._folders = dict.fromkeys(
            [self.tried_folder, *(_checked(f, library.folder) for f in saved_folders)]
        )

    def entries(self) -> list[Entry]:
        found = (_entry_of(clip) for folder in self._folders for clip in saved_clips(folder))
        return [entry for entry in found if entry]

    def entry(self, id: str) -> Entry:
        for folder in self._folders:
            for clip in saved_clips(folder):
                if _id_of(clip) == id and (entry := _entry_of(clip)):
                    return entry
        raise CorpusError("this clip is no longer in its folder")

    def keep_tried(self, decision: Decision, sound: RecentSound) -> str | None:
        """Whoever tries lone words is speaking to the model, so even a far rejection may be a miss."""
        least_confidence = NEAR_CONFIDENCE if decision.spotted else 0
        try:
            clip = DetectionStore(self.tried_folder, TRIED_MEGABYTES, least_confidence).keep_from(
                decision, sound
            )
        except CorpusError:  # Listening goes on, and the page explains when the clip is wanted.
            return None
        return _id_of(clip) if clip else None

    def file(self, id: str, said: str | None) -> None:
        with self._lock:
            entry, said = self.entry(id), None if said is None else normalize_word(said)
            if entry.review:
                raise CorpusError("this clip has been reviewed; undo that first")
            review = Review(said, time.time())
            if copy := self._copy(entry, said):
                filed = copy.relative_to(self._library.folder).as_posix()
                review = replace(review, filed=filed, digest=digest_of(copy))
            try:
                write_atomically(entry.clip.review_path, json.dumps(asdict(review)).encode(), CorpusError)
            except CorpusError:
                self._remove_copy(review)
                raise

    def undo(self, id: str) -> None:
        with self._lock:
            entry = self.entry(id)
            if entry.review is None:
                raise CorpusError("this clip has not been reviewed")
            entry.clip.review_path.unlink()
            self._remove_copy(entry.review)

    def _copy(self, entry: Entry, said: str | None) -> Path | None:
        audio, decision = read(entry.clip.path), entry.decision
        if said is None:
            if entry.is_of_circumstance:
                return None
            return self._library.add_sound_to_reject(audio, entry.clip.path.name)
        if word_key(said) in map(word_key, self._library.words()):
            return self._library.add_take(said, _word_in(audio, decision) if decision.spotted else audio)
        if said != decision.best:
            raise CorpusError(f"“{said}” is not one of the words")
        return None  # A grammar's phrase is a take of none of its words.

    def _remove_copy(self, review: Review) -> None:
        if review.filed:
            self._library.remove_copy(review.filed, review.digest)


def _checked(saved_folder: Path, takes_folder: Path) -> Path:
    folder = saved_folder.resolve()
    if not folder.is_dir():
        raise CorpusError("there is no such folder; give the one that --save fills", saved_folder)
    if folder.is_relative_to(takes_folder) and not any(
        map(is_hidden, folder.relative_to(takes_folder).parts)
    ):
        raise UsageError(
            "training would learn these clips unreviewed; keep them outside the takes", saved_folder
        )
    return folder


def _id_of(clip: SavedClip) -> str:
    return hashlib.sha256(os.fsencode(clip.path)).hexdigest()[:16]


def _entry_of(clip: SavedClip) -> Entry | None:
    if (decision := clip.decision()) is None:
        return None
    match read_record(clip.review_path):
        case {
            "said": str() | None as said,
            "time": float(reviewed),
            "filed": str() | None as filed,
            "digest": str() | None as digest,
        }:
            return Entry(clip, decision, Review(said, reviewed, filed, digest))
    return Entry(clip, decision, None)


def _word_in(audio: Audio, decision: Decision) -> Audio:
    """Of a spotted clip. The sound after its word may be short, since a wake does not wait for it."""
    start = min(decision.start, SPOTTED_LEAD_SECONDS)
    end = audio.seconds - MARGIN_SECONDS if decision.end is None else start + decision.end - decision.start
    first, last = (
        max(0, round(seconds * audio.sample_rate))
        for seconds in (start - TAKE_MARGIN_SECONDS, end + TAKE_MARGIN_SECONDS)
    )
    return Audio(audio.samples[first:last], audio.sample_rate)
