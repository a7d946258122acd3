"""More codewords for a discrete model, for the sounds of words that its codebooks never heard."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from asr.acoustic import Quantised, split_streams

ITERATIONS = 8
DRAWS = 200  # Made-up frames around each old codeword.


def grown(old: Quantised, features: NDArray, n_new: int, rng: Generator) -> Quantised:
    """The old codewords stay. Each state gives the new ones the share of its frames that they would take."""
    books, tables = [], []
    for stream, frames in enumerate(split_streams(features * old.scale, len(old.codewords))):
        codewords, table = old.codewords[stream], old.probabilities[:, stream]
        errors = frames - codewords[_nearest(frames, codewords)]
        books.append(book := _with_more(codewords, frames, np.square(errors).sum(axis=1), n_new, rng))
        shared = table @ _shares(book, len(codewords), errors.std(axis=0), rng)
        tables.append(np.maximum(shared, table.min(axis=1, keepdims=True)))  # As likely as any unseen symbol.
    probabilities = np.stack(tables, axis=1)
    probabilities /= probabilities.sum(axis=2, keepdims=True)
    return Quantised(old.scale, np.stack(books), probabilities.astype(np.float32))


def _with_more(codewords: NDArray, frames: NDArray, misfits: NDArray, n_new: int, rng: Generator) -> NDArray:
    """k-means in which only the new centres move. They start at frames that the old ones fit badly."""
    chances = misfits.astype(np.float64) + 1e-9
    book = np.vstack([codewords, frames[rng.choice(len(frames), n_new, p=chances / chances.sum())]])
    for _ in range(ITERATIONS):
        nearest = _nearest(frames, book)
        for new in np.unique(nearest[nearest >= len(codewords)]):
            book[new] = frames[nearest == new].mean(axis=0)
    return book


def _shares(book: NDArray, n_old: int, deviations: NDArray, rng: Generator) -> NDArray:
    """How each old codeword's frames divide between it and the new ones, shape (old, all).

    Those frames are gone, so a Gaussian around the codeword stands in for them.
    """
    shares = np.zeros((n_old, len(book)))
    for old in range(n_old):
        nearest = _nearest(rng.normal(book[old], deviations, (DRAWS, len(deviations))), book)
        shares[old] = np.bincount(np.where(nearest < n_old, old, nearest), minlength=len(book)) / DRAWS
    return shares


def _nearest(frames: NDArray, book: NDArray) -> NDArray:
    return (frames @ book.T - np.square(book).sum(axis=1) / 2).argmax(axis=1)
