"""Samples to a vector for every 40 ms, through Whisper and then the adapter: a whole clip, or a stream."""

import threading
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.audio import Audio
from asr.errors import ModelError
from asr.features.encoders import cache, speaker
from asr.features.encoders.adapter import FOLDER, STEPS_AFTER, Adapter
from asr.features.encoders.encoding import STEP_FRAMES, Encoding
from asr.features.encoders.log_mel import HOP, N_BANDS, RATE, level_of, log_mel, loudness_of, mel_power
from asr.features.encoders.weights import Weights, downloaded, read_from
from asr.features.encoders.whisper import FIRST_POSITION, STEM_FRAMES, Context, Whisper, with_edges
from asr.support.parallel import single_threaded_blas
from asr.support.progress import Progress, quietly

STEP_POSITIONS = 2
STEP_SAMPLES = STEP_FRAMES * HOP
EDGE_STEPS = 3  # Of silence, put on either side of a clip.
LONGEST_STEPS = 250  # Of a clip. The rest is not heard, which bounds time and memory.

PAST_POSITIONS = 50  # A stream's chunk attends to the second before it.
LAST_POSITION = 660  # Here a stream's positions begin again.
LEVEL_DECAY = 0.99  # For each frame, or 4 dB a second. The loudest recent speech is the foreground.


class Features(NamedTuple):
    """A clip between two edges of silence, as the adapter reads it."""

    by_step: NDArray
    loudness: NDArray

    def through(self, adapter: Adapter) -> Encoding:
        own = slice(EDGE_STEPS, -EDGE_STEPS)
        columns = [column[own] for column in (*adapter(self.by_step), self.loudness)]
        return Encoding.of(np.arange(len(columns[0])), *columns)

    def shallow(self, n_layers: int) -> NDArray:
        """The first layer and the log-mel frames, of the clip's own steps. Deeper layers forget the voice."""
        layers, frames = np.hsplit(self.by_step[EDGE_STEPS:-EDGE_STEPS], [-STEP_FRAMES * N_BANDS])
        return np.hstack([np.hsplit(layers, n_layers)[0], frames])


class EncodedClip(NamedTuple):
    encoding: Encoding
    """Step i is of frames 4 i to 4 i + 3."""
    speaker: NDArray
    """An embedding of the foreground's voice."""


def features_by(whisper: Whisper, audio: Audio) -> Features:
    samples, edge = audio.resampled(RATE).samples[: LONGEST_STEPS * STEP_SAMPLES], EDGE_STEPS * STEP_SAMPLES
    samples = samples - samples.mean()  # Or the silence around it would meet it with a step.
    samples = samples / (np.abs(samples).max(initial=0) + np.float32(1e-30))
    power = mel_power(np.pad(samples, (edge, edge + -len(samples) % STEP_SAMPLES)))
    frames = log_mel(power, level := level_of(power))
    by_step = features_of(whisper.run(with_edges(frames))[0], frames)
    return Features(by_step, _by_step(loudness_of(power)) / level)


class Encoder:
    """Every encoder's vectors lie in one space, that of the recipe's targets."""

    def __init__(self, name: str, weights: Weights) -> None:
        self.name, self.weights = name, weights
        self._lock = threading.Lock()
        self._whisper: Whisper | None = None

    def encode(self, audio: Audio) -> EncodedClip:
        """The gain of the audio makes no difference."""
        with single_threaded_blas():
            features = features_by(self.whisper, audio)
            encoding = features.through(self.adapter)
            statistics = speaker.statistics_of(features.shallow(self.weights.n_layers), encoding)
            return EncodedClip(encoding, self.speaker_projection.embedding_of(statistics))

    @cached_property
    def speaker_projection(self) -> speaker.SpeakerProjection:
        return speaker.SpeakerProjection.read(speaker.FOLDER / f"{self.name}.npz")

    @cached_property
    def adapter(self) -> Adapter:
        return Adapter.read(FOLDER / f"{self.name}.npz")

    @property
    def whisper(self) -> Whisper:
        return self._whisper or self.load()

    def load_if_cached(self) -> bool:
        """Whether it is now loaded. It never downloads."""
        with self._lock:
            if self._whisper is None and (cached := cache.read(self.name)):
                self._whisper = Whisper(*cached)
            return self._whisper is not None

    def load(self, file: Path | None = None, progress: Progress = quietly) -> Whisper:
        """From the cache, which is first filled from the maker's `file` or from the hub if need be."""
        with self._lock:
            if file is not None:
                self._whisper = Whisper(*self._converted(read_from(file, self.weights)))
            elif self._whisper is None:
                self._whisper = Whisper(*(cache.read(self.name) or self._fetched(progress)))
            return self._whisper

    def _fetched(self, progress: Progress) -> tuple[bytes, Context]:
        with cache.fetching(self.name):
            try:  # Another process may have just fetched it.
                return cache.read(self.name) or self._converted(downloaded(self.weights, progress))
            except ModelError as error:
                raise ModelError(
                    f"the encoder {self.name} is not on this machine, and {error}. "
                    f"Run `asr encoder {self.name}` with a network, "
                    f"or `asr encoder FOLDER` on a folder with a copy of {self.weights.file.url}"
                ) from error

    def _converted(self, tensors: dict[str, NDArray]) -> tuple[bytes, Context]:
        graph, memory = Whisper.remembering(tensors, self.weights.n_layers)
        cache.keep(self.name, graph, memory)
        return graph, memory


class EncoderStream:
    """Encodes each stretch of a stream once. Its steps come `LAG_STEPS` behind the audio."""

    LAG_STEPS = 1 + STEPS_AFTER

    def __init__(self, encoder: Encoder) -> None:
        self._encoder, self._level, self._position = encoder, 1e-30, FIRST_POSITION
        self._earlier: Audio | None = None
        self._context, self._n_heard = encoder.whisper.memory, 0
        self._past: list[NDArray] = []

    @single_threaded_blas()
    def push(self, chunk: Audio) -> tuple[NDArray, NDArray]:
        """The vectors and the foreground of as many steps as `chunk` holds, up to 25."""
        power = mel_power(self._after_two_steps(chunk))
        own, spare = slice(STEP_FRAMES, -STEP_FRAMES), STEP_FRAMES - STEM_FRAMES
        self._level = max(self._level * LEVEL_DECAY ** len(power[own]), level_of(power))
        frames = log_mel(power, self._level)
        return self._encoder.adapter.running(
            features_of(self._layers_of(frames[spare:-spare]), frames[own]), self._past
        )

    def _after_two_steps(self, chunk: Audio) -> NDArray:
        """The frames at its edges need that much. Resampling them together leaves no seam."""
        size = STEP_FRAMES * round(HOP * chunk.sample_rate / RATE)
        samples = np.append(
            self._earlier.samples if self._earlier else np.zeros(2 * size, np.float32), chunk.samples
        )
        self._earlier = Audio(samples[-2 * size :], chunk.sample_rate)
        return np.resize(
            Audio(samples, chunk.sample_rate).resampled(RATE).samples, len(samples) // size * STEP_SAMPLES
        )

    def _layers_of(self, frames: NDArray) -> NDArray:
        """Attention is blind to order, so the newest keys and values overwrite the oldest."""
        whisper = self._encoder.whisper
        layers, own = whisper.run(frames, self._position, self._context)
        slots = whisper.memory.n_positions + (self._n_heard + np.arange(len(layers))) % PAST_POSITIONS
        if self._n_heard < PAST_POSITIONS:
            self._context = self._context.joined(own.at(slice(PAST_POSITIONS - self._n_heard)))
        self._context.keys[..., slots], self._context.values[:, :, slots] = own
        self._n_heard += len(layers)
        self._position += len(layers)
        if self._position >= LAST_POSITION:
            self._position = FIRST_POSITION
        return layers


def features_of(layers: NDArray, frames: NDArray) -> NDArray:
    """What the adapter reads of each step: Whisper's layers, and the log-mel frames themselves."""
    n_steps = len(layers) // STEP_POSITIONS
    return np.hstack([layers.reshape(n_steps, STEP_POSITIONS, -1).mean(axis=1), frames.reshape(n_steps, -1)])


def _by_step(loudness: NDArray) -> NDArray:
    return loudness.reshape(-1, STEP_FRAMES).mean(axis=1)
