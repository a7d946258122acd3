"""Whisper's weights as an ONNX graph of the encoder's first layers, for any number of frames."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper
from safetensors import safe_open

HEAD_SIZE, POSITIONS = 64, 512
# Weights take a byte each, but only seven bits: processors without VNNI add pairs of products in 16 bits.
LARGEST_WEIGHT = 63
RUNTIME = "com.microsoft"  # The domain of onnxruntime's own operators.


def whisper_graph(weights: Path, layers: Sequence[int]) -> bytes:
    """From "log_mel", shape (1, 80, frames), to the sum of the normalised outputs of `layers`."""
    with safe_open(weights, "np") as file:
        graph = _Builder(file)
        x, outputs = graph.stem("log_mel"), []
        for layer in range(1, max(layers) + 1):
            x = graph.block(x, f"layers.{layer - 1}")
            if layer in layers:
                outputs.append(graph.op("LayerNormalization", x, np.ones(graph.width, np.float32)))
        return graph.finished(graph.op("Sum", *outputs))


class _Builder:
    """Each method adds nodes, and gives the name of their output."""

    def __init__(self, file: Any) -> None:
        self._file = file
        self._nodes: list[Any] = []
        self._constants: list[Any] = []
        self.width = len(self.tensor("conv1.bias"))

    def tensor(self, name: str) -> NDArray:
        return self._file.get_tensor(f"model.encoder.{name}").astype(np.float32)

    def op(self, operator: str, *inputs: str | NDArray, **attributes: Any) -> str:
        names, output = list(map(self._named, inputs)), f"node{len(self._nodes)}"
        self._nodes.append(helper.make_node(operator, names, [output], **attributes))
        return output

    def _named(self, value: str | NDArray) -> str:
        if isinstance(value, str):
            return value
        self._constants.append(numpy_helper.from_array(value, f"constant{len(self._constants)}"))
        return self._constants[-1].name

    def stem(self, x: str) -> str:
        for name, stride in (("conv1", 1), ("conv2", 2)):
            x = self.op(
                "Gelu", self.op("Conv", x, *self._weight_and_bias(name), pads=[1, 1], strides=[stride])
            )
        x = self.op("Transpose", x, perm=[0, 2, 1])
        positions, length = (
            self.tensor("embed_positions.weight")[:POSITIONS],
            self.op("Shape", x, start=1, end=2),
        )
        return self.op("Add", x, self.op("Slice", positions, np.zeros(1, np.int64), length))

    def block(self, x: str, name: str) -> str:
        normal = self.op("LayerNormalization", x, *self._weight_and_bias(f"{name}.self_attn_layer_norm"))
        heads = [self._linear(normal, f"{name}.self_attn.{part}_proj") for part in "qkv"]
        attended = self.op("MultiHeadAttention", *heads, domain=RUNTIME, num_heads=self.width // HEAD_SIZE)
        x = self.op("Add", x, self._linear(attended, f"{name}.self_attn.out_proj"))
        normal = self.op("LayerNormalization", x, *self._weight_and_bias(f"{name}.final_layer_norm"))
        return self.op(
            "Add", x, self._linear(self.op("Gelu", self._linear(normal, f"{name}.fc1")), f"{name}.fc2")
        )

    def _linear(self, x: str, name: str) -> str:
        weight, bias = self._weight_and_bias(name)
        scale = np.abs(weight).max(axis=1) / LARGEST_WEIGHT
        rounded = np.rint(weight.T / scale).astype(np.int8)
        return self.op("DynamicQuantizeMatMul", x, rounded, scale, "", bias, domain=RUNTIME)

    def _weight_and_bias(self, name: str) -> tuple[NDArray, NDArray]:
        weight = self.tensor(f"{name}.weight")
        return weight, np.zeros(len(weight), np.float32) if "k_proj" in name else self.tensor(f"{name}.bias")

    def finished(self, output: str) -> bytes:
        inputs, outputs = (
            [helper.make_tensor_value_info(n, TensorProto.FLOAT, None)] for n in ("log_mel", output)
        )
        graph = helper.make_graph(self._nodes, "whisper", inputs, outputs, self._constants)
        operators = [helper.make_opsetid("", 20), helper.make_opsetid(RUNTIME, 1)]
        return helper.make_model(graph, opset_imports=operators, ir_version=9).SerializeToString()
