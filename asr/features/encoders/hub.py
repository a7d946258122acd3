"""Fetching one pinned file from the Hugging Face Hub. This is the only code that uses the internet."""

import io
import logging
from pathlib import Path
from typing import Any, NamedTuple

from asr.errors import ModelError
from asr.support.progress import Progress

logger = logging.getLogger(__name__)


class HubFile(NamedTuple):
    repository: str
    revision: str
    name: str
    sha256: str
    n_bytes: int

    @property
    def url(self) -> str:
        return f"https://huggingface.co/{self.repository}/resolve/{self.revision}/{self.name}"


def download(file: HubFile, folder: Path, progress: Progress) -> Path:
    """Into `folder`, unless the Hub's own cache already has it."""
    from huggingface_hub import constants, hf_hub_download, try_to_load_from_cache
    from tqdm import tqdm

    constants.HF_HUB_DISABLE_TELEMETRY = True  # The program may have imported it earlier.
    if isinstance(cached := try_to_load_from_cache(file.repository, file.name, revision=file.revision), str):
        return Path(cached)

    class Bar(tqdm):
        def __init__(self, *, initial: int = 0, **_: Any) -> None:
            # Some releases of the client pass options that tqdm refuses.
            super().__init__(total=file.n_bytes, initial=initial, file=io.StringIO(), disable=False)

        def display(self, *_: Any, **__: Any) -> None:
            progress(f"Downloading {file.repository}", min(self.n / file.n_bytes, 1))

    logger.info(f"Downloading {file.repository} from huggingface.co, once: {file.n_bytes / 1e6:.0f} MB")
    try:
        return Path(
            hf_hub_download(
                file.repository,
                file.name,
                revision=file.revision,
                local_dir=folder,
                token=False,
                tqdm_class=Bar,
            )
        )
    except Exception as failure:  # Each release of the client raises its HTTP library's own errors.
        cause = getattr(failure, "strerror", None) or "huggingface.co cannot be reached, or broke off"
        raise ModelError(f"it could not be downloaded ({cause})") from failure
