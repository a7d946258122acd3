"""Fitting the front end: the voice that sentences are brought toward."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from asr.acoustic.front_end import Cepstra, FrontEnd
from asr.features import N_CEPSTRA, frames_of
from asr.features.variation import Variation, varied
from asr.support.forking import in_processes
from asr.support.progress import Progress
from asr.training.labelled import diagonal_mixtures

SENTENCES_PER_JOB = 32
VOICE_SENTENCES = 600  # More would not change the voice.
FRAMES_PER_VOICE_GAUSSIAN = 100


def cepstra_of(power: NDArray) -> Cepstra:
    return Cepstra.of(power, frames_of(power).loudness)


def new_front_end(powers: Sequence[NDArray], sizes: Sequence[int], progress: Progress) -> FrontEnd:
    """Begin with each sentence's mean taken out. Then fit the voice and normalise with it, in turns."""
    sentences = list(map(cepstra_of, powers[:: 1 + len(powers) // VOICE_SENTENCES]))
    speech = [sentence.features[sentence.speech] for sentence in sentences]
    overall = np.concatenate(speech).mean(axis=0)
    for frames in speech:
        frames[:, :N_CEPSTRA] += (overall - frames.mean(axis=0))[:N_CEPSTRA]
    for done, size in enumerate(sizes, 1):
        progress("Comparing voices", done / len(sizes))
        frames = np.concatenate(speech)
        affordable = 1 + len(frames) // FRAMES_PER_VOICE_GAUSSIAN
        front_end = FrontEnd.unprojected(diagonal_mixtures([frames], min(size, affordable)))
        if done < len(sizes):
            speech = [front_end.normalised(sentence)[sentence.speech] for sentence in sentences]
    return front_end


def normalised(front_end: FrontEnd, powers: Sequence[NDArray]) -> list[NDArray]:
    return list(
        in_processes(lambda power: front_end.normalised(cepstra_of(power)), powers, SENTENCES_PER_JOB)
    )


def normalised_copies(
    front_end: FrontEnd,
    powers: Sequence[NDArray],
    n_copies: int,
    variation: Variation,
    seed: int,
    progress: Progress,
) -> list[NDArray]:
    """All the sentences, `n_copies` times over. A copy keeps its sentence's timing, and so its alignment."""

    def copy(number: int) -> NDArray:
        power = powers[number % len(powers)]
        changed, shift = next(varied([power], variation, np.random.default_rng([seed, number])))
        return front_end.normalised(cepstra_of(changed[shift : shift + len(power)]))

    copies = []
    for features in in_processes(copy, range(n_copies * len(powers)), SENTENCES_PER_JOB):
        copies.append(features)
        progress("Adding noise and rooms", len(copies) / (n_copies * len(powers)))
    return copies
