"""One word from a whole clip."""

import numpy as np

from asr import limits
from asr.acoustic import Model
from asr.audio import Audio
from asr.decoding.hypothesis import Hypothesis
from asr.decoding.judge import Standard, Verdict, verdict_on
from asr.decoding.results import Result
from asr.decoding.search.keywords import hypotheses_in
from asr.features import FRAME_SECONDS, Sound

NOTHING = Result(word=None, best=None, confidence=0.0, start=None, end=None, alternatives=())
USUAL = Standard()


def judge_clip(model: Model, sound: Sound, standard: Standard = USUAL) -> Verdict | None:
    standard.check(model)
    return verdict_on(model, Hypothesis(sound), standard)


def recognize(model: Model, sound: Sound, standard: Standard = USUAL) -> Result:
    verdict = judge_clip(model, sound, standard)
    return verdict.result if verdict else NOTHING


def warm_up(model: Model, spots: bool = False) -> None:
    """Load or compile the kernels now, so that the first word is not kept waiting."""
    phase = np.linspace(
        0, 30, round(limits.WORD_STATES * FRAME_SECONDS * model.sample_rate), dtype=np.float32
    )
    sound = Sound.of(Audio(np.pad(np.sin(np.square(phase)), len(phase) // 2), model.sample_rate))
    judge_clip(model, sound)
    if spots:
        list(hypotheses_in(model, sound, words=[0]))
