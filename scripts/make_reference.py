"""Make an encoder's reference and its running map: python scripts/make_reference.py NAME_OR_FOLDER OUT_FOLDER

The mean and the whitening are measured on words that espeak-ng makes up, and on the training speakers of
`arabic` (Ghandoura, Hjabo and Al Dakkak 2021) and `commands` (Warden 2018). The cohort is espeak-ng's alone.
Stored models depend on those in asr/features/encoders/references, so a file that exists is kept.
That of speech-embedding was made from 600 of espeak-ng's words alone, by this script as it was at 369298a.
"""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import soundfile
import sounds
from development import background, pick, talk, voices
from numpy.random import Generator
from numpy.typing import NDArray
from sounds import RATE

from asr.acoustic import best_states
from asr.audio import Audio
from asr.decoding.search.tracks import BLOCK_FRAMES
from asr.features import NARROW
from asr.features.encoders import Encoder, Excerpt, chosen_encoder, stretched, unit
from asr.features.encoders.copies import backward_talk, copies_of
from asr.features.encoders.reference import OUTLINE_POINTS, Reference
from asr.training import Take
from asr.training.templates import state_means

N_MADE_UP, N_IN_COHORT = 240, 120
GROUPS_PER_WORD = {"arabic": 4, "commands": 16}
TAKES_PER_GROUP = 3
CONSONANTS = ["p", "t", "k", "b", "d", "g", "m", "n", "s", "z", "f", "v", "l", "r", "h", "j", "w", "sh", "ch"]
VOWELS = ["a", "a", "e", "i", "i", "o", "u", "ai", "au"]
LANGUAGES = ["en-us", "en-gb", "de", "es", "it", "tr", "id", "pl", "fi", "sw"]
MEN, WOMEN = ["m1", "m2", "m3", "m4", "m7", "klatt"], ["f1", "f2", "f3", "f4", "f5"]
RIDGE = 0.1
N_STEPS = 16  # That have a mean of their own.
SHRINKAGE = 0.25  # Of the mean variance, so that directions which these voices never move are not blown up.


def made_up_takes(rng: Generator) -> list[Audio]:
    def consonant(chance: float) -> str:
        return pick(CONSONANTS, rng) if rng.random() < chance else ""

    n_syllables, language = rng.choice([1, 2, 3, 4], p=[0.4, 0.35, 0.18, 0.07]), pick(LANGUAGES, rng)
    word = "".join(consonant(0.85) + pick(VOWELS, rng) + consonant(0.25) for _ in range(n_syllables))
    word, takes = word + consonant(0.5), []
    for voice in (pick(MEN, rng), pick(WOMEN, rng), pick(MEN + WOMEN, rng)):
        command = [
            "espeak-ng",
            "--stdout",
            "-v",
            f"{language}+{voice}",
            "-s",
            str(rng.integers(130, 180)),
            word,
        ]
        takes.append(Audio(*soundfile.read(io.BytesIO(subprocess.check_output(command)), dtype="float32")))
    return takes


def real_groups(rng: Generator) -> list[list[Audio]]:
    """Each is one word, by a few speakers."""
    groups = []
    for corpus, n_groups in GROUPS_PER_WORD.items():
        for word in sorted({word for voice in voices(corpus) for word in voice}) * n_groups:
            speakers = [pick([v for v in voices(corpus) if word in v], rng) for _ in range(TAKES_PER_GROUP)]
            groups.append([Audio(pick(speaker[word], rng), RATE) for speaker in speakers])
    return groups


def excerpts_of(group: list[Audio], rate: int) -> list[Excerpt]:
    takes = [Take.of(audio.resampled(rate), "", None, "") for audio in group]
    return [Excerpt(take.sound.audio, take.extent) for take in takes if not take.fault]


def deviations_within_states(sequences: list[NDArray], rough: Reference) -> NDArray:
    directions = list(map(rough.directions, sequences))
    means = unit(state_means(directions))
    states = np.concatenate([best_states(sequence @ means.T) for sequence in directions])
    vectors = np.concatenate(list(map(rough.centred, sequences)))
    return np.concatenate(
        [vectors[states == s] - vectors[states == s].mean(axis=0) for s in np.unique(states)]
    )


def whitening_of(deviations: NDArray) -> NDArray:
    scale = deviations.std(axis=0)
    variances, axes = np.linalg.eigh((deviations / scale).T @ (deviations / scale) / len(deviations))
    return (axes / np.sqrt(variances + SHRINKAGE * variances.mean()) / scale[:, None]).astype(np.float32)


def write_reference(encoder: Encoder, by_word: list[list[Excerpt]], path: Path, rng: Generator) -> None:
    backward = backward_talk([takes[0] for takes in by_word[N_MADE_UP::3]])
    heard = [[*takes[:2], *copies_of((takes[::-1] * 6)[:6], backward, rng)] for takes in by_word]
    words = [[encoder.raw_encoding(excerpt).vectors for excerpt in excerpts] for excerpts in heard]

    sequences, no_cohort = [sequence for word in words for sequence in word], np.zeros(0)
    by_step = [[vectors[step] for vectors in sequences if len(vectors) > step] for step in range(N_STEPS)]
    by_step.append([vector for vectors in sequences for vector in vectors[N_STEPS:]])
    mean = np.array([np.mean(vectors, axis=0) for vectors in by_step])
    rough = Reference(mean, np.zeros(0), no_cohort)
    rough = Reference(mean, whitening_of(np.concatenate(list(map(rough.centred, sequences)))), no_cohort)
    whitening = whitening_of(np.concatenate([deviations_within_states(word, rough) for word in words]))
    space = Reference(mean, whitening, no_cohort)
    means = [state_means(list(map(space.directions, word))) for word in words[:N_IN_COHORT]]
    cohort = np.array([stretched(states, OUTLINE_POINTS) for states in means])
    directions = np.rint(31 * cohort / np.abs(cohort).max(axis=-1, keepdims=True)).astype(np.int8)
    np.savez_compressed(path, mean=mean, whitening=whitening.astype(np.float16), cohort=directions)


def amid_other_sound(encoder: Encoder, take: Excerpt, rng: Generator) -> NDArray:
    """The running vectors that match the word's states, with speech or noise around it."""
    rate, step, lead = take.audio.sample_rate, encoder.step_frames, 48 + 4 * int(rng.integers(6))
    word = sounds.levelled(Audio(take.samples_with_margin(4), rate).resampled(RATE).samples)
    before, after = (
        sounds.levelled(talk(n * RATE // 100, rng)) * (rng.random() < 0.5) for n in (lead - 4, 72)
    )
    samples = np.concatenate([before, word, after])
    samples += background(len(samples), rng) * min(10 ** rng.uniform(-2.3, 0), 0.35)
    samples, size = (
        Audio(samples.astype(np.float32), RATE).resampled(rate).samples,
        BLOCK_FRAMES * rate // 100,
    )
    running = encoder.raw_running()
    vectors = [
        running(Audio(samples[at : at + size], rate)) for at in range(0, len(samples) - size + 1, size)
    ]
    return np.concatenate(vectors)[(lead + encoder.lags.start_frames) // step - 1 :]


def write_running_map(encoder: Encoder, by_word: list[list[Excerpt]], path: Path, rng: Generator) -> None:
    takes = [take for takes in by_word for take in takes]
    alone = [encoder.encode(take).vectors[encoder.lags.states] for take in takes]
    pairs = [
        (amid_other_sound(encoder, t, rng)[: len(own)], own) for t, own in zip(takes, alone, strict=True)
    ]
    heard, wanted = (np.concatenate(side) for side in zip(*pairs, strict=True))
    mean, scale = heard.mean(axis=0), heard.std(axis=0)
    standard = (heard - mean) / scale
    ridge = RIDGE * len(heard) * np.eye(len(mean))
    matrix = np.linalg.solve(standard.T @ standard + ridge, standard.T @ wanted) / scale[:, None]
    np.savez_compressed(path, mean=mean, matrix=(matrix / np.abs(matrix).max()).astype(np.float16))


def main(encoder: Encoder, folder: Path) -> None:
    rng = np.random.default_rng(0)
    groups = [made_up_takes(rng) for _ in range(N_MADE_UP)] + real_groups(rng)
    by_word = [
        excerpts_of(group, NARROW.sample_rate if n % 4 == 0 else RATE) for n, group in enumerate(groups)
    ]
    for write, ending in ((write_reference, ".npz"), (write_running_map, "-running.npz")):
        if not (path := folder / f"{encoder.name}{ending}").exists():
            write(encoder, by_word, path, rng)


if __name__ == "__main__":
    main(chosen_encoder(sys.argv[1]), Path(sys.argv[2]))
