"""Keeping the allocator from slowing loops over large arrays."""

import numpy as np


def keep_freed_memory() -> None:
    """glibc hands each batch's arrays back to the system, unless it has once freed a larger block.

    Fetching them again can take longer than the arithmetic.
    """
    np.empty(30 << 20, np.uint8)
