"""Copies of a word's takes for the encoder: in other voices, at other paces, in noise and under talk.

It already hears through much of this, so a few copies do where the MFCCs need many.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import soxr
from numpy.random import Generator
from numpy.typing import NDArray

from asr.audio import Audio
from asr.audio.pace import at_pace
from asr.features.draws import uniform
from asr.features.extent import Span
from asr.features.series import running_mean
from asr.features.spectrum import FRAME_SECONDS, NARROW


@dataclass(frozen=True)
class CopyOptions:
    log_warp: float = 0.12
    """As far as a man's formants lie from a woman's."""
    log_paces: tuple[float, float] = (-0.25, 0.4)
    """First takes are careful, and later speech is mostly faster."""
    noise_db: tuple[float, float] = (-22, -8)
    talk_db: tuple[float, float] = (-16, -8)
    echo_db: tuple[float, float] = (-5, 2)
    reverberation_seconds: tuple[float, float] = (0.25, 0.8)
    margin_frames: int = 12


OPTIONS = CopyOptions()


class Excerpt(NamedTuple):
    """Audio at 8 or 16 kHz, and the frames of the word in it."""

    audio: Audio
    word: Span

    def samples_with_margin(self, n_frames: int) -> NDArray:
        """Silence stands in for what the audio lacks."""
        hop, samples = round(FRAME_SECONDS * self.audio.sample_rate), self.audio.samples
        first = (self.word.start_frame - n_frames) * hop
        wanted = np.zeros((self.word.n_frames + 2 * n_frames) * hop, np.float32)
        heard = samples[max(first, 0) : first + len(wanted)]
        wanted[max(-first, 0) :][: len(heard)] = heard
        return wanted


def copies_of(takes: Sequence[Excerpt], talk: Audio, rng: Generator) -> list[Excerpt]:
    """One copy of each take. `talk` is any speech that is not this word."""

    def under_talk(samples: NDArray, rate: int, severity: float) -> NDArray:
        first, length = rng.integers(len(talk.samples)), len(samples) * talk.sample_rate // rate + 8
        stretch = talk.samples.take(first + np.arange(length), mode="wrap")
        other = Audio(stretch, talk.sample_rate).resampled(rate).samples[: len(samples)]
        return (
            samples
            + _amplitude(OPTIONS.talk_db, severity) * level_of(samples, rate) / level_of(other, rate) * other
        )

    def in_noise(samples: NDArray, rate: int, severity: float) -> NDArray:
        noise = _coloured_noise(len(samples), rng)
        return samples + _amplitude(OPTIONS.noise_db, severity) * level_of(samples, rate) * noise

    def in_a_room(samples: NDArray, rate: int, severity: float) -> NDArray:
        seconds = np.interp(severity, (0, 1), OPTIONS.reverberation_seconds)
        echo = _coloured_noise(len(samples), rng) * 10 ** (-3 * np.arange(len(samples)) / rate / seconds)
        size = 1 << (2 * len(samples)).bit_length()
        heard = np.fft.irfft(np.fft.rfft(samples, size) * np.fft.rfft(echo, size))[: len(samples)]
        return samples + _amplitude(OPTIONS.echo_db, severity) * samples.std() / (heard.std() + 1e-15) * heard

    def as_it_is(samples: NDArray, rate: int, severity: float) -> NDArray:
        return samples

    def by_telephone(samples: NDArray, rate: int, severity: float) -> NDArray:
        return Audio(samples, rate).resampled(NARROW.sample_rate).resampled(rate).samples

    homes: list[Callable[[NDArray, int, float], NDArray]]
    homes = [in_noise, as_it_is, under_talk, in_a_room, as_it_is, by_telephone]
    copies = []
    for number, (take, draws) in enumerate(zip(takes, uniform(0, 1, (len(takes), 3), rng), strict=True)):
        warp, pace = OPTIONS.log_warp * (2 * draws[0] - 1), np.interp(draws[1], (0, 1), OPTIONS.log_paces)
        audio, word = _in_another_voice(take, float(np.exp(warp)), float(np.exp(pace)))
        samples = homes[number % len(homes)](audio.samples, audio.sample_rate, draws[2]).astype(np.float32)
        copies.append(Excerpt(Audio(samples, audio.sample_rate), word))
    return copies


def backward_talk(takes: Sequence[Excerpt]) -> Audio:
    """Takes played backward have the sound of speech, and are no word."""
    rate = max(take.audio.sample_rate for take in takes)
    words = [
        Audio(take.samples_with_margin(0), take.audio.sample_rate).resampled(rate).samples for take in takes
    ]
    return Audio(
        np.concatenate([word[::-1] / level_of(word, rate) for word in words], dtype=np.float32), rate
    )


def level_of(samples: NDArray, rate: int) -> float:
    """The RMS of the loudest 200 ms."""
    hop = round(FRAME_SECONDS * rate)
    power = np.add.reduceat(np.square(samples), np.arange(0, len(samples), hop)) / hop
    return float(np.sqrt(running_mean(power, 20).max())) + 1e-15


def _in_another_voice(take: Excerpt, warp: float, pace: float) -> Excerpt:
    rate, margin = take.audio.sample_rate, OPTIONS.margin_frames
    warped = soxr.resample(take.samples_with_margin(margin), rate * warp, rate, "MQ")
    start, end = (round(frame / pace) for frame in (margin, margin + take.word.n_frames))
    return Excerpt(at_pace(Audio(warped, rate), pace / warp), Span(start, end))


def _coloured_noise(length: int, rng: Generator) -> NDArray:
    """With an RMS of one, and a random slope and shape."""
    size = 1 << length.bit_length()
    octaves = np.log2(1 + np.linspace(0, 40, size // 2 + 1))
    decibels = rng.uniform(-6, 1) * octaves + np.interp(octaves, np.arange(7), rng.normal(0, 4, 7))
    noise = np.fft.irfft(np.fft.rfft(rng.spawn(1)[0].standard_normal(size)) * 10 ** (decibels / 20))[:length]
    return noise / noise.std()


def _amplitude(range_db: tuple[float, float], share: float) -> float:
    return 10 ** (float(np.interp(share, (0, 1), range_db)) / 20)
