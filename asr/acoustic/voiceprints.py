"""The melody, pitch, timbre and speaker embedding of the takes, for tones and for telling who speaks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asr.acoustic.encoder_states import unit
from asr.features import Voiceprint

WORST_SEMITONES = 5.0  # Beyond this, a point of a melody is more likely an octave error than a tone.
# With one intonation, a take's melody is hardly nearer to its own word's than to others'. With tones it is.
TONAL_SEMITONES = 0.55, 0.95
MOST_TONAL_WORDS = 2
MOST_COMPARED, FEWEST_NEAREST = 150, 3
SAME_WORD = 0.1  # What saying the same word adds to the similarity of two embeddings.


@dataclass(frozen=True, eq=False)
class Voiceprints:
    """Each array has a row for each take."""

    owners: NDArray
    """The take's word. Decoys are numbered on from the words."""
    melodies: NDArray
    pitches: NDArray
    timbres: NDArray
    embeddings: NDArray

    @classmethod
    def of(cls, owners: Sequence[int], prints: Sequence[Voiceprint]) -> Voiceprints:
        return cls(np.array(owners), *(np.array(column, np.float32) for column in zip(*prints, strict=True)))

    def joined(self, more: Voiceprints) -> Voiceprints:
        return Voiceprints(*map(np.concatenate, zip(vars(self).values(), vars(more).values(), strict=True)))

    def of_takes(self, takes: NDArray) -> Voiceprints:
        return Voiceprints(*(column[takes] for column in vars(self).values()))

    def similarity_to(self, embedding: NDArray) -> float:
        """A cosine with the nearest third of the takes, as several may have taught. NaN if unknown."""
        if not (len(self.owners) and embedding.any() and self.embeddings.any(axis=1).all()):
            return np.nan
        n_nearest = max(len(self.owners) // 3, FEWEST_NEAREST)
        return float(_mean_of_nearest(self.embeddings, embedding, n_nearest) @ embedding)

    def similarity_to_teachers(self, word: int, embedding: NDArray) -> float:
        """To those of this word. One who has taught only other words is still a guest to it.

        Saying the same word makes any two voices more alike, so they are compared through any other words.
        """
        if (is_own := self.owners == word).all():
            return self.similarity_to(embedding) - SAME_WORD
        others = self.of_takes(~is_own)
        if np.isnan(similarity := others.similarity_to(embedding)):
            return np.nan
        voice = _mean_of_nearest(others.embeddings, embedding, FEWEST_NEAREST)
        return min(similarity, float((self.embeddings[is_own] @ voice).max()))

    def melody_distances(self, melody: NDArray) -> NDArray:
        """In semitones, to the nearest take of each word and decoy."""
        nearest = np.full(self.owners.max() + 1, WORST_SEMITONES)
        np.minimum.at(nearest, self.owners, _distances(self.melodies, melody))
        return nearest

    def tonality(self, labels: Sequence[str]) -> float:
        """From 0, where every word gets the same intonation, to 1 where each has a melody of its own.

        Long phrases, and those that share a word as "lights" and "lights on" do, differ in any language.
        """
        short = [number for number, label in enumerate(labels) if len(label.split()) <= MOST_TONAL_WORDS]
        if not len(takes := np.flatnonzero(np.isin(self.owners, short))):
            return 0.0
        takes = takes[:: 1 + len(takes) // MOST_COMPARED]
        owners, melodies = self.owners[takes], self.melodies[takes]
        words = [set(labels[owner].split()) for owner in owners]
        distances = _distances(melodies[:, None], melodies)
        own = distances[(owners[:, None] == owners) & ~np.eye(len(takes), dtype=bool)]
        others = distances[np.array([[one.isdisjoint(other) for other in words] for one in words])]
        if not (len(own) and len(others)):
            return 0.0
        return float(np.interp(np.median(others) - np.median(own), TONAL_SEMITONES, (0, 1)))


def _mean_of_nearest(embeddings: NDArray, embedding: NDArray, n_nearest: int) -> NDArray:
    return unit(embeddings[np.argsort(-embeddings @ embedding)[:n_nearest]].mean(axis=0))


def _distances(melodies: NDArray, others: NDArray) -> NDArray:
    differences = melodies - others
    differences = differences - np.median(differences, axis=-1, keepdims=True)
    return np.minimum(np.abs(differences), WORST_SEMITONES).mean(axis=-1)
