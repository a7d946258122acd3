"""Stage 3: scenes in homes, as each Whisper hears them: whole, or in chunks as a stream gives them."""

import numpy as np
import work
from examples import FILES, LEVELS, Examples
from material import LEFT_OUT, pieces_of, targets_of
from numpy.random import Generator
from numpy.typing import NDArray
from scenes import EDGE, STEP, Scene, scene_of

from asr.features.encoders import ENCODERS, STEP_FRAMES, Encoder
from asr.features.encoders.encoder import (
    EDGE_STEPS,
    LAST_POSITION,
    LEVEL_DECAY,
    PAST_POSITIONS,
    STEP_POSITIONS,
    features_of,
)
from asr.features.encoders.log_mel import level_of, log_mel, mel_power
from asr.features.encoders.whisper import FIRST_POSITION, with_edges

STEPS_PER_FILE = 22_500  # A quarter of an hour.
SHARES = {"speechocean": 0.58, "an4": 0.1, "prompts": 0.27, "espeak": 0.05}
LEFT_OUT_SHARES = dict(zip(LEFT_OUT, (0.72, 0.28), strict=True))
STREAMED = 0.3


def scenes(shares: dict[str, float], n_steps: int, rng: Generator) -> list[tuple[Scene, bool]]:
    """Each, and whether it is streamed."""
    found: list[tuple[Scene, bool]] = []
    while n_steps > 0:
        source, is_streamed = rng.choice(list(shares), p=list(shares.values())), rng.random() < STREAMED
        pieces, first = pieces_of(source), rng.integers(len(pieces_of(source)))
        chosen = [first]
        while rng.random() < (0.5 if is_streamed else 0.3) and len(chosen) < 3:
            others = (
                rng.integers(len(pieces), size=500) if source in LEFT_OUT else chosen[-1] + np.arange(1, 2)
            )
            chosen += [n for n in others % len(pieces) if pieces[n].speaker == pieces[first].speaker][:1]
        scene = scene_of([(pieces[n], targets_of(source)[n]) for n in chosen], rng)
        if is_streamed:  # A stream has no silence put around it.
            own = slice(EDGE_STEPS, -EDGE_STEPS)
            scene = Scene(scene.samples[EDGE:-EDGE], scene.vectors[own], scene.foreground[own])
        found.append((scene, is_streamed))
        n_steps -= len(scene.samples) // STEP
    return found


def features(encoder: Encoder, scene: Scene, is_streamed: bool, rng: Generator) -> NDArray:
    """In one pass, a mask hides from each chunk what `EncoderStream` would not yet or no longer know."""
    power = mel_power(scene.samples)
    if not is_streamed:
        frames = log_mel(power, level_of(power))
        return features_of(encoder.whisper.run(with_edges(frames))[0], frames)
    n_steps, levels = int(rng.choice([4, 6, 6, 8])), np.zeros((len(power), 1))
    level = level_of(power) * 10 ** (rng.uniform(-0.8, 1) if rng.random() < 0.5 else -9)
    for first in range(0, len(power), size := n_steps * STEP_FRAMES):
        around = power[max(first - STEP_FRAMES, 0) : first + size + STEP_FRAMES]
        levels[first:] = level = max(level * LEVEL_DECAY**size, level_of(around))
    positions, size = np.arange(len(power) // STEP_FRAMES * STEP_POSITIONS), n_steps * STEP_POSITIONS
    starts = (positions // size * size)[:, None]
    mask = np.where((starts - PAST_POSITIONS <= positions) & (positions < starts + size), 0, -1e9)
    first = FIRST_POSITION if rng.random() < 0.3 else int(rng.integers(FIRST_POSITION, LAST_POSITION - 40))
    frames = log_mel(power, levels)
    return features_of(encoder.whisper.run(with_edges(frames), first, mask=mask)[0], frames)


def heard(encoder: Encoder, some: list[tuple[Scene, bool]]) -> NDArray:
    rng = np.random.default_rng(len(some))
    return np.concatenate([features(encoder, scene, is_streamed, rng) for scene, is_streamed in some])


def standards() -> dict[str, tuple[NDArray, NDArray]]:
    """The mean and the deviation of each feature, by which it is stored in a byte."""
    some = scenes(SHARES, STEPS_PER_FILE // 4, np.random.default_rng(0))
    return {
        name: ((x := heard(encoder, some)).mean(axis=0), x.std(axis=0)) for name, encoder in ENCODERS.items()
    }


def examples(name: str) -> Examples:
    shares = LEFT_OUT_SHARES if "left-out" in name else SHARES
    some, by_encoder = scenes(shares, STEPS_PER_FILE, np.random.default_rng(list(name.encode()))), {}
    for encoder, (mean, deviation) in work.kept("standards").items():
        standard = (heard(ENCODERS[encoder], some) - mean) / deviation
        by_encoder[encoder] = np.rint(standard * LEVELS).clip(-127, 127).astype(np.int8)
    return Examples(
        by_encoder,
        np.concatenate([scene.vectors for scene, _ in some]),
        np.concatenate([scene.foreground for scene, _ in some]),
        np.array([len(scene.vectors) for scene, _ in some]),
    )


if __name__ == "__main__":
    work.make_missing(["standards"], lambda _: standards())
    work.make_missing([name for names in FILES.values() for name in names], examples)
