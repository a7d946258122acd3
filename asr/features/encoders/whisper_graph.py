"""Whisper's weights as an ONNX graph of the encoder's first layers, for any number of frames.

With T positions of 20 ms, C earlier ones to attend to, L layers, and H heads of a width W:

    log_mel (80, 2T + 4)   positions (T)   bias (T, C + T)   keys0.. (H, 64, C)   values0.. (H, C, 64)
    ->  layers (T, L W), each normalised   own_keys0.. (H, 64, T)   own_values0.. (H, T, 64)
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper

HEAD_SIZE = 64
# Weights take a byte each, but only seven bits: processors without VNNI add pairs of products in 16 bits.
LARGEST_WEIGHT = 63
RUNTIME = "com.microsoft"  # The domain of onnxruntime's own operators.


def whisper_graph(tensors: Mapping[str, NDArray], n_layers: int, is_exact: bool = False) -> bytes:
    """Unless it `is_exact`, the linear layers work on bytes, which is twice as fast."""
    graph = _Builder(tensors, is_exact)
    x, outputs = graph.stem(), []
    for layer in range(n_layers):
        x = graph.block(x, layer)
        outputs.append(graph.op("LayerNormalization", x, np.ones(graph.width, np.float32)))
    graph.op("Concat", *outputs, axis=1, output="layers")
    return graph.finished([f"{kind}{layer}" for kind in ("keys", "values") for layer in range(n_layers)])


class _Builder:
    """Each method adds nodes, and gives the name of their output."""

    def __init__(self, tensors: Mapping[str, NDArray], is_exact: bool) -> None:
        self._tensors, self._is_exact = tensors, is_exact
        self._nodes: list[Any] = []
        self._constants: list[Any] = []
        self.width = len(tensors["conv1.bias"])

    def op(self, operator: str, *inputs: str | NDArray, output: str = "", **attributes: Any) -> str:
        names, output = list(map(self._named, inputs)), output or f"node{len(self._nodes)}"
        self._nodes.append(helper.make_node(operator, names, [output], **attributes))
        return output

    def _named(self, value: str | NDArray) -> str:
        if isinstance(value, str):
            return value
        self._constants.append(numpy_helper.from_array(value, f"constant{len(self._constants)}"))
        return self._constants[-1].name

    def stem(self) -> str:
        x = self.op("Unsqueeze", "log_mel", np.zeros(1, np.int64))
        for name, stride in (("conv1", 1), ("conv2", 2)):
            x = self.op("Conv", x, *self._weight_and_bias(name), strides=[stride])
            x = self.op("Gelu", x)
        x = self.op("Transpose", self.op("Squeeze", x, np.zeros(1, np.int64)), perm=[1, 0])
        return self.op("Add", x, self.op("Gather", self._tensors["embed_positions.weight"], "positions"))

    def block(self, x: str, layer: int) -> str:
        name = f"layers.{layer}"
        normal = self.op("LayerNormalization", x, *self._weight_and_bias(f"{name}.self_attn_layer_norm"))
        x = self.op("Add", x, self._linear(self._attention(normal, layer), f"{name}.self_attn.out_proj"))
        normal = self.op("LayerNormalization", x, *self._weight_and_bias(f"{name}.final_layer_norm"))
        hidden = self.op("Gelu", self._linear(normal, f"{name}.fc1"))
        return self.op("Add", x, self._linear(hidden, f"{name}.fc2"))

    def _attention(self, x: str, layer: int) -> str:
        def heads(part: str, order: list[int], output: str = "") -> str:
            projected = self._linear(x, f"layers.{layer}.self_attn.{part}_proj")
            split = self.op("Reshape", projected, np.array([0, -1, HEAD_SIZE], np.int64))
            return self.op("Transpose", split, perm=order, output=output)

        queries = self.op("Mul", heads("q", [1, 0, 2]), np.array(HEAD_SIZE**-0.5, np.float32))
        keys = self.op("Concat", f"keys{layer}", heads("k", [1, 2, 0], f"own_keys{layer}"), axis=2)
        values = self.op("Concat", f"values{layer}", heads("v", [1, 0, 2], f"own_values{layer}"), axis=1)
        shares = self.op("Softmax", self.op("Add", self.op("MatMul", queries, keys), "bias"))
        attended = self.op("Transpose", self.op("MatMul", shares, values), perm=[1, 0, 2])
        return self.op("Reshape", attended, np.array([0, -1], np.int64))

    def _linear(self, x: str, name: str) -> str:
        weight, bias = self._weight_and_bias(name)
        if self._is_exact:
            return self.op("Gemm", x, weight, bias, transB=1)
        scale = np.abs(weight).max(axis=1) / LARGEST_WEIGHT
        rounded = np.rint(weight.T / scale).astype(np.int8)
        return self.op("DynamicQuantizeMatMul", x, rounded, scale, "", bias, domain=RUNTIME)

    def _weight_and_bias(self, name: str) -> tuple[NDArray, NDArray]:
        weight = self._tensors[f"{name}.weight"]
        return weight, self._tensors.get(f"{name}.bias", np.zeros(len(weight), np.float32))

    def finished(self, context: list[str]) -> bytes:
        def value(name: str) -> Any:
            kind = TensorProto.INT64 if name == "positions" else TensorProto.FLOAT
            return helper.make_tensor_value_info(name, kind, None)

        inputs = [value(name) for name in ("log_mel", "positions", "bias", *context)]
        outputs = [value("layers"), *(value(f"own_{name}") for name in context)]
        graph = helper.make_graph(self._nodes, "whisper", inputs, outputs, self._constants)
        operators = [helper.make_opsetid("", 20), helper.make_opsetid(RUNTIME, 1)]
        return helper.make_model(graph, opset_imports=operators, ir_version=9).SerializeToString()
