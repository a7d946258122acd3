"""exp and log for kernels. The C library's take one number at a time; these let a loop use vector registers.

Both split a float into its exponent and a mantissa near one, for which a short series is enough.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

_OPTIONS: Any = {"error_model": "numpy", "fastmath": {"contract"}}
LOG_2 = math.log(2)


def exp(x: float) -> float:
    """In the precision of `x`, which must lie within ±87 in float32 and ±708 in float64."""
    return math.exp(x)


def log(x: float) -> float:
    """In the precision of `x`, which must be positive and finite."""
    return math.log(x)


@overload(exp, jit_options=_OPTIONS)
def _compiled_exp(x: Any) -> Callable:
    """exp(x) = 2ⁿ exp(r), where x = n log 2 + r."""
    layout: Any = (np.float32, np.int32, 6) if x == types.float32 else (np.float64, np.int64, 11)
    real, integer, degree = layout
    series = tuple(real(1 / math.factorial(power)) for power in range(degree, -1, -1))
    mantissa_bits = np.finfo(real).nmant
    rounder = real(1.5 * 2**mantissa_bits)  # Adding this leaves the nearest integer in the lowest bits.

    def compiled(x: Any) -> float:
        rounded = real(x * real(1 / LOG_2) + rounder)
        r, total = x - (rounded - rounder) * real(LOG_2), series[0]
        for coefficient in series[1:]:
            total = total * r + coefficient
        return integer(real(total).view(integer) + (rounded.view(integer) << mantissa_bits)).view(real)

    return compiled


@overload(log, jit_options=_OPTIONS)
def _compiled_log(x: Any) -> Callable:
    """log(2ⁿ m) = n log 2 + 2 artanh((m - 1) / (m + 1)), where m lies between √½ and √2."""
    real, root_half = np.float32, np.float32(math.sqrt(0.5)).view(np.int32)

    def in_float32(x: Any) -> Any:
        bits = real(x).view(np.int32)
        n = np.int32(np.int32(bits - root_half) >> 23)
        m = np.int32(bits - (n << 23)).view(real)
        z = (m - real(1)) / (m + real(1))
        square = z * z
        series = real(2) + square * (real(2 / 3) + square * (real(2 / 5) + square * real(2 / 7)))
        return real(n) * real(LOG_2) + z * series

    def in_float64(x: Any) -> Any:
        return math.log(x)

    return in_float32 if x == types.float32 else in_float64
