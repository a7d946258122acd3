"""A small network of our own that reads Whisper's layers, and hears through noise, rooms and other talk.

It was trained by squared error to give the unit vector of the clean sound. So it gives the mean of those
that the sound could have been, which is short where it is unsure. `recipe/4_adapters.py` makes its weights.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

FOLDER = Path(__file__).with_name("adapters")
N_DIMENSIONS = 192
REACHES = (3, 1), (5, 1), (8, 0), (8, 0)
"""The steps before and after that each block sees. Every step after delays a stream."""
STEPS_AFTER = sum(after for _, after in REACHES)


@dataclass(frozen=True, eq=False)
class Adapter:
    """A linear layer, residual blocks (a depthwise convolution, then a perceptron), and a linear layer."""

    weights: dict[str, NDArray]

    @classmethod
    def read(cls, path: Path) -> Self:
        """A matrix is stored as bytes, with a scale for each row and each column."""
        with np.load(path) as file:
            weights = {name: file[name].astype(np.float32) for name in file}
        for name in [name.removesuffix(".rows") for name in weights if name.endswith(".rows")]:
            weights[name] *= weights.pop(f"{name}.rows")[:, None] * weights.pop(f"{name}.columns")
        return cls(weights)

    def __call__(self, features: NDArray) -> tuple[NDArray, NDArray]:
        """Each step's vector, and its chance of being foreground speech."""
        x = self._linear(features, "input")
        for number, reach in enumerate(REACHES):
            x = self._block(number, np.pad(x, (reach, (0, 0))))
        return self._outputs(x)

    def running(self, features: NDArray, past: list[NDArray]) -> tuple[NDArray, NDArray]:
        """The same for a stream, `STEPS_AFTER` late. It updates `past`, each block's last inputs."""
        x = self._linear(features, "input")
        for number, reach in enumerate(REACHES):
            if number == len(past):
                past.append(np.zeros((sum(reach), x.shape[1]), np.float32))
            around = np.concatenate([past[number], x])
            x, past[number] = self._block(number, around), around[-sum(reach) :]
        return self._outputs(x)

    def _block(self, number: int, around: NDArray) -> NDArray:
        """`around` has the block's reach to spare at each end."""
        taps, (before, after) = self.weights[f"taps{number}"], REACHES[number]
        mixed = np.einsum("tck,kc->tc", sliding_window_view(around, len(taps), axis=0), taps)
        normal = mixed / np.sqrt(np.square(mixed).mean(axis=1, keepdims=True) + np.float32(1e-5))
        hidden = self._linear(normal, f"widen{number}")
        return around[before : len(around) - after] + self._linear(
            hidden * _logistic(hidden), f"narrow{number}"
        )

    def _outputs(self, x: NDArray) -> tuple[NDArray, NDArray]:
        outputs = self._linear(x, "output")
        return self._whitened(outputs[:, :N_DIMENSIONS]), _logistic(outputs[:, N_DIMENSIONS])

    def _whitened(self, vectors: NDArray) -> NDArray:
        """Directions that much of speech shares say little of the word, and count less. Lengths are kept."""
        turned = vectors @ self.weights["whitening"]
        lengths = [np.linalg.norm(own, axis=1, keepdims=True) for own in (vectors, turned)]
        return turned * (lengths[0] / (lengths[1] + np.float32(1e-9)))

    def _linear(self, x: NDArray, name: str) -> NDArray:
        return x @ self.weights[name] + self.weights[f"{name}.bias"]


def _logistic(x: NDArray) -> NDArray:
    return (1 + np.tanh(x / 2)) / 2
