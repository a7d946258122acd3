"""A model and sound to words: a search proposes hypotheses, and the judge gives each a verdict.

`recognition` does that for a whole clip, and `listener` for a stream. Strings of words need the grammar
machinery, so callers import `search.graph` only when they use it.
"""

from asr.decoding.judge import Match, Standard, Verdict, threshold_of
from asr.decoding.listener import Event, Listener, ListenFor, WakeWord
from asr.decoding.recognition import judge_clip, recognize, warm_up
from asr.decoding.results import Alternative, Heard, Result, Transcript
from asr.decoding.scores import state_scores
from asr.decoding.search.weights import Search

__all__ = [
    "Alternative",
    "Event",
    "Heard",
    "ListenFor",
    "Listener",
    "Match",
    "Result",
    "Search",
    "Standard",
    "Transcript",
    "Verdict",
    "WakeWord",
    "judge_clip",
    "recognize",
    "state_scores",
    "threshold_of",
    "warm_up",
]
