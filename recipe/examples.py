"""The adapters' examples, as stage 3 leaves them."""

from typing import NamedTuple

from numpy.typing import NDArray

LEVELS = 24  # Of a byte, for each standard deviation.
FILES = {
    "first": [f"examples/first-{number}" for number in range(80)],
    "left out": [f"examples/left-out-{number}" for number in range(10)],
}


class Examples(NamedTuple):
    """Scenes end to end, with a row for each step."""

    features: dict[str, NDArray]
    """By encoder."""
    vectors: NDArray
    foreground: NDArray
    lengths: NDArray
    """Of each scene."""
