"""Counts and lists for messages."""

from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(items: Sequence[object], most: int = 3) -> str:
    listed = ", ".join(map(str, items[:most]))
    return listed if len(items) <= most else f"{listed} and {len(items) - most:,} more"


def nearest(text: str, choices: Iterable[str]) -> str:
    """What a misspelling most likely meant."""
    return max(choices, key=lambda choice: SequenceMatcher(None, text.casefold(), choice.casefold()).ratio())
