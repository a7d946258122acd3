"""Model sizes and amounts of training that suit the data, from one take per word to thousands."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asr.acoustic import N_SILENCES, Model
from asr.errors import UsageError
from asr.features import FRAME_SECONDS, NARROW, WIDE
from asr.features.spectrum import Bandwidth
from asr.features.variation import NOISE_SHARE
from asr.hmm.emissions import Emissions
from asr.training.batches import SILENCE_KEPT
from asr.training.recipe import LONE_WORDS, Recipe
from asr.training.settings import Settings
from asr.training.takes import Take

logger = logging.getLogger(__name__)

STATES = 4, 36  # Of a lone word. The bounds limit the cost.
TAKES_PER_MIXTURE, FEWEST_MIXTURES = 6, 2  # Even one take fills two: one for quiet and one for noise.
CROWD = 40  # With fewer voices, more than four Gaussians learn them by heart and fail a new one.
FRAMES_PER_CODEWORD, CODEBOOK_SIZES = 40, (32, 256)  # Fewer frames leave a codeword's counts too thin.
TAKES_PER_UNNAMED_VOICE = 5  # A guess, for folders that name no speakers.
# The more voices there are, the more a model is meant for strangers, and the more variety it gets.
VOICES, WARPS, COPIES = (1, 4, 16), (0.06, 0.11, 0.16), (2_400, 4_800, 13_000)
COPIES_PER_TAKE, MOST_COPIES = (2, 16), 40_000  # Bounds on time and memory.
# A small corpus of sentences needs more copies, and a large one none. These count frames, and copies of each.
FEWEST_SENTENCE_FRAMES, MOST_SENTENCE_FRAMES, MOST_SENTENCE_COPIES = 150_000, 4_000_000, 12
# If one word were mostly narrowband in a wideband model, the missing treble would become its mark.
NARROW_SHARE = 1 / 3
# A network uses far more variety than a mixture can, and sees context, so it needs fewer states.
HYBRID_COPIES, HYBRID_FRAMES_PER_STATE = 4, 3.5


@dataclass(frozen=True)
class Effort:
    """How much training makes of each take."""

    share_of_copies: float = 1.0
    noise_share: float = NOISE_SHARE
    """Of the copies."""
    silence_frames: int = SILENCE_KEPT
    sample_per_gaussian: int | None = None
    """Of a word's takes and copies. Only the last passes need more than a sample."""
    most_trials: int = 300
    """On the takes that a fold holds out."""


FULL_EFFORT = Effort()
# Many takes bring their own variety, but not their own noise. Held-out speakers are heard as well with this.
LESS_EFFORT = Effort(
    share_of_copies=0.6, noise_share=0.7, silence_frames=15, sample_per_gaussian=25, most_trials=150
)
MANY_TAKES = 20  # Of a word. From so many on, mixtures get less effort.


@dataclass(frozen=True)
class Plan:
    bandwidth: Bandwidth
    sizes: NDArray
    """States per word."""
    mixtures: int
    codebook_size: int
    copies_per_take: float
    warp: float
    effort: Effort
    shared: Emissions | None = None
    """Those of a model that the words will join, whose codebooks they must use."""

    @property
    def n_states(self) -> int:
        return N_SILENCES + int(self.sizes.sum())


def plan_for(by_word: Sequence[Sequence[Take]], settings: Settings, joining: Model | None = None) -> Plan:
    hybrid = settings.kind == "hybrid"
    n_takes = sum(map(len, by_word))
    n_frames = sum(take.n_word_frames for own in by_word for take in own)
    voices = np.median([_voices_in(own) for own in by_word])
    takes_per_word = np.median([len(own) for own in by_word])
    most_mixtures = FEWEST_MIXTURES if hybrid else 4 if voices < CROWD else 8
    if joining:  # As many copies as its own words got, or noise would become the mark of the new ones.
        n_takes = n_takes * len(joining.words) // len(by_word)
    effort = LESS_EFFORT if settings.kind == "continuous" and takes_per_word >= MANY_TAKES else FULL_EFFORT
    copies = np.clip(effort.share_of_copies * np.interp(voices, VOICES, COPIES) / n_takes, *COPIES_PER_TAKE)
    return Plan(
        bandwidth=Bandwidth(joining.sample_rate, joining.n_bands) if joining else bandwidth_for(by_word),
        sizes=np.array([_states_for(own, settings) for own in by_word], np.int64),
        mixtures=settings.mixtures
        or _power_of_two(takes_per_word / TAKES_PER_MIXTURE, FEWEST_MIXTURES, most_mixtures),
        codebook_size=codebook_size_for(n_frames, settings),
        copies_per_take=float(min(copies * (HYBRID_COPIES if hybrid else 1), MOST_COPIES / n_takes)),
        warp=float(np.interp(voices, VOICES, WARPS)),
        effort=effort,
    )


def bandwidth_for(groups: Sequence[Sequence[Take]]) -> Bandwidth:
    narrow = any(np.mean([t.power.shape[1] == NARROW.n_bands for t in own]) > NARROW_SHARE for own in groups)
    return NARROW if narrow else WIDE


def codebook_size_for(n_frames: int, settings: Settings) -> int:
    return settings.codebook_size or _power_of_two(n_frames / FRAMES_PER_CODEWORD, *CODEBOOK_SIZES)


def copies_of_sentences(n_frames: int, settings: Settings, recipe: Recipe) -> int:
    wanted = max(
        recipe.network_copies if settings.kind == "hybrid" else recipe.copies,
        FEWEST_SENTENCE_FRAMES // n_frames,
    )
    return min(wanted, MOST_SENTENCE_FRAMES // n_frames, MOST_SENTENCE_COPIES)


def _states_for(takes: Sequence[Take], settings: Settings) -> int:
    if settings.states is None:
        frames_per_state = (
            HYBRID_FRAMES_PER_STATE if settings.kind == "hybrid" else LONE_WORDS.frames_per_state
        )
        usual_length = np.median([take.n_word_frames for take in takes])
        return int(np.clip(np.rint(usual_length / frames_per_state), *STATES))
    longest = max(len(take.power) for take in takes)
    if settings.states > longest:
        raise UsageError(
            f"{settings.states} states are too many for {takes[0].word!r}, whose longest take lasts "
            f"{longest * FRAME_SECONDS:.2f} s; use at most {longest}"
        )
    fewest_frames = settings.states // 2 + 1 if settings.skips else settings.states
    for take in takes:
        if len(take.power) < fewest_frames:
            logger.warning(f"{take.name}: too short for {settings.states} states, so it teaches nothing")
    return settings.states


def _voices_in(takes: Sequence[Take]) -> float:
    speakers = [take.speaker for take in takes]
    return len(set(speakers) - {None}) + speakers.count(None) / TAKES_PER_UNNAMED_VOICE


def _power_of_two(at_most: float, least: int, most: int) -> int:
    return 1 << int(np.log2(np.clip(at_most, least, most)))
