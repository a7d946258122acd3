"""The part of a maker's safetensors file that holds the encoder's first layers, pinned by its hash."""

import hashlib
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.errors import ModelError
from asr.features.encoders.hub import HubFile, download, in_hub_cache
from asr.support.progress import Progress

PREFIX = "model.encoder."
LENGTH_BYTES = 8  # A safetensors file is the length of its JSON header, that header, and the tensors.


class Weights(NamedTuple):
    file: HubFile
    n_layers: int
    header: range
    tensors: range
    """Of bytes in the file. Those of the layers that we use lie in one run."""
    sha256: str
    """Of the header and then those tensors."""


def downloaded(weights: Weights, progress: Progress) -> dict[str, NDArray]:
    if path := in_hub_cache(weights.file):
        return read_from(path, weights)
    header, tensors = download(weights.file, [weights.header, weights.tensors], progress)
    if not _are_whole(header, tensors, weights):
        raise ModelError("what was downloaded is not its maker's file")
    return _unpacked(header, tensors, weights)


def read_from(path: Path, weights: Weights) -> dict[str, NDArray]:
    with path.open("rb") as file:
        header = file.read(len(weights.header))
        file.seek(weights.tensors.start)
        tensors = file.read(len(weights.tensors))
    if not _are_whole(header, tensors, weights):
        raise ModelError(f"is damaged, or is not the file at {weights.file.url}", path)
    return _unpacked(header, tensors, weights)


def _are_whole(header: bytes, tensors: bytes, weights: Weights) -> bool:
    digest = hashlib.sha256(header)
    digest.update(tensors)
    return digest.hexdigest() == weights.sha256


def _unpacked(header: bytes, tensors: bytes, weights: Weights) -> dict[str, NDArray]:
    """The safetensors library opens only whole files."""
    found = {}
    for name, entry in json.loads(header[LENGTH_BYTES:]).items():
        if name.startswith(PREFIX):
            first, end = (len(header) + offset - weights.tensors.start for offset in entry["data_offsets"])
            if 0 <= first < end <= len(tensors):
                values = np.frombuffer(memoryview(tensors)[first:end], "<f4")
                found[name.removeprefix(PREFIX)] = values.reshape(entry["shape"])
    return found
