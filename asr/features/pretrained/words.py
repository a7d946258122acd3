"""One word to its vectors. Stored models depend on every figure here."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.features.extent import Span
from asr.features.pretrained.network import Embedder
from asr.features.pretrained.reference import reference
from asr.features.spectrum import fine_band_edges

LEVEL_FRAMES = 20  # A word's level is that of its loudest 200 ms,
RUMBLE_BANDS = 4  # without the bands below 250 Hz.
WORD_LEVEL, SILENCE_LEVEL = 2.0, -5.5  # Logs of amplitude. The network hears 65 dB of the word.
MARGIN_FRAMES = 6  # Kept around the word. All beyond is silenced, or talk there would be heard as part of it.
# The windows are centred from 0.2 s before the word to as far after, since its edges tell words apart too.
EARLY_VECTORS, LATE_FRAMES = 5, 48
# Trimming goes by the power above 300 Hz. A word ends where that nears the noise, within bounds.
VOICE_BANDS, SMOOTHING_FRAMES = slice(5, None), 5
ABOVE_NOISE, FAINTEST_EDGE, LOUDEST_EDGE = 4.0, 5e-4, 0.1
NOISE_QUANTILE, TIGHT_FRAMES = 0.2, 60  # A shorter clip is probably all word, and shows no noise.
GAP_FRAMES, LEAST_PART = 15, 0.15  # Sound beyond such a gap needs this share of the main part's amplitude.


class Excerpt(NamedTuple):
    """Fine mel power, and where in it the word is."""

    fine: NDArray
    word: Span


def power_of(fine: NDArray) -> NDArray:
    """Of each frame, without rumble."""
    return fine[:, RUMBLE_BANDS:].sum(axis=1, dtype=np.float64)


def level_of(fine: NDArray) -> float:
    power = power_of(fine)
    width = min(LEVEL_FRAMES, len(power))
    return float(np.convolve(power, np.ones(width), "valid").max() / width) + 1e-30


def trimmed(excerpt: Excerpt, loudest_edge: float = LOUDEST_EDGE) -> Excerpt:
    """Without the rumble, room and stray sounds that loudness alone takes for part of a word."""
    fine, (start, end) = excerpt
    voice = np.convolve(fine[:, VOICE_BANDS].sum(axis=1), np.ones(SMOOTHING_FRAMES), "same")[: len(fine)]
    noise = np.quantile(voice, NOISE_QUANTILE) * 10 ** (min(len(voice) - TIGHT_FRAMES, 0) / 10)
    voice = voice[start:end]
    edge = np.clip(ABOVE_NOISE * noise, FAINTEST_EDGE * voice.max(), loudest_edge * voice.max())
    loud = np.flatnonzero(voice >= edge)
    stretches = np.split(loud, np.flatnonzero(np.diff(loud) > GAP_FRAMES) + 1)
    weights = [np.sqrt(voice[stretch]).sum() for stretch in stretches]
    parts = [s for s, weight in zip(stretches, weights, strict=True) if weight >= LEAST_PART * max(weights)]
    return Excerpt(fine, Span(start + int(parts[0][0]), start + int(parts[-1][-1]) + 1))


@cache
def _band_gains() -> NDArray:
    """The network was trained on sums of amplitudes, so a band's power goes with the square of its width."""
    widths = fine_band_edges()[2:] - fine_band_edges()[:-2]
    return (widths / np.median(widths)) ** 2


def log_mel(fine: NDArray, level: NDArray | float) -> NDArray:
    """The network's input. Dividing by the level makes it the same for any gain."""
    floor = np.exp(2 * (SILENCE_LEVEL - WORD_LEVEL))
    return np.log(fine * _band_gains() / level + floor) / 2 + WORD_LEVEL


def raw_vectors(excerpt: Excerpt) -> NDArray:
    """Shape (vectors, 96), as the network gives them."""
    fine, (start, end) = excerpt
    first = max(0, start - MARGIN_FRAMES)
    heard = log_mel(fine[first : end + MARGIN_FRAMES], level_of(fine[start:end]))
    frames = np.full((end - start + 2 * MARGIN_FRAMES + LATE_FRAMES, fine.shape[1]), SILENCE_LEVEL)
    lead = MARGIN_FRAMES - (start - first)
    frames[lead : lead + len(heard)] = heard
    return Embedder(SILENCE_LEVEL).push(frames)[EARLY_VECTORS:]


def embed_word(excerpt: Excerpt) -> NDArray:
    """Unit vectors, one every 40 ms, whose cosines say how alike two sounds are."""
    return reference().directions(raw_vectors(excerpt))
