"""A corpus, read into all that training learns from."""

import logging
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from asr import limits
from asr.audio import Audio, stream_file
from asr.corpus import Corpus, find_clips
from asr.corpus.listing import list_recordings
from asr.corpus.synthetic import still_needed
from asr.errors import AudioError, CorpusError
from asr.features import FAINTEST_POWER, mel_power, with_bands
from asr.support.files import Sources
from asr.support.progress import Progress, quietly
from asr.support.wording import count, some
from asr.training.takes import Take, usable_takes

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class TrainingSet:
    takes: Sequence[Take]
    unknown: Sequence[Take] = ()
    """Of things to reject."""
    backgrounds: Sequence[NDArray] = ()
    """The mel power of the user's own noise."""

    def by_word(self) -> dict[str, list[Take]]:
        """In the order of the words' spellings."""
        grouped: dict[str, list[Take]] = {word: [] for word in sorted({take.word for take in self.takes})}
        for take in self.takes:
            grouped[take.word].append(take)
        return grouped

    def with_background_bands(self, n_bands: int) -> "TrainingSet":
        return replace(self, backgrounds=[with_bands(power, n_bands) for power in self.backgrounds])


def find_training_set(
    sources: Sources,
    *,
    noise: Sources = (),
    pattern: str | None = None,
    encoding: str | None = None,
    sentences: bool = False,
    progress: Progress = quietly,
) -> TrainingSet:
    corpus = find_clips(sources, pattern=pattern, encoding=encoding, part="train", sentences=sentences)
    logger.info(corpus.describe())
    given = [noise] if isinstance(noise, str | os.PathLike) else noise or ()
    recordings = [recording for path in given for recording in _noise_recordings(Path(path))]
    corpus = replace(corpus, noise=(*corpus.noise, *recordings))
    if sentences:
        return TrainingSet(
            usable_takes(corpus.clips, progress),
            usable_takes(corpus.unknown, progress),
            list(_backgrounds(corpus)),
        )
    return read_training_set(corpus, progress)


def read_training_set(corpus: Corpus, progress: Progress = quietly) -> TrainingSet:
    if len(corpus.words) > limits.WORDS:  # Transcripts become words only here.
        raise CorpusError(f"{len(corpus.words):,} words are more than the limit of {limits.WORDS:,}")
    if corpus.transcribed and (phrases := [text for text in corpus.words if " " in text]):
        logger.warning(
            f"each whole transcript is taken as one word: {some(phrases)}; --sentences teaches their words"
        )
    takes = still_needed(usable := usable_takes(corpus.clips, progress))
    if len(takes) < len(usable):
        logger.info(f"  {count(len(usable) - len(takes), 'synthetic take')} left out, for a person's")
    if lost := sorted(set(corpus.words) - {take.word for take in takes}):
        raise CorpusError(f"no usable take is left of {count(len(lost), 'word')}: {some(lost, 8)}")
    if not takes:
        raise CorpusError("there are no recordings of words to learn from")
    return TrainingSet(takes, usable_takes(corpus.unknown, progress), list(_backgrounds(corpus)))


def _noise_recordings(path: Path) -> list[Path]:
    try:
        if path.is_dir():
            found = [path / name for name in list_recordings(path)]
        else:
            found = [path] if path.exists() else []
    except OSError as failure:
        raise CorpusError(f"cannot be read: {failure.strerror}", path) from failure
    if not found:
        raise CorpusError("there is no noise recording here", path)
    return found


def _backgrounds(corpus: Corpus) -> Iterable[NDArray]:
    for path in corpus.noise:
        try:
            power = mel_power(_beginning_of(path, limits.NOISE_SECONDS))
            if power.max() < FAINTEST_POWER:
                raise AudioError("the noise recording is silent", path)
            yield power
        except AudioError as error:
            logger.warning(f"skipped {error}")


def _beginning_of(path: Path, seconds: float) -> Audio:
    chunks, n_samples = [np.zeros(1, np.float32)], 0
    with stream_file(path) as stream:
        for chunk in stream.chunks:
            chunks.append(chunk)
            n_samples += len(chunk)
            if n_samples >= seconds * stream.sample_rate:
                break
    return Audio(np.concatenate(chunks), stream.sample_rate)
