"""Remembering the sounds to reject, so that a clip which is nearer to one than to any word is rejected."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from heapq import nlargest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.acoustic import EncoderStates, Model
from asr.acoustic.encoder_states import FILLER, unit
from asr.acoustic.subsets import decoys_of, of_words
from asr.decoding import Criteria, judge_clip
from asr.decoding.judge import evidence, verdict_on
from asr.decoding.keywords import hypotheses_in
from asr.features import Span
from asr.features.encoders import Encoding
from asr.support.parallel import in_parallel
from asr.support.progress import quietly
from asr.support.wording import some
from asr.training.takes import Take, spread_over
from asr.training.templates import Encoded, encode_takes, state_means, with_templates

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class DecoyOptions:
    most_takes: int = 300
    copies: int = 300
    most_copies_each: int = 3
    """With copies, a decoy stands for its kind of sound as well as a word's states do for the word."""
    stretches: int = 2
    """Of a longer take, so many of the stretches that spotting would most suspect are decoys too."""
    least_distance: float = 0.2
    """One less the cosine. A nearer decoy would reject a word's own takes: it is that word, misfiled."""


OPTIONS = DecoyOptions()


class WithDecoys(NamedTuple):
    model: Model
    unknown: list[Take]
    """Without those that turned out to be a taught word."""


def with_decoys(model: Model, unknown: Sequence[Take]) -> WithDecoys:
    """Any decoys that the model has already stay."""
    chosen, mistaken = spread_over([take for take in unknown if take.has_audio], OPTIONS.most_takes), set()
    if (states := model.encoder_states) and chosen:
        encoder, decoys = states.encoder, []
        suspects = in_parallel(lambda take: _suspects(model, take), chosen)
        sounds = [(take, part) for take, parts in zip(chosen, suspects, strict=True) for part in parts]
        n_copies = min(OPTIONS.copies // len(sounds), OPTIONS.most_copies_each)
        parts = [[part] for _, part in sounds]
        encoded = encode_takes(
            parts, encoder, model.sample_rate, model.summary.seed, quietly, (n_copies, n_copies)
        )
        for (take, _), decoy in zip(sounds, encoded, strict=True):
            if take not in mistaken and (word := _word_at_risk(model, states, decoy)):
                logger.warning(
                    f"skipped {take.name}: it is among the sounds to reject, but sounds like {word!r}"
                )
                mistaken.add(take)
            decoys.append((take, decoy))
        if kept := [decoy for take, decoy in decoys if take not in mistaken]:
            model = with_templates(model, encoder, kept)
    summary = replace(model.summary, unknown_takes=model.summary.unknown_takes + len(unknown) - len(mistaken))
    return WithDecoys(replace(model, summary=summary), [take for take in unknown if take not in mistaken])


def without_decoys_like(model: Model, words: Sequence[int]) -> Model:
    """What was once a sound to reject may now be taught as one of these words."""
    if not (states := model.encoder_states):
        return model
    kept, rejected = [], set()
    for decoy in decoys_of(model):
        cosines = FILLER + states.gains(Encoding.of_sure(unit(states.directions[states.states_of(decoy)])))
        cosines[list(words)] /= states.fidelity_of(decoy)  # A migrated decoy is only so like its own sound.
        distances = 1 - cosines[: len(model.words)] + _by_melody(model, decoy)
        if (word := int(distances.argmin())) in words and distances[word] < OPTIONS.least_distance:
            rejected.add(model.words[word])
        else:
            kept.append(decoy)
    if not rejected:
        return model
    logger.warning(f"forgot the sounds to reject that sound like {some(sorted(rejected))}")
    summary = replace(model.summary, unknown_takes=min(model.summary.unknown_takes, len(kept)))
    return of_words(replace(model, summary=summary), range(len(model.words)), kept)


def _by_melody(model: Model, decoy: int) -> NDArray:
    """Infinite for each word whose tones tell it from the decoy."""
    if not (prints := model.voiceprints):
        return np.zeros(len(model.words))
    semitones = prints.melody_distances(prints.melodies[prints.owners == decoy][0])[: len(model.words)]
    return np.where(model.tonality * semitones > evidence.OPTIONS.usual_melody, np.inf, 0)


def _suspects(model: Model, take: Take) -> list[Take]:
    """The take, and any stretches that are only a part of its sound."""
    verdicts = filter(
        None, (verdict_on(model, found, Criteria()) for found in hypotheses_in(model, take.sound))
    )
    spans, whole = (
        [verdict.span for verdict in nlargest(OPTIONS.stretches, verdicts, lambda v: v.log_odds)],
        take.extent,
    )
    parts = [
        take.sound.part(Span(span.start_frame - 4, span.end_frame + 4)).audio
        for span in spans
        if not span.overlaps(whole) or span.n_frames < 0.7 * whole.n_frames
    ]
    return [
        take,
        *(part for audio in parts if not (part := Take.of(audio, take.word, None, take.name)).fault),
    ]


def _word_at_risk(model: Model, states: EncoderStates, decoy: Sequence[Encoded]) -> str | None:
    """A word's states are the mean of its takes, so they tell how near those would come to the decoy."""
    verdict = judge_clip(model, decoy[0].take.sound)
    if verdict is None or (match := verdict.matches[0]) is None or not verdict.is_plausible:
        return None
    directions = unit(state_means([one.vectors for one in decoy]))
    cosine = FILLER + states.gains(Encoding.of_sure(directions))[match.word]
    by_melody = np.exp(model.judge.melody_weight(match.evidence)) * match.evidence["tone"]
    return verdict.text if 1 - cosine + by_melody < OPTIONS.least_distance else None
