"""Reading a corpus into all that training learns from."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asr import limits
from asr.audio import Audio, stream_file
from asr.corpus import Clip, Corpus
from asr.errors import AudioError, CorpusError
from asr.features import mel_power
from asr.forking import in_processes
from asr.progress import Progress, quietly
from asr.wording import count, some
from asr.words.extent import FAINTEST_POWER
from asr.words.takes import Take, fingerprint_of

logger = logging.getLogger(__name__)

CLIPS_PER_JOB = 64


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


def read_takes(clips: Sequence[Clip], progress: Progress = quietly) -> list[Take | AudioError]:
    """A take for each clip, or the reason why it cannot be read."""

    def read(clip: Clip) -> tuple[NDArray, int] | AudioError:
        try:
            audio = clip.read()
        except AudioError as error:
            return AudioError(error.cause, clip.name)
        return mel_power(audio), fingerprint_of(audio)

    # The workers need no kernel, so they read on while this process loads those.
    outcomes: list[Take | AudioError] = []
    for clip, sound in zip(clips, in_processes(read, clips, CLIPS_PER_JOB), strict=True):
        if isinstance(sound, AudioError):
            outcomes.append(sound)
        else:
            outcomes.append(Take.of_power(*sound, clip.word, clip.speaker, clip.name))
        progress("Reading", len(outcomes) / len(clips))
    return outcomes


def usable_takes(clips: Sequence[Clip], progress: Progress = quietly) -> list[Take]:
    """Name and skip the clips that are unreadable, silent or too short."""
    takes = []
    for outcome in read_takes(clips, progress):
        if isinstance(outcome, AudioError):
            logger.warning(f"skipped {outcome}")
        elif outcome.fault:
            logger.warning(f"skipped {outcome.name}: the take is {outcome.fault}")
        else:
            takes.append(outcome)
    return takes


def read_material(corpus: Corpus, progress: Progress = quietly) -> Material:
    if len(corpus.words) > limits.WORDS:  # Transcripts become words only here.
        raise CorpusError(f"{len(corpus.words):,} words are more than the limit of {limits.WORDS:,}")
    if corpus.transcribed and (phrases := [text for text in corpus.words if " " in text]):
        logger.warning(f"each whole transcript is taken as one word: {some(phrases)}")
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
            logger.warning(f"skipped {error}")
