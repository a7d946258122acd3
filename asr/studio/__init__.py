"""The browser app. It needs the `studio` extra."""

from asr.studio.app import create_app
from asr.studio.server import run

__all__ = ["create_app", "run"]
