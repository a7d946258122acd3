"""A live stream in steps of 40 ms, with the chance that each is foreground speech. Every listener reads it.

Sound that stands out from the room's noise is encoded once, and silence not at all. Without an encoder,
loudness stands in for the foreground. Steps count from the stream's start, so chunk sizes cannot matter.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asr.audio import Audio, Samples
from asr.audio.meter import Meter, decibels_above
from asr.audio.tones import is_tonal
from asr.features.encoders import N_DIMENSIONS, STEP_FRAMES, Encoder, EncoderStream, Encoding
from asr.features.extent import Span
from asr.features.sound import Sound
from asr.features.spectrum import FRAME_SECONDS
from asr.support.recent import Recent

KEPT_STEPS = 750  # More than the longest sentence, with its pauses.
LONGEST_WAIT_STEPS = 50  # After so much silence, no listener minds each single step.
LAG = EncoderStream.LAG_STEPS


@dataclass(frozen=True)
class StreamOptions:
    onset_db: float = 7.0
    sound_db: float = 4.0
    """Above the noise floor, as a root mean square over the bands: to begin a sound, and to go on with it."""
    echo: float = 1e-3
    """Of the sound's peak power. Less is only its echo."""
    lead_steps: int = 3
    tail_steps: int = 6
    """So much around a sound is encoded with it, since the meter can miss a soft consonant."""
    chunk_steps: int = 6
    """Fewer would cost more in calls than in arithmetic, and more would delay a word."""
    busy_chunk_steps: int = 13
    busy_steps: tuple[int, int] = (150, 200)
    """Where so many of the last so many steps had sound, as in talk, cost matters more than delay."""
    loud: float = 0.03
    """Of the peak power. Without an encoder, a step so loud is foreground for sure."""


OPTIONS = StreamOptions()


class SpeechStream:
    def __init__(self, sample_rate: int, encoder: Encoder | None, n_kept_steps: int = KEPT_STEPS) -> None:
        self._n_kept = n_kept_steps
        self.sample_rate, self.hop = sample_rate, round(FRAME_SECONDS * sample_rate)
        self.n_steps = 0
        """That are known: encoded, or silent."""
        self._encoder, self._meter = encoder, Meter(sample_rate, self.hop)
        self._samples = Recent(n_kept_steps * STEP_FRAMES * self.hop)
        self._n_metered, self._n_real = 0, np.inf
        self._levels = Recent(n_kept_steps, 2, self._meter.n_bands)  # The power, and the floor beneath it.
        self._numbers = np.zeros(0, np.int64)  # Of the steps with sound,
        self._rows = Recent(n_kept_steps, 2 + N_DIMENSIONS * bool(encoder))  # and what is known of each.
        self._encoding: EncoderStream | None = None
        self._first_step = self._n_encoded = self._last_sound = 0  # Of the latest sound,
        self._peak = 0.0  # whose peak is zero once it is over.

    @property
    def is_sounding(self) -> bool:
        return self._peak > 0

    def through(self, samples: Samples, is_urgent: bool = True) -> Iterator[int]:
        """Take more samples, and stop each time that `n_steps` has grown. A few may wait, to cost less."""
        for first in range(0, len(samples), self.sample_rate):
            self._samples.append(samples[first : first + self.sample_rate])
            n_waiting = (self._samples.end - self._n_metered) // (STEP_FRAMES * self.hop)
            if n_waiting >= (self._n_steps_to_news() if is_urgent else OPTIONS.chunk_steps):
                yield from self._advance()

    def through_the_end(self) -> Iterator[int]:
        """Silence follows, which outlasts every wait. It is no part of any clip."""
        self._n_real = min(self._n_real, self._samples.end)
        yield from self.through(np.zeros(LONGEST_WAIT_STEPS * STEP_FRAMES * self.hop, np.float32))

    def steps_from(self, first_step: int) -> Encoding:
        """Those with sound."""
        n_steps = len(self._numbers) - int(np.searchsorted(self._numbers, first_step))
        rows = self._rows.between(self._rows.end - n_steps, self._rows.end)
        return Encoding.of(self._numbers[len(self._numbers) - n_steps :], rows[:, 2:], rows[:, 0], rows[:, 1])

    def has_sound_from(self, first_step: int) -> bool:
        return len(self._numbers) > 0 and self._numbers[-1] >= first_step

    def stands_out(self, steps: NDArray) -> bool:
        """From the noise floor as it is now. A fan that was switched on does not."""
        levels = self._levels.between(steps[0], self.n_steps)
        return decibels_above(levels[steps - steps[0], 0], levels[-1, 1]).max() > OPTIONS.sound_db

    def audio(self, span: Span) -> Audio:
        end = int(min(span.end_frame * self.hop, self._n_real))
        return Audio(self._samples.between(span.start_frame * self.hop, end).copy(), self.sample_rate)

    def sound(self, span: Span) -> Sound:
        return Sound.of(self.audio(span))

    @property
    def _chunk_end(self) -> int:
        n_sounds, n_steps = OPTIONS.busy_steps
        is_busy = len(self._numbers) >= n_sounds and self._numbers[-n_sounds] > self._n_encoded - n_steps
        return self._n_encoded + (OPTIONS.busy_chunk_steps if is_busy else OPTIONS.chunk_steps)

    def _n_steps_to_news(self) -> int:
        """During a sound, nothing can be learnt until a chunk is full or the sound is over."""
        next_news = min(self._chunk_end, self._last_sound + OPTIONS.tail_steps + 1)
        return next_news - self._levels.end if self.is_sounding else 0

    def _advance(self) -> Iterator[int]:
        power, floor = self._meter.measure(self._samples.between(self._n_metered, self._samples.end))
        self._n_metered, first = self._samples.end, self._levels.end
        levels = np.stack([power, floor], axis=1).reshape(-1, STEP_FRAMES, 2, power.shape[1]).mean(axis=1)
        self._levels.append(levels)
        heights = decibels_above(power, floor).reshape(-1, STEP_FRAMES).max(axis=1).tolist()
        if first - self._n_encoded > LONGEST_WAIT_STEPS and max(heights, default=0) < OPTIONS.onset_db:
            self.n_steps = self._levels.end
            yield self.n_steps
            return
        for step, (height, loudness) in enumerate(
            zip(heights, _loudness_of(levels).tolist(), strict=True), first
        ):
            known = self._after(step, height, loudness)
            if known > self.n_steps:
                self.n_steps = known
                yield known

    def _after(self, step: int, height: float, loudness: float) -> int:
        """How many steps are known, once this one has been measured."""
        if not self.is_sounding:
            if height < OPTIONS.onset_db:
                return step + 1
            self._begin_sound(max(step - OPTIONS.lead_steps, self._n_encoded))
        if height > OPTIONS.sound_db and loudness >= OPTIONS.echo * self._peak:
            self._last_sound, self._peak = step, max(0.96 * self._peak, loudness, 1e-30)
        is_over = step - self._last_sound >= OPTIONS.tail_steps
        if is_over or step + 1 >= self._chunk_end:
            self._encode_until(step + 1)
        if is_over:
            self._peak = 0.0
        return step + 1 if is_over else self._n_encoded - LAG

    def _begin_sound(self, first_step: int) -> None:
        """After a short gap, it is a part of the sound before."""
        if first_step > self._n_encoded or not self._n_encoded:
            self._first_step = self._n_encoded = first_step
            self._encoding = EncoderStream(self._encoder) if self._encoder else None

    def _encode_until(self, end_step: int) -> None:
        numbers = np.arange(max(self._n_encoded - LAG, self._first_step), end_step - LAG)
        loudness = _loudness_of(self._levels.between(end_step - LAG - len(numbers), end_step - LAG))
        if self._encoding:
            vectors, foreground = self._encoding.push(self._audio_of(self._n_encoded, end_step))
            own = slice(len(foreground) - len(numbers), None)
            self._rows.append(np.column_stack([foreground[own], loudness, vectors[own]]))
        else:
            foreground = np.minimum(loudness / (OPTIONS.loud * self._peak), 1)
            is_no_chime = [not is_tonal(self._audio_of(step - 1, step + 2)) for step in numbers.tolist()]
            self._rows.append(np.column_stack([foreground * is_no_chime, loudness]))
        self._numbers, self._n_encoded = np.append(self._numbers, numbers)[-self._n_kept :], end_step

    def _audio_of(self, first_step: int, end_step: int) -> Audio:
        size = STEP_FRAMES * self.hop
        return Audio(self._samples.between(first_step * size, end_step * size), self.sample_rate)


def _loudness_of(levels: NDArray) -> NDArray:
    return np.maximum(levels[:, 0] - levels[:, 1], 0).sum(axis=1)
