"""The first layers of Whisper's encoder (Radford and others 2022), on one word. Stored models depend on
every figure here."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from asr.audio import Audio
from asr.errors import ModelError
from asr.features.encoders.cache import Graphs
from asr.features.encoders.hub import HubFile, download
from asr.features.encoders.interface import Encoder, Encoding, Excerpt, Lags
from asr.features.series import running_mean
from asr.features.spectrum import windows_of
from asr.support.progress import Progress

RATE, WINDOW, HOP, N_BANDS = 16_000, 400, 160, 80
FRAMES_PER_POSITION, POSITIONS_PER_VECTOR = 2, 2
# The word is heard with a margin, and then silence. Whisper's 30 s of padding would add only time.
MARGIN_FRAMES, SILENT_FRAMES = 6, 6
EDGE_FRAMES = 4  # The vectors reach this far beyond the word.
WORD_RMS, LEVEL_FRAMES = 0.1, 20  # Of its loudest 200 ms.
FLOOR = 1e-6  # Of the strongest band. It hides the difference between a quiet room and digital silence.
# A stream goes through the first layers only, with a little of the sound before each piece.
RUNNING_LAYERS, CONTEXT_FRAMES, LEVEL_DECAY = 2, 8, 0.8
SMOOTHING = 0.5  # The share of each neighbour in a vector. A change of pace then moves it less.
WEIGHT_EXPONENT = 0.3  # A vector counts by its loudness as the ear hears it.


class Whisper(Encoder):
    """Vectors are the sum of two `layers`: the earlier holds up in noise, and the later on a new voice."""

    step_frames = POSITIONS_PER_VECTOR * FRAMES_PER_POSITION
    lags = Lags(slice(1, -1), 10, 0)
    least_gain = 0.135

    def __init__(self, name: str, file: HubFile, layers: tuple[int, ...]) -> None:
        super().__init__()
        self.name, self.file, self.layers = name, file, layers

    def raw_encoding(self, excerpt: Excerpt) -> Encoding:
        samples = Audio(excerpt.samples_with_margin(MARGIN_FRAMES), excerpt.audio.sample_rate).resampled(RATE)
        power = mel_power(np.pad(_levelled(samples.samples), SILENT_FRAMES * HOP))
        positions = self._run("word", power)

        first, step = MARGIN_FRAMES + SILENT_FRAMES - EDGE_FRAMES, self.step_frames
        n_vectors = (excerpt.word.n_frames + 2 * EDGE_FRAMES + step // 2) // step
        kept = positions[first // FRAMES_PER_POSITION :][: n_vectors * POSITIONS_PER_VECTOR]
        loudness = power[first:][: n_vectors * step].reshape(n_vectors, -1).sum(axis=1) + 1e-20
        weights = loudness**WEIGHT_EXPONENT
        vectors = kept.reshape(n_vectors, POSITIONS_PER_VECTOR, -1).mean(axis=1)
        beside = np.pad(vectors, ((1, 1), (0, 0)), "edge")
        return Encoding(vectors + SMOOTHING * (beside[:-2] + beside[2:]), weights / weights.mean())

    def raw_running(self) -> Callable[[Audio], NDArray]:
        earlier, level = np.zeros(CONTEXT_FRAMES * HOP, np.float32), 1e-15

        def vectors_of(audio: Audio) -> NDArray:
            nonlocal earlier, level
            samples = np.concatenate([earlier, audio.resampled(RATE).samples])
            earlier, level = samples[-len(earlier) :], max(LEVEL_DECAY * level, float(samples.std()), 1e-15)
            positions = self._run("running", mel_power(samples * np.float32(WORD_RMS / level))[:-1])
            # The last step is left for the next piece, which knows what follows it.
            vectors = positions.reshape(-1, POSITIONS_PER_VECTOR, positions.shape[1]).mean(axis=1)
            return vectors[CONTEXT_FRAMES // self.step_frames - 1 : -1]

        return vectors_of

    def _run(self, job: str, power: NDArray) -> NDArray:
        return self.session(job).run(None, {"log_mel": log_mel(power).T[None].astype(np.float32)})[0][0]

    def graphs_from(self, weights: Path) -> Graphs:
        from asr.features.encoders.whisper_graph import whisper_graph

        with weights.open("rb") as file:
            if hashlib.file_digest(file, "sha256").hexdigest() != self.file.sha256:
                raise ModelError(f"is damaged, or is not the file at {self.file.url}", weights)
        return {
            "word": whisper_graph(weights, self.layers),
            "running": whisper_graph(weights, [RUNNING_LAYERS]),
        }

    def fetch_graphs(self, scratch: Path, progress: Progress) -> Graphs:
        try:
            return self.graphs_from(download(self.file, scratch, progress))
        except ModelError as error:
            raise ModelError(
                f"the encoder {self.name} is not on this machine, and {error}. Run `asr encoder {self.name}` "
                f"with a network, or `asr encoder FOLDER` on a folder with a copy of {self.file.url}"
            ) from error


def mel_power(samples: NDArray) -> NDArray:
    """Shape (frames, 80), as Whisper's own front end gives it."""
    window, bank = _window_and_bank()
    spectra = np.fft.rfft(windows_of(samples, WINDOW, HOP) * window)
    return (np.square(spectra.real) + np.square(spectra.imag)) @ bank


def log_mel(power: NDArray) -> NDArray:
    return (np.log10(power + FLOOR * power.max() + 1e-20) + 4) / 4


def _levelled(samples: NDArray) -> NDArray:
    power = running_mean(
        np.square(samples[: len(samples) // HOP * HOP]).reshape(-1, HOP).mean(axis=1), LEVEL_FRAMES
    )
    return samples * np.float32(WORD_RMS / (np.sqrt(power.max()) + 1e-15))


@cache
def _window_and_bank() -> tuple[NDArray, NDArray]:
    """Slaney's mel scale is linear up to 1 kHz, which is 15 mels, and logarithmic above."""
    log_step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(RATE / 2 / 1000) / log_step, N_BANDS + 2)
    edges = np.where(mels < 15, mels * 1000 / 15, 1000 * np.exp((mels - 15) * log_step))
    hertz = np.fft.rfftfreq(WINDOW, 1 / RATE)
    bands = [
        np.interp(hertz, edges[b : b + 3], [0, 2 / (edges[b + 2] - edges[b]), 0]) for b in range(N_BANDS)
    ]
    return np.hanning(WINDOW + 1)[:-1].astype(np.float32), np.column_stack(bands).astype(np.float32)
