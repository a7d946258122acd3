"""A clip, decoded and analysed once, ready for any number of trainings and tests."""

import hashlib
import logging
import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from asr.audio import Audio
from asr.corpus import Clip
from asr.errors import AudioError
from asr.features import (
    NARROW,
    SHORTEST_WORD_FRAMES,
    WIDE,
    Sound,
    Span,
    frames_of,
    frames_to_keep,
    word_extent,
    word_span,
)
from asr.support.forking import in_processes
from asr.support.progress import Progress, quietly

logger = logging.getLogger(__name__)

CLIPS_PER_JOB = 64
SOFT_EDGE_FRAMES = 15  # A hiss at the edge of a word lies above the bands that trimming looks at.
MOST_WITH_AUDIO, LEAST_PER_WORD = 4_000, 6  # Takes. The encoders and the trials would use no more.


@dataclass(frozen=True, eq=False, slots=True)
class Take:
    """The word lies from frame `start` up to `end` of its mel `power`."""

    word: str
    speaker: str | None
    name: str
    power: NDArray
    samples: NDArray
    """At half precision and full scale. Empty in most takes of a very large set, to save memory."""
    start: int
    end: int
    fingerprint: int
    """Of the samples, to notice a test clip that was trained on."""

    @classmethod
    def of(cls, audio: Audio, word: str, speaker: str | None, name: str) -> "Take":
        sound = Sound.of(audio)
        return cls.of_parts(sound.power, _packed(sound), fingerprint_of(audio), word, speaker, name)

    @classmethod
    def of_parts(
        cls, power: NDArray, samples: NDArray, fingerprint: int, word: str, speaker: str | None, name: str
    ) -> "Take":
        return cls(word, speaker, name, power, samples, *word_span(power, frames_of(power)), fingerprint)

    @property
    def has_audio(self) -> bool:
        return len(self.samples) > 0

    @property
    def sound(self) -> Sound:
        bandwidth = NARROW if self.power.shape[1] == NARROW.n_bands else WIDE
        return Sound(Audio(self.samples.astype(np.float32), bandwidth.sample_rate), self.power)

    @property
    def extent(self) -> Span:
        return word_extent(self.power, frames_of(self.power))

    def without_pauses(self) -> "Take":
        """As the judge hears a clip, with any pause inside the word or any held sound cut short."""
        kept = frames_to_keep(self.power, frames_of(self.power))
        if len(kept) == len(self.power):
            return self
        samples = _packed(self.sound.of_frames(kept)) if self.has_audio else self.samples
        shorter = self.of_parts(
            self.power[kept], samples, self.fingerprint, self.word, self.speaker, self.name
        )
        return self if shorter.fault else shorter

    def without_stray_sound(self) -> "Take":
        """For uncut takes, in which rumble or a second of room may have been taken for part of the word."""
        start, end = self.extent
        return replace(
            self, start=max(self.start, start - SOFT_EDGE_FRAMES), end=min(self.end, end + SOFT_EDGE_FRAMES)
        )

    @property
    def n_word_frames(self) -> int:
        return self.end - self.start

    @property
    def fault(self) -> str | None:
        if self.end > self.start:
            return None
        return "too short to hold a word" if len(self.power) < 2 * SHORTEST_WORD_FRAMES else "silent"


def _packed(sound: Sound) -> NDArray:
    samples = sound.audio.samples
    return (samples / (np.abs(samples).max(initial=0) + 1e-30)).astype(np.float16)


def fingerprint_of(audio: Audio) -> int:
    return int.from_bytes(hashlib.sha256(audio.samples.tobytes()).digest()[:8], "little")


def fingerprints_of(takes: Sequence[Take]) -> NDArray:
    return np.unique(np.array([take.fingerprint for take in takes], np.uint64))


def spread_over(takes: Sequence[Take], most: int) -> list[Take]:
    """At most so many, evenly chosen."""
    return [takes[index] for index in np.linspace(0, len(takes) - 1, min(most, len(takes))).astype(int)]


def read_takes(
    clips: Sequence[Clip], progress: Progress = quietly, without_audio: Collection[Clip] = ()
) -> list[Take | AudioError]:
    """A take for each clip, or the reason why it cannot be read."""

    def read(clip: Clip) -> tuple[NDArray, NDArray, int] | AudioError:
        try:
            audio = clip.read()
        except AudioError as error:
            return AudioError(error.cause, clip.name)
        sound = Sound.of(audio)
        return sound.power, np.zeros(0) if clip in without_audio else _packed(sound), fingerprint_of(audio)

    # The workers need no kernel, so they read on while this process loads those.
    outcomes: list[Take | AudioError] = []
    for clip, parts in zip(clips, in_processes(read, clips, CLIPS_PER_JOB), strict=True):
        if isinstance(parts, AudioError):
            outcomes.append(parts)
        else:
            outcomes.append(Take.of_parts(*parts, clip.word, clip.speaker, clip.name))
        progress("Reading", len(outcomes) / len(clips))
    return outcomes


def usable_takes(clips: Sequence[Clip], progress: Progress = quietly) -> list[Take]:
    """Name and skip the clips that are unreadable, silent or too short."""
    takes = []
    for outcome in read_takes(clips, progress, _surplus(clips)):
        if isinstance(outcome, AudioError):
            logger.warning(f"skipped {outcome}")
        elif outcome.fault:
            logger.warning(f"skipped {outcome.name}: the take is {outcome.fault}")
        else:
            takes.append(outcome)
    return takes


def _surplus(clips: Sequence[Clip]) -> set[Clip]:
    """All but an evenly spread share of each word's clips, if there are very many."""
    by_word = defaultdict(list)
    for clip in clips:
        by_word[clip.word].append(clip)
    surplus: set[Clip] = set()
    for own in by_word.values() if len(clips) > MOST_WITH_AUDIO else ():
        stride = math.ceil(len(own) / max(MOST_WITH_AUDIO / len(by_word), LEAST_PER_WORD))
        surplus.update(clip for index, clip in enumerate(own) if index % stride)
    return surplus
