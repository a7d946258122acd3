"""What the page shows of one take."""

import hashlib
import os
from dataclasses import dataclass
from functools import lru_cache

from asr.audio import Audio, peak_db, take_warnings
from asr.corpus import Clip
from asr.corpus.spelling import UNKNOWN
from asr.errors import AudioError
from asr.features import FRAME_SECONDS
from asr.recording.cutting import LONGEST_SECONDS
from asr.recording.utterances import utterances
from asr.studio.pictures import waveform
from asr.training import Take

QUIET_SECONDS = 0.25  # With less around its word, a take says nothing about the room.
BACKGROUND_DB = 15.0  # Sound this far below the loudest goes on behind the word.


@dataclass(frozen=True)
class Card:
    clip: Clip
    fingerprint: int | None
    """As a model keeps it; None for a take that training skips."""
    seconds: float
    waveform: list[int]
    warnings: list[str]

    @property
    def id(self) -> str:
        """Covers the sound too, since a deleted take's name may go to the next one."""
        name = f"{self.clip.name} {self.clip.word} {self.fingerprint}"
        return hashlib.sha256(os.fsencode(name)).hexdigest()[:16]


def length_fault(audio: Audio, take: Take) -> str | None:
    """Why this is talk, or many takes in one. Quiet around the word does not count."""
    if audio.seconds <= LONGEST_SECONDS:
        return None
    sounds = list(utterances([audio.samples], audio.sample_rate, longest=audio.seconds))
    levels = [peak_db(sound.audio) for sound in sounds]
    loud = (one for one, level in zip(sounds, levels, strict=True) if level > max(levels) - BACKGROUND_DB)
    seconds = max(sum(sound.end - sound.start for sound in loud), (take.end - take.start) * FRAME_SECONDS)
    if seconds <= LONGEST_SECONDS:
        return None
    return (
        f"it holds {seconds:.1f} seconds of sound, and a take is one word or phrase of up to "
        f"{LONGEST_SECONDS:g}; `asr split` cuts a recording into takes"
    )


def card_of(clip: Clip) -> Card:
    try:
        status = clip.path.stat()
    except OSError:
        return _read(clip, None)
    return _read(clip, (status.st_mtime_ns, status.st_size, status.st_ino))


@lru_cache(maxsize=100_000)
def _read(clip: Clip, version: object) -> Card:
    try:
        audio = clip.read()
    except AudioError as error:
        return Card(clip, None, 0.0, [], [f"training skips it: {error.cause}"])
    take = Take.of(audio, clip.word, clip.speaker, clip.name)
    if take.fault:
        return Card(clip, None, audio.seconds, waveform(audio), [f"training skips it: it is {take.fault}"])
    shows_room = audio.seconds - (take.end - take.start) * FRAME_SECONDS > QUIET_SECONDS
    warnings = take_warnings(audio) if shows_room else []
    if clip.word == UNKNOWN:  # Any noise or talk is welcome there.
        warnings = []
    elif fault := length_fault(audio, take):
        warnings = [fault]
    return Card(clip, take.fingerprint, audio.seconds, waveform(audio), warnings)
