"""The converted networks in the user's cache folder. A file there is whole, or counts as missing."""

import io
import logging
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import platformdirs

from asr.errors import Error
from asr.support.files import write_atomically

logger = logging.getLogger(__name__)

Graphs = dict[str, bytes]
"""An encoder's ONNX graphs, by their jobs."""


def path_of(name: str) -> Path:
    return platformdirs.user_cache_path("wordhmm", appauthor=False) / f"{name}.zip"


def read(name: str) -> Graphs | None:
    try:
        with zipfile.ZipFile(path_of(name)) as archive:
            return {job: archive.read(job) for job in archive.namelist()}
    except Exception:  # Damage surfaces from zipfile as errors of every type.
        return None


def keep(name: str, graphs: Graphs) -> None:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for job, graph in graphs.items():
            archive.writestr(job, graph)
    try:
        write_atomically(path_of(name), content.getvalue())
    except Error as error:
        logger.warning(f"{error}; until that folder can be written, each run prepares {name} again")


@contextmanager
def fetching(name: str) -> Iterator[Path]:
    """An empty folder for a download, which one process holds at a time. It goes afterwards."""
    from filelock import FileLock

    scratch = path_of(name).with_suffix(".download")
    with ExitStack() as stack:
        try:
            scratch.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(scratch.with_suffix(".lock")))
            shutil.rmtree(scratch, ignore_errors=True)  # What a killed run left.
            scratch.mkdir()
        except OSError:
            scratch = Path(tempfile.mkdtemp())
        stack.callback(shutil.rmtree, scratch, ignore_errors=True)
        yield scratch
