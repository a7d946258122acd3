"""The encoders that there are, and the one that a name or a folder stands for."""

from pathlib import Path

from asr.errors import ModelError, UsageError
from asr.features.encoders.hub import HubFile
from asr.features.encoders.interface import Encoder
from asr.features.encoders.speech_embedding import SpeechEmbedding
from asr.features.encoders.whisper import Whisper
from asr.support.files import FilePath
from asr.support.progress import Progress, quietly

TINY = HubFile(
    repository="openai/whisper-tiny",
    revision="169d4a4341b33bc18d8881c4b69c2e104e1cc0af",
    name="model.safetensors",
    sha256="7ebd0e69e78190ffe1438491fa05cc1f5c1aa3a4c4db3bc1723adbb551ea2395",
    n_bytes=151_061_672,
)
WHISPER = Whisper("whisper-tiny", TINY, layers=(2, 4))  # Whisper base heard no better, at twice the cost.
ENCODERS: dict[str, Encoder] = {encoder.name: encoder for encoder in (WHISPER, SpeechEmbedding())}
DEFAULT = WHISPER.name


def chosen_encoder(name_or_folder: FilePath, progress: Progress = quietly) -> Encoder:
    """Loaded, and in the cache, so that a model made with it needs the folder no more."""
    folder = Path(name_or_folder)
    try:
        if folder.is_dir():
            return _in_folder(folder)
    except OSError as failure:
        raise ModelError(f"cannot be read: {failure.strerror}", failure.filename or folder) from failure
    if str(name_or_folder).lower() not in (WHISPER.name, TINY.repository):
        raise UsageError(
            f"{str(name_or_folder)!r} is no encoder; give {WHISPER.name}, or a folder that holds its "
            f"{TINY.name} or Google's speech_embedding as ONNX"
        )
    WHISPER.load(progress=progress)
    return WHISPER


def _in_folder(folder: Path) -> Encoder:
    if (weights := folder / TINY.name).is_file():
        WHISPER.load(weights)
        return WHISPER
    exports = sorted(folder.glob("*embedding*.onnx")) or sorted(folder.glob("*.onnx"))
    if not exports:
        raise ModelError(f"holds neither Whisper's {TINY.name} nor an .onnx file of speech_embedding", folder)
    ENCODERS[SpeechEmbedding.name].load(exports[0])
    return ENCODERS[SpeechEmbedding.name]
