"""The browser app. It needs the `studio` extra."""

from asr.studio.app import create_app, run

__all__ = ["create_app", "run"]
