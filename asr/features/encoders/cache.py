"""Each converted network and its memory, in the user's cache folder. A damaged file counts as missing."""

import io
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import platformdirs

from asr.errors import Error
from asr.features.encoders.whisper import Context
from asr.support.files import write_atomically

logger = logging.getLogger(__name__)


def path_of(name: str) -> Path:
    return platformdirs.user_cache_path("wordhmm", appauthor=False) / f"{name}.npz"


def read(name: str) -> tuple[bytes, Context] | None:
    try:
        with path_of(name).open("rb") as file, np.load(file) as arrays:
            return arrays["graph"].tobytes(), Context(arrays["keys"], arrays["values"])
    except Exception:  # Damage surfaces from zipfile and numpy as errors of every type.
        return None


def keep(name: str, graph: bytes, memory: Context) -> None:
    content = io.BytesIO()
    np.savez(content, graph=np.frombuffer(graph, np.uint8), keys=memory.keys, values=memory.values)
    try:
        write_atomically(path_of(name), content.getvalue())
    except Error as error:
        logger.warning(f"{error}; until that folder can be written, each run prepares {name} again")


@contextmanager
def fetching(name: str) -> Iterator[None]:
    """One process at a time, where the folder can be written."""
    from filelock import FileLock

    with ExitStack() as stack:
        with suppress(OSError):
            path_of(name).parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(path_of(name).with_suffix(".lock")))
        yield
