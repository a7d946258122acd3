"""The words of a string, each cut out and heard as a lone word is."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from asr.acoustic import Model
from asr.decoding.hypothesis import Hypothesis, Reading
from asr.decoding.judge.hearing import Hearing, Match
from asr.decoding.judge.rivals import among_rivals
from asr.decoding.judge.scored_clip import ScoredClip
from asr.features import Span
from asr.support.parallel import pieces


@dataclass(frozen=True)
class StringOptions:
    pause_frames: int = 25
    """So much of the pause on either side goes with a word."""
    words_together: int = 30
    """So many are heard at a time. A longer string is not read again, which bounds the memory."""


OPTIONS = StringOptions()


class Clip(NamedTuple):
    span: Span
    extent: Span | None
    """Of its word, within it. A string of one word is heard exactly as a lone word is."""


class Matched(NamedTuple):
    reading: Reading
    matches: list[Match | None]

    @classmethod
    def of_one(cls, word: int, hearing: Hearing, tags: list[str] | None = None) -> Self:
        return cls(Reading([word], [hearing.extent_in_clip], tags or []), [hearing.match(word)])


def touches_all(said: Span, hypothesis: Hypothesis) -> bool:
    return all(said.overlaps(part) for part in hypothesis.must_touch)


def matched(model: Model, hypothesis: Hypothesis) -> Matched | None:
    """The search chose the words by their MFCCs. Where encoders hear them too, it chooses again."""
    assert hypothesis.reading
    reading, clips = hypothesis.reading, list(clips_of(hypothesis.reading.spans, hypothesis.sound.n_frames))
    is_one_word = len(clips) == 1

    def heard(by: Model, clip: Clip) -> Hearing | None:
        scored = ScoredClip.of(by, hypothesis.sound.part(clip.span))
        return Hearing(scored, clip.extent) if scored else None

    if len(clips) > OPTIONS.words_together or not (model.encoders or is_one_word):
        if not touches_all(Span(reading.spans[0].start_frame, reading.spans[-1].end_frame), hypothesis):
            return None
        matches: list[Match | None] = []
        for some in pieces(list(zip(reading.words, clips, strict=True)), OPTIONS.words_together):
            fewer, words = among_rivals(model, [word for word, _ in some])
            hearings = (heard(fewer, clip) for _, clip in some)
            matches += [h.match(word) if h else None for word, h in zip(words, hearings, strict=True)]
        return Matched(reading, matches)

    found = [heard(model, clip) for clip in clips]
    lone = found[0] if is_one_word else None
    said = lone.extent_in_clip if lone else Span(reading.spans[0].start_frame, reading.spans[-1].end_frame)
    if not touches_all(said, hypothesis):
        return None
    if hypothesis.reread and all(found):
        again = hypothesis.reread(np.array([hearing.log_likelihoods for hearing in found if hearing]))
        reading = reading._replace(words=again.words, tags=again.tags) if again.words else reading
    if lone:
        return Matched.of_one(reading.words[0], lone, reading.tags)
    return Matched(
        reading, [h.match(word) if h else None for word, h in zip(reading.words, found, strict=True)]
    )


def clips_of(spans: list[Span], n_frames: int) -> Iterator[Clip]:
    """Any sound before the first word or after the last goes with it, and so counts against it."""
    for number, (start, end) in enumerate(spans):
        first = max(start - OPTIONS.pause_frames, spans[number - 1].end_frame) if number else 0
        is_last = number == len(spans) - 1
        last = n_frames if is_last else min(end + OPTIONS.pause_frames, spans[number + 1].start_frame)
        yield Clip(Span(first, last), Span(start - first, end - first) if len(spans) > 1 else None)
