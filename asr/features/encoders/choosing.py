"""The encoders that there are, and the one that a name or a folder stands for."""

import logging
from pathlib import Path

from asr.errors import ModelError, UsageError
from asr.features.encoders.encoder import Encoder
from asr.features.encoders.hub import HubFile
from asr.features.encoders.weights import Weights
from asr.support.files import FilePath
from asr.support.progress import Progress, quietly

logger = logging.getLogger(__name__)

FILE = "model.safetensors"
BASE = Weights(
    HubFile("openai/whisper-base", "e37978b90ca9030d5170a5c07aadb050351a65bb", FILE, 290_403_936),
    n_layers=5,
    header=range(28_256),
    tensors=range(208_041_568, 277_796_448),
    sha256="16bdc67ac2798d98275202e411b7408e74c9aa1eb77e607f06fe0f6462c4cb84",
)
TINY = Weights(
    HubFile("openai/whisper-tiny", "169d4a4341b33bc18d8881c4b69c2e104e1cc0af", FILE, 151_061_672),
    n_layers=4,
    header=range(19_112),
    tensors=range(118_228_136, 151_061_672),
    sha256="7487c10d053c7c1ddfd23e59668b64b5b5bc912e7c6ce9c85d4a059f0e443f84",
)
ENCODERS = {
    name: Encoder(name, weights) for name, weights in (("whisper-base", BASE), ("whisper-tiny", TINY))
}
DEFAULT = "whisper-base"


def chosen_encoder(name_or_folder: FilePath, progress: Progress = quietly) -> Encoder:
    """Loaded, and in the cache, so that a model made with it needs the folder no more."""
    folder = Path(name_or_folder)
    try:
        if folder.is_dir():
            return _in_folder(folder, progress)
    except OSError as failure:
        raise ModelError(f"cannot be read: {failure.strerror}", failure.filename or folder) from failure
    encoder = ENCODERS.get(str(name_or_folder).lower().removeprefix("openai/"))
    if encoder is None:
        raise UsageError(
            f"{str(name_or_folder)!r} is no encoder; give {' or '.join(ENCODERS)}, "
            f"or a folder that holds the {FILE} of one of them"
        )
    encoder.load(progress=progress)
    return encoder


def encoder_at_hand() -> Encoder | None:
    """One that needs no download."""
    return next((encoder for encoder in ENCODERS.values() if encoder.load_if_cached()), None)


def _in_folder(folder: Path, progress: Progress) -> Encoder:
    if (file := folder / FILE).is_file():
        by_size = {encoder.weights.file.n_bytes: encoder for encoder in ENCODERS.values()}
        encoder = by_size.get(file.stat().st_size, ENCODERS[DEFAULT])
        encoder.load(file)
        return encoder
    if not any(folder.glob("*.onnx")):
        raise ModelError(f"does not hold Whisper's {FILE}", folder)
    logger.warning(f"{folder}: Google's speech_embedding is no longer used; {DEFAULT} serves in its place")
    return chosen_encoder(DEFAULT, progress)
