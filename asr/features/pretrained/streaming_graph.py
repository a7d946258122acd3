"""Rewriting the network's ONNX graph, so that it runs along a signal instead of on one window.

Only its first and last nodes fix the window. Without them, each layer that looks back in time is given
its own last few input rows as a memory, and no frame is ever computed twice.
"""

from typing import NamedTuple

from asr.features.pretrained.wire import Message, decode, encode
from asr.features.spectrum import N_FINE_BANDS

# Field numbers and codes from onnx.proto.
MODEL_GRAPH = 7
GRAPH_NODE, GRAPH_NAME, GRAPH_INITIALIZER, GRAPH_INPUT, GRAPH_OUTPUT = 1, 2, 5, 11, 12
NODE_INPUT, NODE_OUTPUT, NODE_OPERATOR, NODE_ATTRIBUTE = 1, 2, 4, 5
ATTRIBUTE_NAME, ATTRIBUTE_INT, ATTRIBUTE_INTS, ATTRIBUTE_TYPE, TYPE_INT = 1, 3, 8, 20, 2
TENSOR_DIMS, TENSOR_TYPE, TENSOR_INT64S, TENSOR_NAME, FLOAT, INT64 = 1, 2, 7, 8, 1, 7
VALUE_NAME, VALUE_TYPE, TYPE_TENSOR, TENSOR_ELEMENT = 1, 2, 1, 1
TIME_AXIS = 2  # Of (batch, channels, time, bands).


class StreamingGraph(NamedTuple):
    """It takes the frames and then each memory, and gives the vectors and then each new memory."""

    onnx: bytes
    memory_shapes: list[tuple[int, int, int, int]]


def as_trained(onnx: bytes) -> bytes:
    """With the rectifier that Google's network has after its first convolution, and this export lacks.

    It came before the batch normalisation, which is now folded into the convolution. All of its scales are
    positive, so the rectifier is a floor at each channel's bias.
    """
    model = decode(onnx)
    graph = decode(model[MODEL_GRAPH][0])
    first = decode(graph[GRAPH_NODE][1])
    bias = next(t for t in map(decode, graph[GRAPH_INITIALIZER]) if t[TENSOR_NAME] == first[NODE_INPUT][2:])
    floor = bias | {TENSOR_NAME: [b"floor"], TENSOR_DIMS: [*bias[TENSOR_DIMS], 1, 1]}
    graph[GRAPH_INITIALIZER].append(floor)
    graph[GRAPH_NODE][1:2] = [
        first | {NODE_OUTPUT: [b"unrectified"]},
        _node(b"Max", [b"unrectified", b"floor"], first[NODE_OUTPUT][0]),
    ]
    return encode(model | {MODEL_GRAPH: [graph]})


def streaming_graph(onnx: bytes) -> StreamingGraph:
    model = decode(onnx)
    graph = decode(model[MODEL_GRAPH][0])
    layers = [decode(node) for node in graph[GRAPH_NODE][1:-1]]
    _halve_the_step(layers)
    weights = {tensor[TENSOR_NAME][0]: tensor for tensor in map(decode, graph[GRAPH_INITIALIZER])}

    inputs, outputs = [layers[0][NODE_INPUT][0]], [layers[-1][NODE_OUTPUT][0]]
    nodes, n_channels, n_bands = [], 1, N_FINE_BANDS
    shapes: list[tuple[int, int, int, int]] = []
    for layer in layers:
        if n_rows := _rows_looked_back(layer):
            memory = b"memory%d" % len(shapes)
            nodes += _remembering(layer, memory, n_rows)
            inputs.append(memory)
            outputs.append(b"next_" + memory)
            shapes.append((1, n_channels, n_rows, n_bands))
        nodes.append(layer)
        if layer[NODE_OPERATOR] == [b"Conv"]:
            n_channels = weights[layer[NODE_INPUT][1]][TENSOR_DIMS][0]
        elif layer[NODE_OPERATOR] == [b"MaxPool"]:
            n_bands //= 2

    constants = [_constant(value) for value in (-4, -2, -1, TIME_AXIS, 2**31)]
    model[MODEL_GRAPH][0] = {
        GRAPH_NAME: graph[GRAPH_NAME],
        GRAPH_NODE: nodes,
        GRAPH_INITIALIZER: graph[GRAPH_INITIALIZER] + constants,
        GRAPH_INPUT: list(map(_floats_named, inputs)),
        GRAPH_OUTPUT: list(map(_floats_named, outputs)),
    }
    return StreamingGraph(encode(model), shapes)


def _halve_the_step(layers: list[Message]) -> None:
    """A vector every 40 ms instead of 80: the last pooling keeps every row, and the last layer skips."""
    _set_time_setting(layers[-2], b"strides", 1)
    _set_time_setting(layers[-1], b"dilations", 2)


def _set_time_setting(layer: Message, name: bytes, value: int) -> None:
    attributes = [decode(attribute) for attribute in layer[NODE_ATTRIBUTE]]
    next(a for a in attributes if a[ATTRIBUTE_NAME] == [name])[ATTRIBUTE_INTS][0] = value
    layer[NODE_ATTRIBUTE] = list(map(encode, attributes))


def _rows_looked_back(layer: Message) -> int:
    attributes = map(decode, layer[NODE_ATTRIBUTE])
    in_time = {a[ATTRIBUTE_NAME][0]: a[ATTRIBUTE_INTS][0] for a in attributes if a[ATTRIBUTE_INTS]}
    size, stride, dilation = (in_time.get(name, 1) for name in (b"kernel_shape", b"strides", b"dilations"))
    return (size - 1) * dilation + 1 - stride


def _remembering(layer: Message, memory: bytes, n_rows: int) -> list[Message]:
    """Make `layer` read its memory and then its input. The last rows of the two are the next memory."""
    joined = b"joined_" + memory
    along_time = {ATTRIBUTE_NAME: [b"axis"], ATTRIBUTE_INT: [TIME_AXIS], ATTRIBUTE_TYPE: [TYPE_INT]}
    join = _node(b"Concat", [memory, layer[NODE_INPUT][0]], joined) | {NODE_ATTRIBUTE: [along_time]}
    start, end, axis = map(_constant_name, (-n_rows, 2**31, TIME_AXIS))
    layer[NODE_INPUT][0] = joined
    return [join, _node(b"Slice", [joined, start, end, axis], b"next_" + memory)]


def _node(operator: bytes, inputs: list[bytes], output: bytes) -> Message:
    return {NODE_OPERATOR: [operator], NODE_INPUT: inputs, NODE_OUTPUT: [output]}


def _constant_name(value: int) -> bytes:
    return b"constant%d" % value


def _constant(value: int) -> Message:
    return {
        TENSOR_NAME: [_constant_name(value)],
        TENSOR_DIMS: [1],
        TENSOR_TYPE: [INT64],
        TENSOR_INT64S: [value],
    }


def _floats_named(name: bytes) -> Message:
    return {VALUE_NAME: [name], VALUE_TYPE: [{TYPE_TENSOR: [{TENSOR_ELEMENT: [FLOAT]}]}]}
