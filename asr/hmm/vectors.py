"""Short vectors of floats that a kernel keeps in registers, and adds, multiplies and divides lane by lane.

Numba vectorises only long, simple loops. These reach the rest, and LLVM cuts them to fit any processor.
They exist only inside kernels, and check no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from asr.support.jit import kernel

VECTOR_BYTES = 64  # The widest registers hold so many.
intrinsic: Any = extending.intrinsic  # Its declared type counts the typing context among the arguments.


class Vector(types.Type):
    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"Vector({dtype}, {width})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.width))


@intrinsic
def zeros(_: Any, array: Any) -> Any:
    """`VECTOR_BYTES` of the array's type."""
    vector = Vector(array.dtype, 8 * VECTOR_BYTES // array.dtype.bitwidth)
    return vector(array), lambda context, *_: context.get_constant_null(vector)


@intrinsic
def zero_in_each(_: Any, lanes: Any) -> Any:
    """A float64 for each item of a tuple."""
    vector = Vector(types.float64, len(lanes))
    return vector(lanes), lambda context, *_: context.get_constant_null(vector)


@intrinsic
def load(_: Any, array: Any, index: Any, like: Any) -> Any:
    """The items of a contiguous array from `index` on. It is a tuple, whose last places may be left out."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, values), align=1)

    return (like(array, index, like), build) if _fits(array, like) else None


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _pointer(context, builder, signature, values), align=1)

    return (types.none(array, index, vector), build) if _fits(array, vector) else None


@intrinsic
def where_above(_: Any, tested: Any, bound: Any, chosen: Any, otherwise: Any) -> Any:
    """`np.where(tested > bound, chosen, otherwise)`. All but the first may be numbers."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        tested, bound, chosen, otherwise = _as_vectors(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered(">", tested, bound), chosen, otherwise)

    return tested(tested, bound, chosen, otherwise), build


@kernel
def aligned(size: int, like: NDArray) -> NDArray:
    """An empty array in which no vector lies across two cache lines, which would take twice as long."""
    room = np.empty(size + VECTOR_BYTES // like.itemsize, like.dtype)
    first = -np.int64(room.ctypes.data) % VECTOR_BYTES // like.itemsize
    return room[first : first + size]


def _fits(array: Any, vector: Vector) -> bool:
    return array.layout == "C" and array.dtype == vector.dtype


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, index, vector = signature.args
    given = zip(cgutils.unpack_tuple(builder, values[1]), index, strict=True)
    places = [context.cast(builder, place, kind, types.intp) for place, kind in given]
    places += [context.get_constant(types.intp, 0)] * (array.ndim - len(places))
    held = context.make_array(array)(context, builder, values[0])
    item = cgutils.get_item_pointer(context, builder, array, held, places)
    return builder.bitcast(item, context.get_value_type(vector).as_pointer())


def _as_vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """A number is repeated in every lane."""
    vector, vectors = signature.return_type, []
    for value, kind in zip(values, signature.args, strict=True):
        if kind != vector:
            number = context.cast(builder, value, kind, vector.dtype)
            value = context.get_constant_null(vector)
            for lane in range(vector.width):
                value = builder.insert_element(value, number, ir.IntType(32)(lane))
        vectors.append(value)
    return vectors


def _define(operation: Callable, instruction: str) -> None:
    @type_callable(operation)
    def _typed(_: Any) -> Callable:
        return lambda left, right: next((kind for kind in (left, right) if isinstance(kind, Vector)), None)

    @lower_builtin(operation, Vector, Vector)
    @lower_builtin(operation, Vector, types.Number)
    @lower_builtin(operation, types.Number, Vector)
    def _build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _as_vectors(context, builder, signature, values)
        return getattr(builder, instruction)(*operands, flags=["contract"])


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
