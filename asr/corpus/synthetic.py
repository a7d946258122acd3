"""Takes in synthetic voices, which stand in for a person's until those arrive."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Protocol, TypeVar

SPEAKER_PREFIX = "synthetic-"
ENOUGH_REAL_TAKES = 3  # Each takes the place of such a share of its word's synthetic ones.


class Labelled(Protocol):
    @property
    def word(self) -> str: ...

    @property
    def speaker(self) -> str | None: ...


AnyTake = TypeVar("AnyTake", bound=Labelled)


def is_synthetic(speaker: str | None) -> bool:
    return speaker is not None and speaker.casefold().startswith(SPEAKER_PREFIX)


def synthetic_share(takes: Sequence[Labelled]) -> float:
    return round(sum(is_synthetic(take.speaker) for take in takes) / len(takes), 3)


def share_left_by(takes: Sequence[Labelled]) -> float:
    """Of their word's synthetic takes, the share that has not given way to these."""
    return max(1 - sum(not is_synthetic(take.speaker) for take in takes) / ENOUGH_REAL_TAKES, 0)


def still_needed(takes: Sequence[AnyTake]) -> list[AnyTake]:
    """Every take by a person, and the synthetic ones that have not yet given way."""
    n_real, synthetic = (
        Counter(take.word for take in takes if not is_synthetic(take.speaker)),
        defaultdict(list),
    )
    for number, take in enumerate(takes):
        if is_synthetic(take.speaker):
            synthetic[take.word].append(number)
    given_way = {
        number
        for word, own in synthetic.items()
        for number in own[: len(own) * n_real[word] // ENOUGH_REAL_TAKES]
    }
    return [take for number, take in enumerate(takes) if number not in given_way]
