"""Why a word was rejected, in a few words."""

from asr.decoding.confidence import DECOY_ALLOWANCE
from asr.decoding.evidence import Evidence
from asr.decoding.first_confidence import FirstEvidence

UNLIKE, BETWEEN, PARTLY = "too little like any word", "between two words", "only part matched"
DECOY = "like a sound to reject"

UNDECIDED = 0.8  # The best word's probability among the taught ones.
# Cosines: a word or a decoy resembles the clip if it leads the made-up words by this much,
RESEMBLES = 0.15
WEAK_PART = 0.33  # and a part of it fails if it lies this far below the whole.
# By the MFCCs alone, in the units of their evidence.
NEAR_GAP, WEAK_GAP = 0.35, 0.15
MUCH_OUTSIDE, FAR_TOO_FAST = 0.35, 0.5


def doubt_of(evidence: Evidence | FirstEvidence, probability: float) -> str:
    """The weakest point of a match, whether or not it is accepted."""
    if isinstance(evidence, FirstEvidence):
        resembles, partly = evidence.frame_margin > 0, -evidence.nothing_else > MUCH_OUTSIDE
    elif evidence.stream is None:
        resembles = evidence.mfcc.gap < NEAR_GAP
        partly = evidence.mfcc.worst_gap - evidence.mfcc.gap > WEAK_GAP or _length_misfits(evidence)
    else:
        stream = evidence.stream
        over_cohort = stream.similarity - stream.cohort
        if stream.over_decoys < DECOY_ALLOWANCE and over_cohort - stream.over_decoys > RESEMBLES:
            return DECOY
        resembles = over_cohort > RESEMBLES and evidence.mfcc.over_silence > 0
        partly = stream.similarity - stream.worst_states > WEAK_PART or _length_misfits(evidence)
    if not resembles:
        return UNLIKE
    if probability < UNDECIDED:
        return BETWEEN
    return PARTLY if partly else UNLIKE


def _length_misfits(evidence: Evidence) -> bool:
    return evidence.mfcc.sound_outside > MUCH_OUTSIDE or evidence.mfcc.fast > FAR_TOO_FAST
