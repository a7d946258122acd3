"""Teach a computer your own spoken words, from a few recordings, with hidden Markov models."""

from asr.errors import Error

__all__ = ["Error"]
