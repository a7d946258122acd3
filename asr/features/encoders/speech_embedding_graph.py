"""An ONNX export of `speech_embedding`, edited to run along a signal instead of on one window.

Only its first and last nodes fix the window. Without them, each layer that looks back in time is given its
own last few input rows as a memory, and no frame is ever computed twice.
"""

from collections.abc import MutableSequence
from pathlib import Path

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from asr.errors import ModelError

TIME_AXIS = 2  # Of (batch, channels, time, bands).
# Exports differ in their bytes, so the network is known by its first outputs for `PROBE`.
PROBE = np.sin(np.arange(76 * 32, dtype=np.float32)).reshape(1, 1, 76, 32)
ANSWER, TOLERANCE = (-6.366, 19.808, -8.253, -1.653, 12.867, 17.722), 0.05


def speech_embedding_graph(weights: Path) -> bytes:
    """It takes frames, shape (1, 1, frames, 32), and each memory. It gives vectors, and each new memory."""
    import onnxruntime

    try:
        graph = _along_the_signal(as_trained(onnx.load_model_from_string(weights.read_bytes())))
        session = onnxruntime.InferenceSession(graph)
        blank = {value.name: np.zeros(value.shape, np.float32) for value in session.get_inputs()[1:]}
        answer = session.run(None, {"log_mel": PROBE, **blank})[0][0, :, -1, 0]
        if np.allclose(answer[: len(ANSWER)], ANSWER, atol=TOLERANCE):
            return graph
    except Exception:  # Any other network fails in its own way, in onnx or in onnxruntime.
        pass
    raise ModelError(
        "is not Google's speech_embedding, exported for windows of 76 frames by 32 bands", weights
    )


def as_trained(model: onnx.ModelProto) -> onnx.ModelProto:
    """With the rectifier that Google's network has after its first convolution, and some exports lack.

    It came before the batch normalisation, which is now folded into the convolution. All of its scales are
    positive, so the rectifier is a floor at each channel's bias.
    """
    graph = model.graph
    first, following = graph.node[1:3]
    if following.op_type not in ("Relu", "Max"):
        bias = next(
            numpy_helper.to_array(tensor) for tensor in graph.initializer if tensor.name == first.input[2]
        )
        graph.initializer.append(numpy_helper.from_array(bias[:, None, None], "floor"))
        rectified, first.output[0] = first.output[0], "unrectified"
        graph.node.insert(2, helper.make_node("Max", ["unrectified", "floor"], [rectified]))
    return model


def _along_the_signal(model: onnx.ModelProto) -> bytes:
    layers, sizes = model.graph.node[1:-1], {tensor.name: tensor.dims for tensor in model.graph.initializer}
    layers[0].input[0] = "log_mel"
    # A vector every 40 ms instead of 80: the last pooling keeps every row, and the last layer skips.
    _settings(layers[-2])["strides"][0], _settings(layers[-1])["dilations"][0] = 1, 2
    inputs, outputs, nodes = [_floats("log_mel")], [_floats(layers[-1].output[0])], []
    n_channels, n_bands = 1, PROBE.shape[-1]
    for layer in layers:
        size, stride, dilation = (
            _settings(layer).get(key, [1])[0] for key in ("kernel_shape", "strides", "dilations")
        )
        if n_rows := (size - 1) * dilation + 1 - stride:
            memory = f"memory{len(inputs)}"
            nodes += _remembering(layer, memory, n_rows)
            inputs.append(_floats(memory, (1, n_channels, n_rows, n_bands)))
            outputs.append(_floats(f"next_{memory}"))
        nodes.append(layer)
        n_channels = sizes[layer.input[1]][0] if layer.op_type == "Conv" else n_channels
        n_bands //= 2 if layer.op_type == "MaxPool" else 1
    used = [tensor for tensor in model.graph.initializer if any(tensor.name in node.input for node in layers)]
    graph = helper.make_graph(nodes, "speech_embedding", inputs, outputs, used)
    return helper.make_model(
        graph, opset_imports=model.opset_import, ir_version=model.ir_version
    ).SerializeToString()


def _remembering(layer: onnx.NodeProto, memory: str, n_rows: int) -> list[onnx.NodeProto]:
    """Make `layer` read its memory and then its input. The last rows of the two are the next memory."""
    joined, rows = (
        f"joined_{memory}",
        {f"{memory}_{key}": n for key, n in enumerate((-n_rows, 2**31, TIME_AXIS))},
    )
    nodes = [helper.make_node("Constant", [], [name], value_ints=[n]) for name, n in rows.items()]
    nodes.append(helper.make_node("Concat", [memory, layer.input[0]], [joined], axis=TIME_AXIS))
    layer.input[0] = joined
    return [*nodes, helper.make_node("Slice", [joined, *rows], [f"next_{memory}"])]


def _settings(node: onnx.NodeProto) -> dict[str, MutableSequence[int]]:
    return {attribute.name: attribute.ints for attribute in node.attribute if attribute.ints}


def _floats(name: str, shape: tuple[int, ...] | None = None) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, TensorProto.FLOAT, shape)
