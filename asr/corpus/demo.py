"""Where the bundled synthetic recordings are."""

from pathlib import Path

from asr.errors import CorpusError

PACKAGE = Path(__file__).resolve().parents[1]


def demo_folder() -> Path:
    """A wheel carries the recordings inside the package; a checkout keeps them beside it."""
    for folder in (PACKAGE / "demo_recordings", PACKAGE.parent / "recordings" / "demo"):
        if folder.is_dir():
            return folder
    raise CorpusError("the demo recordings are missing from this installation; install it again", PACKAGE)
