"""The first pass over a stream: Viterbi along words, filler and pauses, on the unsettled steps.

It says where a sentence lies, and when that is over. As in Kaldi's endpoint rules, the wait is short where
nothing can follow, and longest inside a sentence.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.decoding.hypothesis import Reading
from asr.decoding.search.stream_graph import FIRST_STATE, PAUSE, Found, StreamGraph
from asr.features import Span
from asr.features.encoders import STEP_FRAMES, Encoding, frames_of_steps
from asr.features.series import stretches_of
from asr.features.stream import SpeechStream
from asr.language import UNFINISHED


@dataclass(frozen=True)
class StreamingOptions:
    """Steps are of 40 ms, and costs are gains."""

    pause_steps: int = 4
    """A gap so long is a pause. It counts as one step, however long it lasts."""
    pause_in_a_word: float = 0.1
    speech_in_a_pause: float = 0.2
    final_steps: int = 7
    may_go_on_steps: int = 21
    unfinished_steps: int = 36
    """The wait after a sentence that nothing can follow, after one that may go on, and inside one."""
    unmatched_steps: int = 12
    """The pause around speech that fits no sentence, if it is to be judged at all."""
    longest_steps: int = 500
    margin_steps: int = 6
    """The judge hears so much around a sentence, to tell the background from the speaker."""


OPTIONS = StreamingOptions()
IMPOSSIBLE = 100.0  # The cost of a pause in a word that outlasts the wait for it to go on.


class Segment(NamedTuple):
    """Frames count from the start of the stream."""

    span: Span
    reading: Reading | None
    """None for a lone utterance that the search left to the filler."""
    room: Span
    """The span, widened as far as the sentences before and after it."""
    wait_steps: int = OPTIONS.final_steps

    def with_margins(self, is_cut_before: bool = False, is_cut_after: bool = False) -> Span:
        before, after = (
            STEP_FRAMES * (1 if is_cut else OPTIONS.margin_steps) for is_cut in (is_cut_before, is_cut_after)
        )
        (start, end), room = self.span, self.room
        return Span(max(start - before, room.start_frame), min(end + after, room.end_frame))


WaitAfter = Callable[[Segment], int]
"""The steps that must pass. A search does not keep it, or it and its owner would outlive their use."""


class StreamSearch:
    def __init__(self, stream: SpeechStream, graph: StreamGraph, first_step: int) -> None:
        self.first_step = first_step
        """All before it is settled."""
        self._stream, self._graph = stream, graph
        self._earliest_frame, self._last_speech = first_step * STEP_FRAMES, -OPTIONS.unmatched_steps
        self._gains = np.zeros((0, graph.scorer.sizes.sum()), np.float32)  # Of the steps from the first.
        self._last_search: dict[tuple, tuple[list[Found], NDArray]] = {}
        self._word_steps = 2 * int(graph.scorer.sizes.max()) + OPTIONS.may_go_on_steps

    @property
    def is_idle(self) -> bool:
        return not self._stream.has_sound_from(self.first_step)

    def advance(self, wait_after: WaitAfter) -> Iterator[Segment]:
        """What the stream's latest steps have settled."""
        while not self.is_idle:
            steps = self._stream.steps_from(self.first_step)
            if len(steps.steps) > len(self._gains):
                new = self._graph.scorer.gains(self._stream, steps.part(slice(len(self._gains), None)))
                self._gains = np.concatenate([self._gains, new])
            segment, settled = self._first_segment(steps, wait_after)
            self._settle(steps, settled)
            if segment is None:
                return
            yield segment

    def _first_segment(self, steps: Encoding, wait_after: WaitAfter) -> tuple[Segment | None, int]:
        """If it is over; and the step up to which nothing else can be."""
        now, speech = self._stream.n_steps, steps.speech().steps
        silence = now - 1 - speech[-1]
        is_over = silence >= OPTIONS.unfinished_steps or now - speech[0] > OPTIONS.longest_steps
        found, row_steps = self._sentences(steps, silence, is_over)
        if not found:
            if silence < OPTIONS.unmatched_steps:
                return None, now - self._word_steps
            return self._unmatched(stretches_of(speech, OPTIONS.unmatched_steps)[-1]), now
        if found[0].is_finished:
            segment = self._segment(found, row_steps)
            end = segment.span.end_frame // STEP_FRAMES
            wait = OPTIONS.unfinished_steps if UNFINISHED in found[0].reading.tags else wait_after(segment)
            if now - end >= wait:
                self._earliest_frame = segment.span.end_frame
                return segment._replace(wait_steps=wait), end
        return None, min(now - self._word_steps, row_steps[found[0].first_row])

    def _sentences(self, steps: Encoding, silence: int, is_over: bool) -> tuple[list[Found], NDArray]:
        """On the best path, with each row's step. While a pause only grows, the last search still holds."""
        is_long = silence >= OPTIONS.pause_steps, silence >= OPTIONS.may_go_on_steps
        if (key := (steps.steps[0], steps.steps[-1], is_long, is_over)) not in self._last_search:
            scores, row_steps = self._scores(steps, silence)
            found = self._graph.sentences_in(scores, is_over)
            worded = [one for one in found if one.reading.words or not one.is_finished]
            self._last_search = {key: (worded, row_steps)}
        return self._last_search[key]

    def _scores(self, steps: Encoding, silence: int) -> tuple[NDArray, NDArray]:
        """A row for each step of speech and for each pause, and each row's step, which is -1 for a pause."""
        speech, is_speech = steps.speech(), steps.is_speech()
        scores = np.pad(self._gains[is_speech], ((0, 0), (FIRST_STATE, 0)))
        scores[:, PAUSE] = -OPTIONS.speech_in_a_pause
        gaps = np.diff(np.append(speech.steps, speech.steps[-1] + 1 + silence), prepend=-np.inf)
        places = np.flatnonzero(gaps > OPTIONS.pause_steps)
        costs = np.where(gaps[places] > OPTIONS.may_go_on_steps, IMPOSSIBLE, OPTIONS.pause_in_a_word)
        pauses = -costs[:, None] * (np.arange(scores.shape[1]) >= FIRST_STATE)
        rows = np.insert(scores * speech.weights[:, None], places, pauses, axis=0)
        return rows, np.insert(speech.steps, places, -1)

    def _segment(self, found: Sequence[Found], row_steps: NDArray) -> Segment:
        (reading, first_row, _), *later = found
        rows = [row_steps[first_row + start : first_row + end] for start, end in reading.spans]
        spans = [
            frames_of_steps(own[own >= 0] if own.max() >= 0 else row_steps.max(keepdims=True)) for own in rows
        ]
        after = row_steps[later[0].first_row :] if later else row_steps[:0]
        end = int(after[after >= 0].min(initial=self._stream.n_steps)) * STEP_FRAMES
        span, room = Span(spans[0].start_frame, spans[-1].end_frame), Span(self._earliest_frame, end)
        return Segment(span, reading._replace(spans=spans), room)

    def _unmatched(self, steps: NDArray) -> Segment | None:
        is_alone = steps[0] - self._last_speech > OPTIONS.unmatched_steps
        if not (is_alone and self._stream.stands_out(steps)):
            return None
        room = Span(self._earliest_frame, self._stream.n_steps * STEP_FRAMES)
        return Segment(frames_of_steps(steps), None, room)

    def _settle(self, steps: Encoding, end_step: int) -> None:
        is_settled = steps.steps < end_step
        self._last_speech = int(steps.steps[is_settled & steps.is_speech()].max(initial=self._last_speech))
        self.first_step, self._gains = max(self.first_step, int(end_step)), self._gains[~is_settled]
