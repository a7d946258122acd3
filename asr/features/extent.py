"""Where in a clip the word is. `word_extent` is the one answer, for takes and for what is heard."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.features.cepstra import NOISE_SHARE, Frames
from asr.features.series import away_from_loud, quantile, running_mean, stretches_of
from asr.features.spectrum import NARROW

EDGE_DB = -36.0  # A word reaches as far as it stays above this, relative to its peak.
NOISE_MARGIN_DB = -6.0  # It also ends where it sinks this far into the noise.
HIGHEST_EDGE_DB = -6.0  # In any noise, the frames this near the peak belong to it.
LONGEST_GAP_FRAMES = 20  # The closure of a stop consonant is shorter.
SHORTEST_WORD_FRAMES = 5
FAINTEST_POWER = 1e-13  # Less than the rounding noise of 16-bit audio, by a wide margin.
STEADY_NOISE_DB = -9.0  # Noise alone rises no further above its own level.

VOICE_BANDS = slice(2, NARROW.n_bands)  # Above rumble, and the same for any sample rate.


@dataclass(frozen=True)
class ExtentOptions:
    """Levels are shares of the peak power."""

    near_frames: int = 15
    """Sound this near a word is part of it: on a new voice, a path may miss a syllable."""
    above_background: float = 8.0
    adjoining_levels: tuple[float, float] = (0.005, 0.3)
    """That sound must stand so far above the background, within these bounds."""
    above_noise: float = 4.0
    faintest_edge: float = 5e-4
    """A word ends where it sinks to so many times the noise, or to this in silence,"""
    loudest_edge: float = 0.1
    loudest_edge_on_path: float = 0.005
    """and never above these. In noise, a path knows the ends of a word better than its loudness does."""
    least_part: float = 0.15
    """Of the main part's summed amplitude. A smaller sound beyond a gap is a click or a breath."""
    word_level: float = 0.4
    word_reach_frames: int = 12
    """A frame this near one so loud is no background."""


OPTIONS = ExtentOptions()


class Span(NamedTuple):
    """From `start_frame` up to, and without, `end_frame`."""

    start_frame: int
    end_frame: int

    @property
    def n_frames(self) -> int:
        return self.end_frame - self.start_frame

    def overlaps(self, other: "Span") -> bool:
        return self.start_frame < other.end_frame and other.start_frame < self.end_frame


NOWHERE = Span(0, 0)


class Parts(NamedTuple):
    """Which other sounds go with the loudest, since a phrase such as "lights off" may hold a real pause."""

    least_energy: float
    """As a share of the loudest's."""
    longest_pause_frames: int


SURE_PARTS = Parts(0.05, 70)  # A click or a breath is too slight.
POSSIBLE_PARTS = Parts(0.005, 120)  # For an encoder, which tells speech from those.


def word_span(power: NDArray, frames: Frames, parts: Parts = SURE_PARTS) -> Span:
    """The frames of the loudest stretch of sound, with its `parts`; `NOWHERE` if there is none."""
    if power.max() < FAINTEST_POWER or frames.signal_to_noise_db < STEADY_NOISE_DB:
        return NOWHERE
    edge_db = np.clip(NOISE_MARGIN_DB - frames.signal_to_noise_db, EDGE_DB, HIGHEST_EDGE_DB)
    loud = np.flatnonzero(frames.loudness > 10 ** (float(edge_db) / 10))
    if not len(loud):
        return NOWHERE
    span = _loudest_with_its_parts(stretches_of(loud, LONGEST_GAP_FRAMES), frames.loudness, parts)
    return span if span.n_frames >= SHORTEST_WORD_FRAMES else NOWHERE


def _loudest_with_its_parts(stretches: list[NDArray], loudness: NDArray, wanted: Parts) -> Span:
    energies = np.array([loudness[stretch].sum() for stretch in stretches])
    first, last = stretches[energies.argmax()][[0, -1]].tolist()
    parts = [
        stretch
        for stretch, energy in zip(stretches, energies, strict=True)
        if energy > wanted.least_energy * energies.max() and len(stretch) >= 2 * SHORTEST_WORD_FRAMES
    ]
    for part in sorted(parts, key=lambda part: abs(part[0] - first)):
        if max(part[0] - last, first - part[-1]) <= wanted.longest_pause_frames:
            first, last = min(first, int(part[0])), max(last, int(part[-1]))
    return Span(first, last + 1)


def word_extent(power: NDArray, frames: Frames, on_path: Span | None = None) -> Span:
    """From the frames that an HMM's path gives to the word, or else from the loudest stretch of sound."""
    if on_path is not None:
        return _trimmed(power, _with_adjoining_sound(frames, on_path), OPTIONS.loudest_edge_on_path)
    loudest = word_span(power, frames)
    return loudest if loudest == NOWHERE else _trimmed(power, loudest, OPTIONS.loudest_edge)


def background_of(frames: Frames) -> float:
    """The loudness of the steady noise and of any other sound away from the word, as a share of the peak."""
    away = away_from_loud(frames.loudness, OPTIONS.word_level, OPTIONS.word_reach_frames)
    if away.sum() < 2 * SHORTEST_WORD_FRAMES:
        return 0.0
    steady = 10 ** (-frames.signal_to_noise_db / 10) / 2
    return (
        quantile(frames.loudness[away], 0.7) + steady
    )  # Talk has the level of its syllables, not its pauses.


def _with_adjoining_sound(frames: Frames, span: Span) -> Span:
    is_sound = frames.loudness > np.clip(
        OPTIONS.above_background * background_of(frames), *OPTIONS.adjoining_levels
    )
    is_sound[slice(*span)] = True
    stretches = stretches_of(np.flatnonzero(is_sound), OPTIONS.near_frames)
    word = next(stretch for stretch in stretches if stretch[-1] >= span.start_frame)
    return Span(int(word[0]), int(word[-1]) + 1)


def _trimmed(power: NDArray, span: Span, loudest_edge: float) -> Span:
    voice = running_mean(power[:, VOICE_BANDS].sum(axis=1), SHORTEST_WORD_FRAMES)
    # A clip of less than 0.6 s is probably all word, and shows no noise.
    noise = quantile(voice, NOISE_SHARE) * 10 ** (min(len(voice) - 60, 0) / 10)
    voice = voice[slice(*span)]
    edge = np.clip(
        OPTIONS.above_noise * noise, OPTIONS.faintest_edge * voice.max(), loudest_edge * voice.max()
    )
    stretches = stretches_of(np.flatnonzero(voice >= edge), OPTIONS.near_frames)
    sizes = [np.sqrt(voice[stretch]).sum() for stretch in stretches]
    parts = [s for s, size in zip(stretches, sizes, strict=True) if size >= OPTIONS.least_part * max(sizes)]
    return Span(span.start_frame + int(parts[0][0]), span.start_frame + int(parts[-1][-1]) + 1)
