"""The evidence for a hypothesis, and the one confidence that follows from it."""

from asr.decoding.judge.rescoring import Match, Rescoring
from asr.decoding.judge.verdict import Criteria, Verdict, threshold_of, verdict_on

__all__ = ["Criteria", "Match", "Rescoring", "Verdict", "threshold_of", "verdict_on"]
