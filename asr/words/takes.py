"""Clips, decoded and analysed once, ready for any number of trainings and tests."""

import hashlib
import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asr import limits
from asr.audio import Audio, stream_file
from asr.corpus import Clip, Corpus
from asr.corpus.wording import count, some
from asr.errors import AudioError, CorpusError
from asr.features import Frames, frames_of, mel_power
from asr.parallel import in_parallel
from asr.progress import Progress, quietly

log = logging.getLogger(__name__)

EDGE_DB = -36.0  # A word reaches as far as it stays above this, relative to its peak,
NOISE_MARGIN_DB = -6.0  # and above this, relative to the noise,
LONGEST_GAP = 20  # with no gap of more frames than this.
PART, LONGEST_PAUSE = 0.05, 70  # Sound with this share of the energy may join it across this many frames.
SHORTEST_WORD = 5
FAINTEST_POWER = 1e-13  # Less than the rounding noise of 16-bit audio, by a wide margin.
STEADY_NOISE_DB = -9.0  # Noise alone rises no further above its own level.
CLIPS_PER_JOB = 64


@dataclass(frozen=True, eq=False, slots=True)
class Take:
    """`power` has shape (frames, bands); the word lies from frame `start` up to `end`."""

    word: str
    speaker: str | None
    name: str
    power: NDArray
    start: int
    end: int
    fingerprint: int
    """Of the samples, to notice a test clip that was trained on."""

    @classmethod
    def of(cls, audio: Audio, word: str, speaker: str | None, name: str) -> "Take":
        power = mel_power(audio)
        fingerprint = int.from_bytes(hashlib.sha256(audio.samples.tobytes()).digest()[:8], "little")
        return cls(word, speaker, name, power, *word_span(power, frames_of(power)), fingerprint)

    @property
    def fault(self) -> str | None:
        if self.end > self.start:
            return None
        return "too short to hold a word" if len(self.power) < 2 * SHORTEST_WORD else "silent"


@dataclass(frozen=True)
class Material:
    """All that training learns from."""

    takes: Sequence[Take]
    unknown: Sequence[Take] = ()
    backgrounds: Sequence[NDArray] = ()
    """The mel power of the user's own noise."""

    def by_word(self) -> dict[str, list[Take]]:
        """In the order of the words' spellings."""
        grouped: dict[str, list[Take]] = {word: [] for word in sorted({take.word for take in self.takes})}
        for take in self.takes:
            grouped[take.word].append(take)
        return grouped


def word_span(power: NDArray, frames: Frames) -> tuple[int, int]:
    """The frames of the loudest stretch of sound; an empty span where there is none."""
    if power.max() < FAINTEST_POWER or frames.signal_to_noise_db < STEADY_NOISE_DB:
        return 0, 0
    edge_db = min(max(EDGE_DB, NOISE_MARGIN_DB - frames.signal_to_noise_db), -6)
    loud = np.flatnonzero(frames.loudness > 10 ** (edge_db / 10))
    if not len(loud):
        return 0, 0
    stretches = np.split(loud, np.flatnonzero(np.diff(loud) > LONGEST_GAP) + 1)
    energies = np.array([frames.loudness[stretch].sum() for stretch in stretches])
    start, end = (int(frame) for frame in stretches[energies.argmax()][[0, -1]])
    # A phrase such as "lights off" may hold a real pause. A click or a breath is too slight to join it.
    parts = [part for part, energy in zip(stretches, energies, strict=True) if energy > PART * energies.max()]
    for part in sorted(parts, key=lambda part: abs(part[0] - start)):
        if max(part[0] - end, start - part[-1]) <= LONGEST_PAUSE and len(part) >= 2 * SHORTEST_WORD:
            start, end = min(start, int(part[0])), max(end, int(part[-1]))
    return (start, end + 1) if end + 1 - start >= SHORTEST_WORD else (0, 0)


def read_takes(clips: Sequence[Clip], progress: Progress = quietly) -> list[Take | AudioError]:
    """A take for each clip, or the reason why it cannot be read."""

    def read(clip: Clip) -> Take | AudioError:
        try:
            return Take.of(clip.read(), clip.word, clip.speaker, clip.name)
        except AudioError as error:
            return AudioError(error.cause, clip.name)

    outcomes: list[Take | AudioError] = []
    jobs = [clips[first : first + CLIPS_PER_JOB] for first in range(0, len(clips), CLIPS_PER_JOB)]
    for done in in_parallel(lambda job: list(map(read, job)), jobs):
        outcomes += done
        progress("Reading", len(outcomes) / len(clips))
    return outcomes


def usable_takes(clips: Sequence[Clip], progress: Progress = quietly) -> list[Take]:
    """Name and skip the clips that are unreadable, silent or too short."""
    takes = []
    for outcome in read_takes(clips, progress):
        if isinstance(outcome, AudioError):
            log.warning(f"skipped {outcome}")
        elif outcome.fault:
            log.warning(f"skipped {outcome.name}: the take is {outcome.fault}")
        else:
            takes.append(outcome)
    return takes


def read_material(corpus: Corpus, progress: Progress = quietly) -> Material:
    if len(corpus.words) > limits.WORDS:
        raise CorpusError(f"{len(corpus.words):,} words are more than the limit of {limits.WORDS:,}")
    if corpus.transcribed and (phrases := [text for text in corpus.words if " " in text]):
        log.warning(f"each whole transcript is taken as one word: {some(phrases)}")
    takes = usable_takes(corpus.clips, progress)
    if lost := sorted(set(corpus.words) - {take.word for take in takes}):
        raise CorpusError(f"no usable take is left of {count(len(lost), 'word')}: {some(lost, 8)}")
    if not takes:
        raise CorpusError("there are no recordings of words to learn from")
    return Material(takes, usable_takes(corpus.unknown, progress), list(_backgrounds(corpus)))


def _backgrounds(corpus: Corpus) -> Iterable[NDArray]:
    for path in corpus.noise:
        try:
            with stream_file(path) as stream:
                chunks, wanted = [np.zeros(1, np.float32)], limits.NOISE_SECONDS * stream.sample_rate
                for chunk in stream.chunks:
                    chunks.append(chunk)
                    if (wanted := wanted - len(chunk)) <= 0:
                        break
            power = mel_power(Audio(np.concatenate(chunks), stream.sample_rate))
            if power.max() < FAINTEST_POWER:
                raise AudioError("the noise recording is silent", path)
            yield power
        except AudioError as error:
            log.warning(f"skipped {error}")
