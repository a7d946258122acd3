"""What bad input raises. Front ends show these as one line, never as a traceback."""

from os import PathLike


class Error(Exception):
    """An input was unusable. The message names the file, if there is one, and the cause."""

    def __init__(self, cause: str, path: str | PathLike[str] | None = None) -> None:
        super().__init__(cause, path)
        self.cause = cause
        self.path = path

    def __str__(self) -> str:
        return self.cause if self.path is None else f"{self.path}: {self.cause}"


class UsageError(Error, ValueError):
    """An argument, or a combination of them, makes no sense."""


class AudioError(Error):
    """A recording cannot be decoded, or a microphone cannot be used."""


class CorpusError(Error):
    """A folder or manifest does not give usable labelled clips."""


class ModelError(Error):
    """A model file cannot be read or written."""


class LanguageError(Error):
    """A grammar, n-gram model or transcript is unusable."""
