"""The clips that `--save` keeps, each with what was decided, so that a mistake can be taught away.

FOLDER/WORD/NAME.wav         accepted as WORD
FOLDER/_rejected_/NAME.wav   nearly accepted
NAME.json                    beside a clip: the decision. Earlier releases wrote none
NAME.review.json             beside a clip: what the user says that it was
"""

import json
import logging
import secrets
import threading
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Protocol

from asr import limits
from asr.audio import Audio, Samples, wav_bytes
from asr.corpus import names
from asr.corpus.listing import REJECTED
from asr.corpus.spelling import word_key
from asr.errors import CorpusError
from asr.recording.clip_cap import CLIP_NAME, DECISION, REVIEW, ClipCap, files_by_folder
from asr.recording.store import TakeStore
from asr.support.files import FilePath, partial_in, write_atomically
from asr.support.recent import Recent

logger = logging.getLogger(__name__)

MEGABYTES = 100  # About 3,000 commands at 16 kHz.
NEAR_CONFIDENCE = 0.05  # Below this lies most of a day's talk, which is private and teaches nothing.
MARGIN_SECONDS = 0.3
SPOTTED_LEAD_SECONDS = 1.0  # Training must meet a false wake as spotting did, after the sound before it.
KEPT_SECONDS = 20


@dataclass(frozen=True)
class Decision:
    best: str
    """The likeliest word or phrase."""
    accepted: bool
    confidence: float | None
    """None where it was not recorded."""
    start: float
    """Seconds from the start of the stream."""
    end: float | None
    spotted: bool = False
    """Whether it was sought inside other sound, as a wake word is, rather than on its own."""
    reason: str | None = None
    """Why it was rejected."""

    @property
    def word(self) -> str | None:
        return self.best if self.accepted else None


class Timed(Protocol):
    @property
    def start(self) -> float: ...

    @property
    def end(self) -> float | None: ...


class RecentSound:
    """The last few seconds of a stream."""

    def __init__(self, sample_rate: int) -> None:
        self._rate, self._samples = sample_rate, Recent(KEPT_SECONDS * sample_rate)

    def append(self, samples: Samples) -> Samples:
        self._samples.append(samples)
        return samples

    def last(self, seconds: float) -> Samples:
        return self._samples.between(self._samples.end - round(seconds * self._rate), self._samples.end)

    def around(self, heard: Timed, lead_seconds: float = SPOTTED_LEAD_SECONDS) -> Audio:
        start = round((heard.start - lead_seconds) * self._rate)
        end = self._samples.end if heard.end is None else round((heard.end + MARGIN_SECONDS) * self._rate)
        return Audio(self._samples.between(start, end), self._rate)


@dataclass(frozen=True)
class SavedClip:
    path: Path

    @property
    def decision_path(self) -> Path:
        return self.path.with_suffix(DECISION)

    @property
    def review_path(self) -> Path:
        return self.path.with_suffix(REVIEW)

    def decision(self) -> Decision | None:
        """Without a record, the folder gives the word. Only `spot` ever saved clips with none."""
        if (recorded := self.recorded_decision()) or self.path.parent.name == REJECTED:
            return recorded
        name = CLIP_NAME.fullmatch(self.path.name)
        start = float(name["start"]) if name else 0.0
        spotted = not self.decision_path.exists()
        return Decision(names.folder_word(self.path.parent), True, None, start, None, spotted)

    def recorded_decision(self) -> Decision | None:
        match read_record(self.decision_path):
            case {
                "best": str(best),
                "accepted": bool(accepted),
                "confidence": int() | float() as confidence,
                "start": int() | float() as start,
                "end": int() | float() as end,
                "spotted": bool(spotted),
                "reason": str() | None as reason,
            } if 0 <= confidence <= 1 and 0 <= start <= end:
                return Decision(best, accepted, confidence, start, end, spotted, reason)
        return None


def saved_clips(folder: FilePath) -> list[SavedClip]:
    """Oldest first."""
    found = []
    for word_folder, file_names in files_by_folder(Path(folder)):
        for name in filter(CLIP_NAME.fullmatch, file_names):
            with suppress(FileNotFoundError):  # A listener has just made room.
                found.append(((word_folder / name).stat().st_mtime_ns, word_folder / name))
    return [SavedClip(path) for _, path in sorted(found)]


def read_record(path: Path) -> Any:
    """None for one that is missing or damaged: its clip is still worth hearing."""
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None


class DetectionStore:
    """Making one tries the folder. After that it never raises, for listening matters more. Thread-safe."""

    def __init__(
        self, folder: FilePath, megabytes: float = MEGABYTES, least_confidence: float = NEAR_CONFIDENCE
    ) -> None:
        """`megabytes` caps the unreviewed clips. A rejection below `least_confidence` is not kept."""
        self._takes, self.folder = TakeStore(folder), Path(folder)
        self._least_confidence = least_confidence
        self._began, self._lock, self._has_warned = time.strftime("%Y%m%d-%H%M%S"), threading.Lock(), False
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            probe = partial_in(self.folder)
            write_atomically(probe, bytes(4096), CorpusError)  # An empty file fits even on a full disk.
            probe.unlink()
            self._cap = ClipCap(self.folder, megabytes * 1e6)
        except (CorpusError, OSError) as failure:
            raise CorpusError(f"cannot keep clips here: {_cause(failure)}", folder) from failure

    def keep_from(self, decision: Decision, sound: RecentSound) -> SavedClip | None:
        """`keep`, for a stream whose samples all passed through `sound`."""
        lead_seconds = SPOTTED_LEAD_SECONDS if decision.spotted else MARGIN_SECONDS
        return self.keep(decision, sound.around(decision, lead_seconds))

    def keep(self, decision: Decision, audio: Audio) -> SavedClip | None:
        """None if it was far from any word, or could not be written."""
        is_near = decision.accepted or (decision.confidence or 0) >= self._least_confidence
        if not is_near or not len(audio.samples):
            return None
        try:
            return self._write(decision, wav_bytes(audio))
        except (CorpusError, OSError, UnicodeError) as failure:
            with self._lock:
                had_warned, self._has_warned = self._has_warned, True
            if not had_warned:
                logger.warning(f"{self.folder}: cannot keep clips here: {_cause(failure)}; listening goes on")
            return None

    def _write(self, decision: Decision, wav: bytes) -> SavedClip:
        self._make_room(len(wav))
        word = _folder_word(decision)
        folder = self.folder / REJECTED if word is None else self._takes.make_folder(word)
        name = f"{self._began}-at-{max(0.0, decision.start):.2f}s-{secrets.token_hex(4)}.wav"
        clip = SavedClip(folder / name)
        record = {**asdict(decision), "time": datetime.now().astimezone().isoformat(timespec="seconds")}
        # The record comes first, so that no clip of ours is ever without one and so beyond the cap.
        write_atomically(clip.decision_path, json.dumps(record, default=float).encode(), CorpusError)
        try:
            write_atomically(clip.path, wav, CorpusError)
        except CorpusError:
            clip.decision_path.unlink()
            raise
        with self._lock:
            self._cap.count(clip.path)
        return clip

    def _make_room(self, n_bytes: int) -> None:
        with self._lock:  # Only the account is locked, so that no stream waits for another's disk.
            surplus = self._cap.surplus(n_bytes)
        for clip in filter(_is_where_it_was_saved, map(SavedClip, surplus)):
            clip.path.unlink(missing_ok=True)
            clip.decision_path.unlink(missing_ok=True)


def _folder_word(decision: Decision) -> str | None:
    return decision.best[: limits.WORD_CHARACTERS] if decision.accepted else None


def _is_where_it_was_saved(clip: SavedClip) -> bool:
    """Moving a clip to another folder is a review by hand."""
    if (decision := clip.recorded_decision()) is None:
        return False
    if (word := _folder_word(decision)) is None:
        return clip.path.parent.name == REJECTED
    return word_key(names.folder_word(clip.path.parent)) == word_key(word)


def _cause(failure: Exception) -> str:
    if isinstance(failure, CorpusError):
        return failure.cause.removeprefix("cannot be written: ")
    if isinstance(failure, FileExistsError | NotADirectoryError):
        return "a file is in the way of a folder"
    return getattr(failure, "strerror", None) or str(failure)
