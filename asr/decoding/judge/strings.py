"""The words of a string, each cut out and heard as a lone word is."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from asr.acoustic import Model
from asr.acoustic.rivals import among_rivals
from asr.decoding.hypothesis import Hypothesis, Reading
from asr.decoding.judge.rescoring import Match, Rescoring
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
    def of_one(cls, word: int, rescoring: Rescoring, tags: list[str] | None = None) -> Self:
        match = rescoring.match(word)
        return cls(Reading([word], [match.span if match else rescoring.extent_in_clip], tags or []), [match])


def matched(model: Model, hypothesis: Hypothesis) -> Matched | None:
    """The search chose the words by their MFCCs. Where an encoder hears them too, it chooses again."""
    assert hypothesis.reading
    reading, clips = hypothesis.reading, list(clips_of(hypothesis.reading.spans, hypothesis.sound.n_frames))
    is_one_word = len(clips) == 1

    def heard(by: Model, clip: Clip) -> Rescoring | None:
        return Rescoring.of(by, hypothesis.sound.part(clip.span), clip.extent)

    if len(clips) > OPTIONS.words_together or not (model.encoder_states or is_one_word):
        matches: list[Match | None] = []
        for some in pieces(list(zip(reading.words, clips, strict=True)), OPTIONS.words_together):
            fewer, words = among_rivals(model, [word for word, _ in some])
            rescorings = (heard(fewer, clip) for _, clip in some)
            matches += [h.match(word) if h else None for word, h in zip(words, rescorings, strict=True)]
        return Matched(reading, matches)

    found = [heard(model, clip) for clip in clips]
    lone = found[0] if is_one_word else None
    if hypothesis.reread and all(found):
        again = hypothesis.reread(np.array([rescoring.log_likelihoods for rescoring in found if rescoring]))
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
