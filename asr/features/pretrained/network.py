"""Running the pretrained network, on a whole signal or a piece at a time."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asr.errors import ModelError
from asr.features.pretrained.streaming_graph import as_trained, streaming_graph
from asr.features.pretrained.weights import read_weights
from asr.features.spectrum import N_FINE_BANDS

N_DIMENSIONS = 96
WINDOW_FRAMES, STEP_FRAMES = 76, 4
FRAMES_AT_ONCE = 400  # More would fall out of the processor's cache.


class _Network:
    def __init__(self) -> None:
        try:
            import onnxruntime
        except ImportError as failure:
            raise ModelError(f"the pretrained stream needs onnxruntime ({failure}); pip install it") from None
        graph = streaming_graph(as_trained(read_weights()))
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1  # Callers share out the cores, and the rounding stays the same.
        options.log_severity_level = 3
        self._session: Any = onnxruntime.InferenceSession(graph.onnx, options, ["CPUExecutionProvider"])
        self._names = [value.name for value in self._session.get_inputs()]
        self.blank_memories: list[NDArray] = [np.zeros(shape, np.float32) for shape in graph.memory_shapes]

    def run(self, log_mel: NDArray, memories: list[NDArray]) -> tuple[NDArray, list[NDArray]]:
        inputs = dict(zip(self._names, [log_mel[None, None], *memories], strict=True))
        vectors, *memories = self._session.run(None, inputs)
        return vectors[0, :, :, 0].T, memories


_network = cache(_Network)


@cache
def _memories_after(steady_level: float) -> list[NDArray]:
    steady = np.full((WINDOW_FRAMES + STEP_FRAMES, N_FINE_BANDS), steady_level, np.float32)
    return _network().run(steady, _network().blank_memories)[1]


class Embedder:
    """Log-mel frames to vectors. Vector i is of the 76 frames that end with frame 4 i + 3.

    All the frames before the first are taken to hold `steady_level`.
    """

    def __init__(self, steady_level: float) -> None:
        self._memories = _memories_after(steady_level)
        self._waiting: NDArray = np.zeros((0, N_FINE_BANDS), np.float32)

    def push(self, log_mel: NDArray) -> NDArray:
        frames = np.concatenate([self._waiting, log_mel], dtype=np.float32)
        n_ready = len(frames) - len(frames) % STEP_FRAMES
        ready, self._waiting = frames[:n_ready], frames[n_ready:]
        found = [np.zeros((0, N_DIMENSIONS), np.float32)]
        for first in range(0, len(ready), FRAMES_AT_ONCE):
            vectors, self._memories = _network().run(ready[first : first + FRAMES_AT_ONCE], self._memories)
            found.append(vectors)
        return np.concatenate(found)
