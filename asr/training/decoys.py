"""Remembering the sounds to reject, so that a clip which is nearer to one than to any word is rejected."""

from collections.abc import Sequence
from dataclasses import replace
from heapq import nlargest
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from asr.acoustic import Model
from asr.decoding.scanning import LAST_FRAMES, scanner_for
from asr.features.pretrained import Excerpt, embed_word, outline_of
from asr.support.parallel import in_parallel
from asr.training.takes import Take, spread_over

MOST_TAKES, STRETCHES_PER_TAKE = 500, 3


def with_decoys(model: Model, unknown: Sequence[Take]) -> Model:
    chosen = spread_over([take for take in unknown if take.has_fine], MOST_TAKES)
    if model.second_stream is None or not chosen:
        return model
    outlines = chain.from_iterable(in_parallel(lambda take: _outlines(model, take), chosen))
    return replace(
        model, second_stream=replace(model.second_stream, decoys=np.array(list(outlines), np.float32))
    )


def _outlines(model: Model, take: Take) -> list[NDArray]:
    """Of the take as one word, and of the stretches in it that spotting would most suspect."""
    spectra = take.spectra._replace(fine=np.pad(take.fine, ((0, LAST_FRAMES), (0, 0))))
    candidates = scanner_for(model, range(len(model.words))).push(spectra)
    suspected = nlargest(
        STRETCHES_PER_TAKE, (c for c in candidates if c.span.n_frames > 0), key=lambda c: c.gain
    )
    excerpts = [take.excerpt, *(Excerpt(spectra.fine, candidate.span) for candidate in suspected)]
    return [outline_of(embed_word(excerpt)) for excerpt in excerpts]
