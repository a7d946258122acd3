"""Helpers that know nothing of speech: compiling, threads and workers, progress, files and text.

Import from the modules, so that a caller which needs no numba loads none.
"""

__all__ = [
    "extras",
    "files",
    "forking",
    "jit",
    "parallel",
    "privacy",
    "progress",
    "recent",
    "text",
    "watching",
    "wording",
]
