"""Model sizes and amounts of training that suit the data, from one take per word to thousands."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asr.errors import UsageError
from asr.features import FRAME_SECONDS, NARROW, WIDE
from asr.features.spectrum import Bandwidth
from asr.words.settings import Settings
from asr.words.takes import Take

FRAMES_PER_STATE, STATES = 3.0, (4, 28)
TAKES_PER_MIXTURE, VOICES_PER_MIXTURE = 6, 2
MIXTURES = 2, 8  # Even one take fills two: one for quiet and one for noise.
FRAMES_PER_CODEWORD, CODEBOOK_SIZES = 20, (32, 256)
COPIES_PER_TAKE, USUAL_COPIES, MOST_COPIES = (2, 16), 1_500, 40_000
HYBRID_COPIES = 4  # Times as many: a network can use far more variety than a mixture can.
NARROW_SHARE = 1 / 3


@dataclass(frozen=True)
class Plan:
    bandwidth: Bandwidth
    sizes: NDArray
    """States per word."""
    mixtures: int
    codebook_size: int
    copies_per_take: float


def plan_for(by_word: Sequence[Sequence[Take]], settings: Settings) -> Plan:
    n_takes = sum(map(len, by_word))
    lengths = [[take.end - take.start for take in own] for own in by_word]
    sizes = np.clip(np.rint([np.median(own) / FRAMES_PER_STATE for own in lengths]), *STATES).astype(np.int64)
    if settings.states:
        sizes[:] = settings.states
        for own in by_word:
            if (longest := max(len(take.power) for take in own)) < settings.states:
                raise UsageError(
                    f"{settings.states} states are too many for {own[0].word!r}, whose longest take lasts "
                    f"{longest * FRAME_SECONDS:.2f} s; use at most {longest}"
                )
    mixtures = settings.mixtures or _power_of_two(
        np.median([_mixtures_for(own) for own in by_word]), *MIXTURES
    )
    copies = np.clip(USUAL_COPIES * mixtures / n_takes, *COPIES_PER_TAKE) * (
        HYBRID_COPIES if settings.kind == "hybrid" else 1
    )
    # If one word were mostly narrowband in a wideband model, the missing treble would become its mark.
    narrow = any(np.mean([t.power.shape[1] == NARROW.n_bands for t in own]) > NARROW_SHARE for own in by_word)
    return Plan(
        bandwidth=NARROW if narrow else WIDE,
        sizes=sizes,
        mixtures=mixtures,
        codebook_size=settings.codebook_size
        or _power_of_two(sum(map(sum, lengths)) / FRAMES_PER_CODEWORD, *CODEBOOK_SIZES),
        copies_per_take=float(min(copies, MOST_COPIES / n_takes)),
    )


def _mixtures_for(takes: Sequence[Take]) -> float:
    """Given few voices, extra Gaussians learn those voices by heart and fail a new one."""
    voices = len({take.speaker for take in takes} - {None}) + sum(take.speaker is None for take in takes) / 5
    return min(len(takes) / TAKES_PER_MIXTURE, voices / VOICES_PER_MIXTURE)


def _power_of_two(at_most: float, least: int, most: int) -> int:
    return 1 << int(np.log2(np.clip(at_most, least, most)))
