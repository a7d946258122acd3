"""Keeping the sound that spotting fired on, so that a false wake can be taught away."""

import time
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, TypeVar

from asr.audio import Audio, Samples
from asr.corpus.store import TakeStore
from asr.support.files import FilePath
from asr.support.recent import Recent

BEFORE_SECONDS, AFTER_SECONDS = 1.0, 0.3  # Training must meet it as spotting did, with the sound around it.
KEPT_SECONDS = 20


class Timed(Protocol):
    @property
    def word(self) -> str: ...

    @property
    def start(self) -> float: ...

    @property
    def end(self) -> float: ...


Detection = TypeVar("Detection", bound=Timed)


class RecentSound:
    """The last few seconds of a stream."""

    def __init__(self, sample_rate: int) -> None:
        self._rate, self._samples = sample_rate, Recent(KEPT_SECONDS * sample_rate)

    def append(self, samples: Samples) -> Samples:
        self._samples.append(samples)
        return samples

    def around(self, detection: Timed) -> Audio:
        start, end = detection.start - BEFORE_SECONDS, detection.end + AFTER_SECONDS
        return Audio(self._samples.between(round(start * self._rate), round(end * self._rate)), self._rate)


def saving_detections(
    find: Callable[[Iterable[Samples], int], Iterable[Detection]],
    folder: FilePath,
    chunks: Iterable[Samples],
    sample_rate: int,
) -> Iterator[Detection]:
    """Each detection, once it is saved under `folder/WORD/`."""
    store, sound = TakeStore(folder), RecentSound(sample_rate)
    began = time.strftime("%Y%m%d-%H%M%S")
    for detection in find(map(sound.append, chunks), sample_rate):
        store.save_as(detection.word, sound.around(detection), f"{began}-at-{detection.start:.2f}s")
        yield detection
