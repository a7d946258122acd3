"""Stage 4: train each encoder's adapter; first without the speech that is left out, and then with it too."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
import work
from check import checked
from examples import FILES, Examples
from network import Muon, Network, standardised
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional
from whitening import add_whitening

from asr.features.encoders import ENCODERS
from asr.features.encoders.adapter import FOLDER, Adapter


@dataclass(frozen=True)
class Schedule:
    epochs: float
    rate: float = 0.01
    """Of the hidden matrices. It rises, holds, and falls to nothing."""
    other_rate: float = 0.002
    scenes_per_batch: int = 96


FIRST, SECOND = Schedule(epochs=6), Schedule(epochs=1, rate=0.003, other_rate=0.0005)
FOREGROUND_WEIGHT, CONTRAST_WEIGHT = 1.5, 0.7
TEMPERATURE, CONTRASTED = 0.07, 1_000
STEPS_PER_CHECKPOINT = 300

Scene = tuple[np.ndarray, np.ndarray, np.ndarray]


def scenes_in(names: Sequence[str], encoder: str) -> Iterator[Scene]:
    for name in names:
        examples: Examples = work.kept(name)
        columns = examples.features[encoder], examples.vectors, examples.foreground
        yield from zip(*(np.split(column, examples.lengths.cumsum()[:-1]) for column in columns), strict=True)


def loss_of(network: Network, batch: Sequence[Scene]) -> Tensor:
    """Squared error makes a vector short where it is unsure. The contrast keeps near sounds apart."""
    features, targets, is_speech = (np.concatenate(column) for column in zip(*batch, strict=True))
    vectors, log_odds = network(standardised(features), [len(scene[0]) for scene in batch])
    speech = torch.from_numpy(is_speech)
    vectors, wanted = vectors[speech], torch.from_numpy(targets[is_speech]).float()
    loss = (vectors - wanted).square().sum(dim=1).mean()
    loss += FOREGROUND_WEIGHT * functional.binary_cross_entropy_with_logits(log_odds, speech.float())
    some = slice(None, None, 1 + len(wanted) // CONTRASTED)
    cosines = functional.normalize(vectors[some]) @ wanted[some].T
    contrast = functional.cross_entropy(cosines / TEMPERATURE, torch.arange(len(cosines)))
    return loss + CONTRAST_WEIGHT * contrast


def batches(scenes: Sequence[Scene], size: int, rng: Generator) -> Iterator[list[Scene]]:
    while True:
        for chosen in np.array_split(rng.permutation(len(scenes)), len(scenes) // size):
            yield [scenes[number] for number in chosen]


def train(network: Network, scenes: Sequence[Scene], schedule: Schedule, checkpoint: str) -> None:
    matrices = [layer.weight for layer in (network.input, *network.widen, *network.narrow)]
    others = [own for own in network.parameters() if all(own is not matrix for matrix in matrices)]
    optimisers = Muon(matrices), torch.optim.Adam(others, betas=(0.9, 0.98))
    parts, n_done, mean_loss = (network, *optimisers), 0, 0.0
    if work.has(checkpoint):
        n_done, states = work.kept(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    n_steps = int(schedule.epochs * len(scenes) / schedule.scenes_per_batch)
    drawn = batches(scenes, schedule.scenes_per_batch, np.random.default_rng(0))
    for step, batch in zip(range(1, n_steps + 1), drawn, strict=False):
        if step <= n_done:
            continue
        share = np.interp(step / n_steps, (0, 0.02, 0.3, 1), (0, 1, 1, 0.01))
        network.zero_grad()
        (loss := loss_of(network, batch)).backward()
        for optimiser, rate in zip(optimisers, (schedule.rate, schedule.other_rate), strict=True):
            optimiser.param_groups[0]["lr"] = share * rate
            optimiser.step()
        mean_loss += 0.02 * (loss.item() - mean_loss)
        if step % STEPS_PER_CHECKPOINT == 0 or step == n_steps:
            work.keep(checkpoint, (step, [part.state_dict() for part in parts]))
            print(f"{checkpoint}: step {step} of {n_steps}, loss {mean_loss:.4f}", flush=True)


def make_adapter(encoder: str) -> None:
    torch.manual_seed(0)
    standard, first = work.kept("standards")[encoder], list(scenes_in(FILES["first"], encoder))
    network = Network(len(standard[0]))
    train(network, first, FIRST, f"checkpoints/{encoder}-first")
    np.savez_compressed(path := work.WORK / f"{encoder}-first.npz", **network.exported(*standard))
    add_whitening(path, encoder)
    print(f"{encoder}, on the language that it has not heard: {checked(encoder, Adapter.read(path))}")
    scenes = first[::2] + list(scenes_in(FILES["left out"], encoder))
    train(network, scenes, SECOND, f"checkpoints/{encoder}-second")
    np.savez_compressed(path := FOLDER / f"{encoder}.npz", **network.exported(*standard))
    add_whitening(path, encoder)


if __name__ == "__main__":
    for name in sys.argv[1:] or ENCODERS:
        make_adapter(name)
