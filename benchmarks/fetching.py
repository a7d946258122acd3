"""Getting files from where their authors keep them: a git repository at one commit, or an archive."""

import os
import subprocess
import tarfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.request import urlopen

from asr.errors import CorpusError

PATIENCE_SECONDS = 60


class Repository(NamedTuple):
    url: str
    commit: str

    @property
    def name(self) -> str:
        return self.url.rpartition("/")[2]

    def fetch(self, patterns: Sequence[str], folder: Path) -> None:
        """Only that commit, and of it only the files that match: some repositories hold a gigabyte."""
        self._git(folder, "init")
        self._git(folder, "remote", "add", "origin", self.url)
        self._git(folder, "sparse-checkout", "set", "--no-cone", *(f"/{pattern}" for pattern in patterns))
        self._git(folder, "fetch", "--depth=1", "--filter=blob:none", "origin", self.commit)
        self._git(folder, "checkout", "--detach", self.commit)

    def _git(self, folder: Path, *arguments: str) -> None:
        # A repository that has gone would ask for a password, and a hook's GIT_DIR would redirect us.
        environment = {name: value for name, value in os.environ.items() if name != "GIT_DIR"}
        environment["GIT_TERMINAL_PROMPT"] = "0"
        try:
            done = subprocess.run(
                ["git", *arguments], cwd=folder, env=environment, capture_output=True, text=True
            )
        except FileNotFoundError:
            raise CorpusError("fetching it needs git, which is not installed", self.url) from None
        if done.returncode:
            raise CorpusError(f"git {arguments[0]} failed: {' '.join(done.stderr.split())}", self.url)


class Archive(NamedTuple):
    url: str

    @property
    def name(self) -> str:
        return self.url.rpartition("/")[2].removesuffix(".tar.gz")

    def fetch(self, patterns: Sequence[str], folder: Path) -> None:
        try:
            with (
                urlopen(self.url, timeout=PATIENCE_SECONDS) as download,
                tarfile.open(fileobj=download, mode="r|gz") as archive,
            ):
                for member in archive:
                    path = folder / member.name
                    is_inside = path.resolve().is_relative_to(folder.resolve())
                    if member.isfile() and is_inside and any(map(path.match, patterns)):
                        path.parent.mkdir(parents=True, exist_ok=True)
                        path.write_bytes(archive.extractfile(member).read())
        except (OSError, tarfile.TarError) as failure:
            raise CorpusError(f"cannot be fetched: {failure}", self.url) from failure


Source = Repository | Archive
