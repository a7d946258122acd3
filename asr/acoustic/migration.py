"""The contents of a file of an older format, rewritten as the next format has them."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asr.acoustic.encoder_states import stretched, unit
from asr.acoustic.word_models import N_SILENCES
from asr.errors import ModelError
from asr.features.encoders import DEFAULT
from asr.features.voiceprint import EMBEDDING_SIZE

Header = dict[str, Any]
Arrays = dict[str, Any]

COARSE_OFFSET = 1.0  # About what training now adds to the log odds of a model with a codebook.
SPEECH_EMBEDDING_SHA256 = "70d164290c1d095d1d4ee149bc5e00543250a7316b59f31d056cff7bd3075c1f"
MAPS = Path(__file__).with_name("maps")
"""From the states of each earlier encoder to those of the present ones. `recipe/6_maps.py` fits them."""
SPARE_STATES = {"whisper-tiny": 1, "speech-embedding": 6}  # At either end of a chain, beyond the word.
NEIGHBOURS = {"whisper-tiny": (-2, -1, 0, 1, 2), "speech-embedding": (-7, -5, -3, -1, 0, 1, 3, 5, 7)}


def migrate(header: Header, arrays: Arrays) -> None:
    for version, step in enumerate((_from_version_1, _from_version_2, _from_version_3), 1):
        if header["version"] == version:
            step(header, arrays)
            header["version"] += 1


def _from_version_1(header: Header, arrays: Arrays) -> None:
    """Its threshold belonged to its own confidence. Half was the most that training chose."""
    del arrays["confidence"]
    has_codebook = header["kind"] in ("discrete", "semi-continuous")
    header |= {"usual_score": None, "offset": COARSE_OFFSET * has_codebook}
    if header["kind"] == "continuous":
        header["usual_score"] = _expected_score(arrays["emissions/weights"], arrays["emissions/variances"])
    header["threshold"] = 0.5 if 0.33 <= header["threshold"] <= 0.5 else header["threshold"]


def _expected_score(weights: NDArray, variances: NDArray) -> float:
    """Of a frame that the mixtures gave themselves. It stands in for that of the takes."""
    scores = np.log(weights + 1e-30) - (1 + np.log(2 * np.pi * variances)).sum(axis=-1) / 2
    return float((weights * scores).sum(axis=-1)[N_SILENCES:].mean())


def _from_version_2(header: Header, arrays: Arrays) -> None:
    header["encoders"] = []
    if "pretrained_sha256" in header:
        if header.pop("pretrained_sha256") != SPEECH_EMBEDDING_SHA256:
            raise ModelError("it was trained with pretrained weights that asr does not know; train it again")
        header["encoders"], header["offset"] = ["speech-embedding"], 0.0
        sizes, means, outlines = (
            arrays.pop(f"second_stream/{name}") for name in ("sizes", "means", "decoys")
        )
        del arrays["second_stream/running_sizes"], arrays["second_stream/running_means"]
        decoys = [stretched(outline, int(np.median(sizes))) for outline in outlines]
        arrays["encoders/0/sizes"] = np.array([*sizes, *map(len, decoys)])
        arrays["encoders/0/means"] = np.concatenate([means, *decoys])


def _from_version_3(header: Header, arrays: Arrays) -> None:
    """Its states are mapped into the present space, so no earlier network is needed."""
    for unused in ("judge", "usual_fall"):
        header.pop(unused, None)
    if "voiceprints/owners" in arrays:
        arrays["voiceprints/embeddings"] = np.zeros(
            (arrays["voiceprints/owners"].size, EMBEDDING_SIZE), np.float32
        )
    by_encoder, fidelities = [], []
    for number, name in enumerate(header.pop("encoders")):
        if name not in SPARE_STATES:
            raise ModelError(f"it needs the encoder {name}, which this asr does not know; upgrade asr")
        sizes, means = (arrays.pop(f"encoders/{number}/{part}") for part in ("sizes", "means"))
        if sizes.min() < 1 or sizes.sum() != len(means):
            raise ValueError(f"its states for {name} are wrong")
        with np.load(MAPS / f"{name}.npz") as file:
            weights = {part: file[part].astype(np.float32) for part in file}
        fidelities.append(float(weights["fidelity"]))
        old_chains = np.split(means, sizes.cumsum()[:-1])
        by_encoder.append([mapped(in_context(own, name), weights) for own in old_chains])
    header["encoder"] = {"name": DEFAULT, "fidelity": max(fidelities)} if by_encoder else None
    if by_encoder:
        chains = [
            np.mean([stretched(chain, len(own[0])) for chain in own], axis=0)
            for own in zip(*by_encoder, strict=True)
        ]
        means = np.concatenate(chains)
        means /= np.maximum(np.linalg.norm(means, axis=1, keepdims=True), 1)
        arrays["encoder/sizes"], arrays["encoder/means"] = (
            np.array(list(map(len, chains))),
            means.astype(np.float16),
        )


def mapped(rows: NDArray, weights: Arrays) -> NDArray:
    """Through a perceptron with one hidden layer."""
    return np.maximum(rows @ weights["hidden"], 0) @ weights["output"] + weights["bias"]


def in_context(chain: NDArray, encoder: str) -> NDArray:
    """A row for each state within the word: its direction, those of its neighbours, and a one."""
    spare = min(SPARE_STATES[encoder], (len(chain) - 1) // 2)
    states = np.arange(spare, len(chain) - spare)
    around = unit(chain.astype(np.float32)).take(states[:, None] + NEIGHBOURS[encoder], axis=0, mode="clip")
    return np.column_stack([around.reshape(len(states), -1), np.ones(len(states), np.float32)])
