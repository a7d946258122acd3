"""A model and sound to words: a search proposes hypotheses, and the judge gives each a verdict.

`recognition` does that for a whole clip, and `listener` for a stream.
"""

from asr.decoding.judge import Criteria, Match, Verdict, threshold_of
from asr.decoding.listener import Event, Listener, ListenFor, WakeWord
from asr.decoding.recognition import judge_clip, recognize, transcribe, warm_up
from asr.decoding.results import Alternative, Heard, Result, Transcript
from asr.decoding.search.weights import Search

__all__ = [
    "Alternative",
    "Criteria",
    "Event",
    "Heard",
    "ListenFor",
    "Listener",
    "Match",
    "Result",
    "Search",
    "Transcript",
    "Verdict",
    "WakeWord",
    "judge_clip",
    "recognize",
    "threshold_of",
    "transcribe",
    "warm_up",
]
