"""Doing something when a word is heard."""

from asr.actions.programs import Launcher, Program

__all__ = ["Launcher", "Program"]
