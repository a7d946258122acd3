"""The adapter in PyTorch, for training. `asr.features.encoders.adapter` runs the same in NumPy."""

from itertools import accumulate

import numpy as np
import torch
from examples import LEVELS
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from asr.features.encoders.adapter import N_DIMENSIONS, REACHES

WIDTH, HIDDEN, DECAY = 256, 384, 0.03
GAP = max(max(reach) for reach in REACHES)
# It makes training three times as fast where the processor has it, and a hundred times as slow elsewhere.
HAS_BFLOAT16 = bool(torch.cpu.get_capabilities().get("avx512_bf16"))
PRECISION = torch.bfloat16 if HAS_BFLOAT16 else torch.float32


class Network(nn.Module):
    def __init__(self, n_features: int) -> None:
        super().__init__()
        self.input, self.output = nn.Linear(n_features, WIDTH), nn.Linear(WIDTH, N_DIMENSIONS + 1)
        self.widen = nn.ModuleList(nn.Linear(WIDTH, HIDDEN) for _ in REACHES)
        self.narrow = nn.ModuleList(nn.Linear(HIDDEN, WIDTH) for _ in REACHES)
        self.taps = nn.ParameterList(
            0.2 * torch.randn(before + 1 + after, WIDTH) + (torch.arange(-before, after + 1) == 0)[:, None]
            for before, after in REACHES
        )
        with torch.no_grad():
            self.output.weight *= 0.05

    @torch.autocast("cpu", torch.bfloat16, enabled=HAS_BFLOAT16)
    def forward(self, features: Tensor, lengths: list[int]) -> tuple[Tensor, Tensor]:
        """Scenes lie end to end. For the convolutions they are spread out, so that none sees another."""
        ends = list(accumulate(length + GAP for length in lengths))
        places = torch.cat(
            [torch.arange(end - length, end) for end, length in zip(ends, lengths, strict=True)]
        )
        x = self.input(features).float()
        for (before, after), taps, widen, narrow in zip(
            REACHES, self.taps, self.widen, self.narrow, strict=True
        ):
            spread = x.new_zeros(ends[-1] + after, WIDTH).index_copy_(0, places, x)
            with torch.autocast("cpu", enabled=False):  # This alone is far slower in bfloat16.
                mixed = functional.conv2d(
                    spread[None, None].permute(0, 3, 1, 2), taps.T[:, None, None], groups=WIDTH
                )
            mixed = mixed.permute(0, 2, 3, 1)[0, 0].index_select(0, places - before)
            x = x + narrow(functional.silu(widen(functional.rms_norm(mixed, [WIDTH], eps=1e-5))))
        outputs = self.output(x).float()
        return outputs[:, :N_DIMENSIONS], outputs[:, N_DIMENSIONS]

    def exported(self, mean: NDArray, deviation: NDArray) -> dict[str, NDArray]:
        """For features that are not standardised. The matrices are rounded to bytes."""
        layers = {"input": self.input, "output": self.output}
        for number in range(len(REACHES)):
            layers |= {f"widen{number}": self.widen[number], f"narrow{number}": self.narrow[number]}
        arrays = {f"taps{number}": taps.detach().numpy() for number, taps in enumerate(self.taps)}
        for name, layer in layers.items():
            weight, bias = layer.weight.detach().numpy().T, layer.bias.detach().numpy()
            columns = np.abs(weight).max(axis=0) / 127
            rounded, rows = np.rint(weight / columns), np.ones(len(weight))
            if name == "input":
                rows, bias = 1 / deviation, bias - mean / deviation @ (rounded * columns)
            arrays[name] = rounded.astype(np.int8)
            for part, values in (("rows", rows), ("columns", columns), ("bias", bias)):
                arrays[f"{name}.{part}"] = values.astype(np.float32)
        return arrays


def standardised(stored: NDArray) -> Tensor:
    return torch.from_numpy(stored).to(PRECISION).div_(LEVELS)


class Muon(torch.optim.Optimizer):
    """Momentum, made orthogonal (Jordan and others 2024). PyTorch's needs bfloat16, which many CPUs lack."""

    def __init__(self, matrices: list[Tensor]) -> None:
        super().__init__(matrices, {"lr": 0.0})

    @torch.no_grad()
    def step(self) -> None:
        (group,) = self.param_groups
        for matrix in group["params"]:
            momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
            step = matrix.grad.lerp(momentum.lerp_(matrix.grad, 0.1), 0.9)
            is_tall = step.shape[0] > step.shape[1]
            step = (step.T if is_tall else step) / (step.norm() + 1e-12)
            step = step.to(PRECISION).contiguous()
            for _ in range(4):  # Newton-Schulz.
                gram = step @ step.T
                step = step.addmm(gram.addmm(gram, gram, beta=-4.7750, alpha=2.0315), step, beta=3.4445)
            matrix.mul_(1 - DECAY * group["lr"]).sub_(step.T if is_tall else step, alpha=group["lr"])
