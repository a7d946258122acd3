"""Remembering the sounds to reject, so that a clip which is nearer to one than to any word is rejected."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from heapq import nlargest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.acoustic import Model, SecondStream
from asr.corpus import word_key
from asr.decoding.confidence import DECOY_ALLOWANCE
from asr.decoding.scanning import LAST_FRAMES, scanner_for
from asr.features.pretrained import N_OUTLINE_POINTS, Excerpt, embed_word, outline_of
from asr.support.parallel import in_parallel
from asr.training.takes import Take, spread_over

logger = logging.getLogger(__name__)

MOST_TAKES, STRETCHES_PER_TAKE = 500, 3
# A sound that would reject this share of a word's own takes is that word, filed by mistake.
OWN_TAKES_LOST, OWN_TAKES_TRIED = 0.25, 8


class WithDecoys(NamedTuple):
    model: Model
    unknown: list[Take]
    """Without those that turned out to be a taught word."""


def with_decoys(model: Model, takes: Sequence[Take], unknown: Sequence[Take]) -> WithDecoys:
    """`takes` are of the taught words. Any decoys that the model has already stay."""
    chosen, stream = spread_over([take for take in unknown if take.has_fine], MOST_TAKES), model.second_stream
    if stream is None or not chosen:
        return WithDecoys(model, list(unknown))
    taught = _TaughtTakes(model.words, stream, takes)
    decoys, mistaken = [stream.decoys], set()
    for take, outlines in zip(chosen, in_parallel(lambda take: _outlines(model, take), chosen), strict=True):
        if (word := taught.word_rejected_by(outlines)) is None:
            decoys.append(outlines)
        else:
            logger.warning(f"skipped {take.name}: it is among the sounds to reject, but sounds like {word!r}")
            mistaken.add(take)
    model = replace(model, second_stream=replace(stream, decoys=np.concatenate(decoys, dtype=np.float32)))
    return WithDecoys(model, [take for take in unknown if take not in mistaken])


class _TaughtTakes:
    def __init__(self, words: Sequence[str], stream: SecondStream, takes: Sequence[Take]) -> None:
        by_key: dict[str, list[Take]] = {word_key(word): [] for word in words}
        for take in takes:
            if take.has_fine:
                by_key[word_key(take.word)].append(take)
        self._words, self._takes = words, list(by_key.values())
        self._outlines: dict[int, NDArray] = {}
        self._means = np.array(
            [outline_of(stream.directions[stream.states_of(n)]) for n in range(len(words))]
        )

    def word_rejected_by(self, decoys: NDArray) -> str | None:
        """Only the nearest word is at risk."""
        nearest = int(_similarities(self._means, decoys).max(axis=1).argmax())
        if not self._takes[nearest]:
            return None
        if nearest not in self._outlines:
            tried = spread_over(self._takes[nearest], OWN_TAKES_TRIED)
            self._outlines[nearest] = np.array([outline_of(embed_word(take.excerpt)) for take in tried])
        outlines = self._outlines[nearest]
        leads = _similarities(outlines, self._means[[nearest]]) - _similarities(outlines, decoys)
        return (
            self._words[nearest] if np.mean(leads.min(axis=1) < DECOY_ALLOWANCE) >= OWN_TAKES_LOST else None
        )


def _similarities(outlines: NDArray, others: NDArray) -> NDArray:
    return np.tensordot(outlines, others, axes=((1, 2), (1, 2))) / N_OUTLINE_POINTS


def _outlines(model: Model, take: Take) -> NDArray:
    """Of the take as one word, and of the stretches in it that spotting would most suspect."""
    spectra = take.spectra._replace(fine=np.pad(take.fine, ((0, LAST_FRAMES), (0, 0))))
    candidates = [c for c in scanner_for(model, range(len(model.words))).push(spectra) if c.span.n_frames > 0]
    suspected = nlargest(STRETCHES_PER_TAKE, candidates, key=lambda candidate: candidate.gain)
    excerpts = [take.excerpt, *(Excerpt(spectra.fine, candidate.span) for candidate in suspected)]
    return np.array([outline_of(embed_word(excerpt)) for excerpt in excerpts])
