"""The first layers of Whisper's encoder (Radford and others 2022), frozen, on a short sound.

Whisper was trained on windows of 30 s, and its attention leans on positions far from the word. So one such
window is heard once, and its keys and values are remembered: every sound attends to them besides itself.
The adapters depend on every figure here.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.audio import read
from asr.errors import ModelError
from asr.features.encoders.log_mel import HOP, RATE, level_of, log_mel, mel_power

FRAMES_PER_POSITION, N_POSITIONS = 2, 1_500
FIRST_POSITION, FREE_POSITIONS = 60, 75  # A sound begins here, where nothing is remembered.
STEM_FRAMES = 2  # The convolutions see so far to either side.
MEMORY_STRIDE = 8  # One position in so many is remembered, and counts for all of them.
RECORDING = Path(__file__).with_name("context.flac")  # Any speech would do.


class Context(NamedTuple):
    """What attention sees of some positions."""

    keys: NDArray
    """Shape (layers, heads, 64, positions)."""
    values: NDArray
    """Shape (layers, heads, positions, 64)."""

    @property
    def n_positions(self) -> int:
        return self.keys.shape[-1]

    def at(self, positions: NDArray | slice) -> "Context":
        return Context(self.keys[..., positions], self.values[:, :, positions])

    def joined(self, later: "Context") -> "Context":
        keys = np.concatenate([self.keys, later.keys], axis=3)
        return Context(keys, np.concatenate([self.values, later.values], axis=2))


class Whisper:
    def __init__(self, graph: bytes, memory: Context) -> None:
        self._session, self.memory = _session_of(graph), memory

    @classmethod
    def remembering(cls, tensors: Mapping[str, NDArray], n_layers: int) -> tuple[bytes, Context]:
        """The graph, and its memory of a window that holds one word and then silence."""
        from asr.features.encoders.whisper_graph import HEAD_SIZE, whisper_graph

        n_heads = len(tensors["conv1.bias"]) // HEAD_SIZE
        keys = np.zeros((n_layers, n_heads, HEAD_SIZE, 0), np.float32)
        exact = cls(whisper_graph(tensors, n_layers, is_exact=True), Context(keys, keys.swapaxes(2, 3)))
        samples = read(RECORDING).resampled(RATE).samples
        power = mel_power(np.pad(samples, (0, N_POSITIONS * FRAMES_PER_POSITION * HOP - len(samples))))
        _, window = exact.run(with_edges(log_mel(power, level_of(power))), first_position=0)
        kept = np.arange(0, N_POSITIONS, MEMORY_STRIDE)
        kept = kept[(kept < FIRST_POSITION) | (kept >= FIRST_POSITION + FREE_POSITIONS)]
        return whisper_graph(tensors, n_layers), Context(*map(np.ascontiguousarray, window.at(kept)))

    def run(
        self,
        frames: NDArray,
        first_position: int = FIRST_POSITION,
        context: Context | None = None,
        mask: NDArray | None = None,
    ) -> tuple[NDArray, Context]:
        """From log-mel frames to each position's layers, side by side, and its keys and values.

        `frames` has `STEM_FRAMES` to spare at each end. `context` is the memory and any sound just before.
        `mask` is added to the scores among the sound's own positions.
        """
        n_positions = (len(frames) - 2 * STEM_FRAMES) // FRAMES_PER_POSITION
        context = context or self.memory
        bias = np.zeros((n_positions, context.n_positions + n_positions), np.float32)
        bias[:, : self.memory.n_positions] = np.log(MEMORY_STRIDE)
        if mask is not None:
            bias[:, context.n_positions :] = mask
        inputs = {"log_mel": frames.T, "positions": first_position + np.arange(n_positions), "bias": bias}
        for kind, layers in context._asdict().items():
            inputs |= {f"{kind}{number}": layer for number, layer in enumerate(layers)}
        layers, *own = self._session.run(None, inputs)
        return layers, Context(np.array(own[: len(own) // 2]), np.array(own[len(own) // 2 :]))


def with_edges(frames: NDArray) -> NDArray:
    return np.pad(frames, ((STEM_FRAMES, STEM_FRAMES), (0, 0)), "edge")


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
