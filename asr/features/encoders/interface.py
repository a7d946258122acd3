"""What every encoder does. Nothing outside this package knows a network's input, frame rate or size."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.audio import Audio
from asr.errors import ModelError
from asr.features.encoders import cache
from asr.features.encoders.cache import Graphs
from asr.features.encoders.reference import Reference, RunningMap
from asr.features.extent import Span
from asr.features.spectrum import FRAME_SECONDS
from asr.support.progress import Progress, quietly

LONGEST_FRAMES = 900  # Of a word. The rest is not heard, which bounds time and memory.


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


class Encoding(NamedTuple):
    vectors: NDArray
    """Shape (steps, dimensions)."""
    weights: NDArray
    """How much each counts, with a mean of one. Soft sounds count less, as noise or talk may cover them."""


class Lags(NamedTuple):
    """Where a word lies, from the running vectors that match it."""

    states: slice
    """Those of the word's states that running vectors are matched with."""
    start_frames: int
    end_frames: int
    """The word starts and ends so long before the input of the first and the last of those vectors ends."""


class Encoder(ABC):
    name: str
    """As a model records it. It stands for one set of weights, heard in one way."""
    step_frames: int
    lags: Lags
    least_gain: float
    """Running vectors of ordinary speech match a word of one second so well every few seconds."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._graphs: Graphs | None = None
        self._sessions: dict[str, Any] = {}

    def encode(self, excerpt: Excerpt) -> Encoding:
        """Unit vectors, whose cosines say how alike two sounds are."""
        start, end = excerpt.word
        raw = self.raw_encoding(excerpt._replace(word=Span(start, min(end, start + LONGEST_FRAMES))))
        return raw._replace(vectors=self.reference.directions(raw.vectors))

    def running(self) -> Callable[[Audio], NDArray]:
        """For a stream, in pieces of whole steps: a cheap guess at what `encode` would give for each step."""
        raw, guess = self.raw_running(), RunningMap.named(self.name)
        return lambda audio: guess.directions(raw(audio))

    @cached_property
    def reference(self) -> Reference:
        return Reference.named(self.name)

    @abstractmethod
    def raw_encoding(self, excerpt: Excerpt) -> Encoding:
        """As the network gives it. The gain of the audio makes no difference."""

    @abstractmethod
    def raw_running(self) -> Callable[[Audio], NDArray]: ...

    @abstractmethod
    def graphs_from(self, weights: Path) -> Graphs:
        """From the maker's file. Raises ModelError if it holds other weights."""

    @abstractmethod
    def fetch_graphs(self, scratch: Path, progress: Progress) -> Graphs:
        """The same, with no file given. Raises ModelError, which names the step that gets the weights."""

    def load(self, weights: Path | None = None, progress: Progress = quietly) -> None:
        """From the cache, which is first filled from `weights` or from the maker if need be."""
        with self._lock:
            if weights is not None:
                self._graphs = self.graphs_from(weights)
                cache.keep(self.name, self._graphs)
            self._graphs = self._graphs or cache.read(self.name)
            if not self._graphs:
                with cache.fetching(self.name) as scratch:
                    self._graphs = cache.read(self.name)  # Another process may have just fetched it.
                    if not self._graphs:
                        self._graphs = self.fetch_graphs(scratch, progress)
                        cache.keep(self.name, self._graphs)

    def session(self, job: str) -> Any:
        if job not in self._sessions:
            self.load()
            with self._lock:
                if self._graphs and job not in self._sessions:
                    self._sessions[job] = _session_of(self._graphs[job])
        return self._sessions[job]


def _session_of(graph: bytes) -> Any:
    try:
        import onnxruntime
    except ImportError as failure:
        raise ModelError(f"an encoder needs onnxruntime ({failure}); pip install it") from None
    onnxruntime.disable_telemetry_events()  # Windows' tracing, which the environment does not turn off.
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # Callers share out the cores, and the rounding stays the same.
    options.log_severity_level = 3
    return onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])
