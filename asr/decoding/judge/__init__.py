"""The evidence for a hypothesis, and the one confidence that follows from it."""

from asr.decoding.judge.hearing import Hearing, Match
from asr.decoding.judge.verdict import Standard, Verdict, threshold_of, verdict_on

__all__ = ["Hearing", "Match", "Standard", "Verdict", "threshold_of", "verdict_on"]
