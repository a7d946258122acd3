"""Growing the tree that ties phones' states, with questions that come from the data alone.

Statistics are those of one diagonal Gaussian: a row of occupancy, sums and sums of squares.
"""

import heapq
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.acoustic import N_SILENCES
from asr.acoustic.phones import EDGE, LEFT, PARTS, RIGHT, Context, Tree
from asr.hmm.gaussian import moments

LEAST_VARIANCE = 0.01  # Of that of all speech, or a context heard once would look perfectly predictable.


class _Split(NamedTuple):
    gain: float
    side: int
    question: NDArray


def grown_tree(
    phones: Sequence[str],
    contexts: Sequence[Context],
    statistics: NDArray,
    n_senones: int,
    least_frames: float,
) -> Tree:
    """Split the leaf that gains most likelihood, until there are `n_senones` or no leaf has the frames."""
    table = np.array(contexts)
    occupancy, sums, squares = moments(statistics.sum(axis=0))
    floor = LEAST_VARIANCE * (squares / occupancy - (sums / occupancy) ** 2) + 1e-9
    by_part = np.zeros((len(phones), PARTS, statistics.shape[1]))
    np.add.at(by_part, (table[:, 2], table[:, 3]), statistics)
    # A left neighbour touches the phone with its end, and a right one with its beginning.
    questions = {LEFT: questions_from(by_part[:, 1:], floor), RIGHT: questions_from(by_part[:, :-1], floor)}

    def best_split(members: NDArray) -> _Split | None:
        own, splits = statistics[members], []
        whole = own.sum(axis=0)
        for side, asked in questions.items():
            yes = asked[:, table[members, side]] @ own
            gains = _fit(yes, floor) + _fit(whole - yes, floor) - _fit(whole, floor)
            gains[np.minimum(yes[:, 0], whole[0] - yes[:, 0]) < least_frames] = 0
            splits.append(_Split(gains.max(), side, asked[gains.argmax()]))
        best = max(splits, key=lambda split: split.gain)
        return best if best.gain > 0 else None

    # Each leaf waits with the row and column where its branch is to be written.
    roots: list[list[int]] = [[0] * PARTS for _ in phones]
    forks: list[list[int]] = []
    answers: list[NDArray] = []
    waiting: list[tuple[float, int, _Split | None, NDArray, list[int], int]] = []
    order = count()

    def add_leaf(members: NDArray, row: list[int], column: int) -> None:
        split = best_split(members)
        heapq.heappush(waiting, (-split.gain if split else 0, next(order), split, members, row, column))

    for phone, part in np.ndindex(len(phones), PARTS):
        add_leaf(np.flatnonzero((table[:, 2] == phone) & (table[:, 3] == part)), roots[phone], part)
    while len(waiting) < n_senones and (split := waiting[0][2]):
        *_, members, row, column = heapq.heappop(waiting)
        row[column] = len(forks)
        forks.append([split.side, 0, 0])
        answers.append(split.question)
        is_yes = split.question[table[members, split.side]] > 0
        add_leaf(members[~is_yes], forks[-1], 1)
        add_leaf(members[is_yes], forks[-1], 2)
    for state, (*_, row, column) in enumerate(waiting, N_SILENCES):
        row[column] = -state
    return Tree(
        tuple(phones),
        np.array(roots),
        np.array(forks, np.int64).reshape(-1, 3),
        np.array(answers, np.uint8).reshape(-1, len(phones) + 1),
    )


def questions_from(statistics: NDArray, floor: NDArray) -> NDArray:
    """Sets of phones that sound alike: every cluster met while merging the two nearest, over and over.

    `statistics` has shape (phones, parts, statistics). A row per set; the last column is the word's edge.
    Broad sets come first and so win ties, which sends an unheard neighbour along with its like.
    """
    clusters, pooled = list(np.eye(len(statistics), len(statistics) + 1)), statistics
    found = list(clusters)
    while len(clusters) > 2:
        alone = _fit(pooled, floor).sum(axis=1)
        loss = alone[:, None] + alone - _fit(pooled[:, None] + pooled, floor).sum(axis=2)
        np.fill_diagonal(loss, np.inf)
        one, other = sorted(divmod(int(loss.argmin()), len(clusters)))
        found.append(clusters.pop(other) + clusters.pop(one))
        clusters.append(found[-1])
        pooled = np.vstack([np.delete(pooled, [one, other], axis=0), pooled[None, one] + pooled[other]])
    edge = np.eye(len(statistics) + 1)[EDGE]
    return np.array([edge, *found[::-1], *(members + edge for members in found[::-1])])


def _fit(statistics: NDArray, floor: NDArray) -> NDArray:
    """The log-likelihood of the frames under their own Gaussian, less a constant per frame."""
    occupancy, sums, squares = moments(statistics)
    n = np.maximum(occupancy, 1e-9)
    return -0.5 * occupancy[..., 0] * np.log(np.maximum(squares / n - (sums / n) ** 2, floor)).sum(axis=-1)
