"""One word, or a string of them, from a whole clip."""

import numpy as np

from asr import limits
from asr.acoustic import Model
from asr.audio import Audio
from asr.decoding.hypothesis import Hypothesis
from asr.decoding.judge import Criteria, Verdict, verdict_on
from asr.decoding.keywords import hypotheses_in
from asr.decoding.results import Result, Transcript
from asr.decoding.search.graph import GraphSearch
from asr.features import FRAME_SECONDS, Sound

NOTHING = Result(word=None, best=None, confidence=0.0, start=None, end=None, alternatives=())
USUAL = Criteria()


def judge_clip(model: Model, sound: Sound, criteria: Criteria = USUAL) -> Verdict | None:
    criteria.check(model)
    return verdict_on(model, Hypothesis(sound), criteria)


def recognize(model: Model, sound: Sound, criteria: Criteria = USUAL) -> Result:
    verdict = judge_clip(model, sound, criteria)
    return verdict.result if verdict else NOTHING


def transcribe(graph: GraphSearch, sound: Sound, criteria: Criteria) -> Transcript:
    criteria.check(graph.model)
    hypothesis = graph.hypothesis_in(sound)
    verdict = verdict_on(graph.model, hypothesis, criteria) if hypothesis else None
    if verdict is None:
        return Transcript((), 0.0)
    return verdict.transcript if verdict.is_accepted else Transcript((), verdict.confidence)


def warm_up(model: Model, spots: bool = False) -> None:
    """Load or compile the kernels now, so that the first word is not kept waiting."""
    phase = np.linspace(
        0, 30, round(limits.WORD_STATES * FRAME_SECONDS * model.sample_rate), dtype=np.float32
    )
    sound = Sound.of(Audio(np.pad(np.sin(np.square(phase)), len(phase) // 2), model.sample_rate))
    judge_clip(model, sound)
    if spots:
        list(hypotheses_in(model, sound))
