"""Trying a model on takes that it has not heard, and on sounds that it should reject."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from asr.features import frames_of
from asr.features.variation import Variation, varied
from asr.parallel import in_parallel
from asr.words.examples import SILENCE_KEPT, word_power
from asr.words.material import Material
from asr.words.scoring import Match, best_match, state_scores
from asr.words.takes import Take
from asr.words.word_models import WordModels

Role = Literal["taught", "untaught", "garbled", "unknown"]
TAKES_PER_GARBLING, LEAST_GARBLED = 6, 4


@dataclass(frozen=True)
class Trial:
    role: Role
    take: Take
    word: int | None
    """The right answer, or None if the sound should be rejected."""
    as_recorded: bool
    match: Match

    @property
    def right(self) -> bool:
        return self.match.best == self.word


def run_trials(
    models: WordModels,
    words: Sequence[str],
    held_out: Material,
    n_bands: int,
    n_copies: int,
    rng: np.random.Generator,
) -> list[Trial]:
    """Each take is tried as recorded and as `n_copies` noisy copies, in up to three roles.

    With its own word struck from the vocabulary, a take is an untaught word in the user's own voice
    and room. Garbled, it is a sound that is no word at all.
    """
    number = {word: index for index, word in enumerate(words)}
    unknown = set(held_out.unknown)
    takes = [*held_out.takes, *held_out.unknown]
    plays: list[tuple[Role, Take, NDArray]] = [
        ("unknown" if take in unknown else "taught", take, word_power(take, n_bands)) for take in takes
    ]
    for take in held_out.takes[: max(LEAST_GARBLED, len(held_out.takes) // TAKES_PER_GARBLING)]:
        other = held_out.takes[int(rng.integers(len(held_out.takes)))]
        plays += [("garbled", take, power) for power in _garbled(take, other, n_bands, rng)]
    n_recorded = len(plays)
    repeated = plays * n_copies
    copies = varied([power for *_, power in repeated], Variation(held_out.backgrounds), rng)
    plays += [(role, take, copy.power) for (role, take, _), copy in zip(repeated, copies, strict=True)]

    def judge(index: int) -> list[Trial]:
        role, take, power = plays[index]
        frames = frames_of(power)
        scores = state_scores(models, frames)
        log_likelihoods, everything = models.log_likelihoods(scores), np.zeros(len(words))
        questions: list[tuple[Role, int | None, NDArray]] = [(role, None, everything)]
        if role == "taught":
            struck = np.where(np.arange(len(words)) == number[take.word], -np.inf, 0)
            questions = [(role, number[take.word], everything), ("untaught", None, struck)]
        return [
            Trial(role, take, answer, index < n_recorded, match)
            for role, answer, log_priors in questions
            if (match := best_match(models, frames, scores, log_likelihoods, log_priors))
        ]

    return [trial for trials in in_parallel(judge, range(len(plays))) for trial in trials]


def _garbled(take: Take, other: Take, n_bands: int, rng: np.random.Generator) -> list[NDArray]:
    """Sounds with the loudness and length of speech, but which are no word."""
    power, second = word_power(take, n_bands), word_power(other, n_bands)
    lead, second_lead = min(take.start, SILENCE_KEPT), min(other.start, SILENCE_KEPT)
    run_together = power[: lead + take.end - take.start] / power.max(), second[second_lead:] / second.max()
    # Far higher than any voice, as a bark or a cry is.
    shrill = np.roll(power, rng.integers(3, 8), axis=1)
    # The word's loudness with one unchanging spectrum, as a cough or a scrape has.
    colour = power[rng.integers(lead, lead + take.end - take.start)]
    burst = np.outer(power.sum(axis=1), np.sqrt(colour / (colour.sum() + np.float32(1e-30))))
    return [np.ascontiguousarray(power[::-1]), np.vstack(run_together), shrill, burst]
