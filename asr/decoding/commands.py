"""Commands in a stream. A command is the whole of what was said, so other speech that runs on refutes it."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from asr.acoustic import Model
from asr.audio import peak_db
from asr.decoding.hypothesis import Hypothesis
from asr.decoding.judge import Criteria, Verdict, verdict_on
from asr.decoding.judge.verdict import CUT_SHORT
from asr.decoding.neighbours import Neighbours
from asr.decoding.search.graph import GraphSearch
from asr.decoding.search.phrases import may_go_on
from asr.decoding.search.stream_graph import stream_graph
from asr.decoding.search.streaming import OPTIONS as WAITS
from asr.decoding.search.streaming import Segment, StreamSearch
from asr.decoding.search.utterances import UtteranceSearch
from asr.features import Span
from asr.features.encoders import STEP_FRAMES, frames_of_steps
from asr.features.stream import SpeechStream


@dataclass(frozen=True)
class CommandOptions:
    syllable_steps: int = 8
    """Speech that begins during the wait after a command is followed for so much longer."""
    in_talk: float = -2.0
    """Log odds, since talk is full of stretches that resemble a command."""
    stammer_steps: int = 28
    """The judge also hears so much speech that runs on before a word, since it may be a stammer."""
    after_waking: float = 1.0
    least_peak_db: float = -45
    """From full scale. A fainter sound was hardly meant as a word, so its rejection is no news."""


OPTIONS = CommandOptions()
REMEMBERED_COMMANDS = 100  # More than fit into the time in which talk counts as recent.


class Commands:
    """Taught words, or the sentences of `graph`."""

    def __init__(
        self,
        stream: SpeechStream,
        model: Model,
        graph: GraphSearch | None,
        criteria: Criteria,
        first_step: int = 0,
        is_awake: bool = False,
    ) -> None:
        self._stream, self._model, self._graph, self._criteria = stream, model, graph, criteria
        self._search: StreamSearch | UtteranceSearch
        if graph and (model.is_of_sentences or not model.encoder_states):
            self._search = UtteranceSearch(stream, first_step)
        else:
            language = graph.language if graph else None
            self._search = StreamSearch(stream, stream_graph(model, language), first_step)
        self._first_step, self._is_awake = first_step, is_awake
        self._explained: deque[Span] = deque(maxlen=REMEMBERED_COMMANDS)
        self._held: deque[tuple[Verdict, int]] = deque()  # With its wait, until nothing can run on.
        self._rejected_until = -np.inf

    @property
    def is_idle(self) -> bool:
        return self._search.is_idle and not self._held

    def advance(self) -> Iterator[Verdict]:
        """Those that the stream's latest steps have settled."""
        for segment in self._search.advance(self._wait_after):
            if verdict := self._verdict_on(segment):
                if verdict.is_likely_a_command:
                    self._explained.append(verdict.explained)
                self._held.append((verdict, segment.wait_steps))
        while self._held and (verdict := self._settled(*self._held[0])):
            self._held.popleft()
            if verdict.is_accepted or self._is_news(verdict):
                yield verdict

    def _wait_after(self, segment: Segment) -> int:
        """A segment that was found by its pauses alone must first be read."""
        if segment.reading:
            words = [self._model.words[number] for number in segment.reading.words]
        elif (verdict := self._verdict_on(segment)) and verdict.is_accepted:
            words = [heard.word for heard in verdict.words]
        else:
            is_cut_short = verdict and verdict.reason == CUT_SHORT
            return WAITS.unfinished_steps if is_cut_short else WAITS.may_go_on_steps
        goes_on = may_go_on(words[-1], self._model.words) or (self._graph and self._graph.may_go_on(words))
        return WAITS.may_go_on_steps if goes_on else WAITS.final_steps

    def _verdict_on(self, segment: Segment) -> Verdict | None:
        """None for an echo, and for a stretch deep inside talk, which would be refuted anyway."""
        neighbours = self._neighbours_of(segment.span)
        before = neighbours.before()
        runs_on = neighbours.is_own(before)
        if neighbours.is_echo or (neighbours.is_in_talk and runs_on):
            return None
        if runs_on:
            start, _ = frames_of_steps(neighbours.before(OPTIONS.stammer_steps).steps)
            segment = segment._replace(span=Span(start, segment.span.end_frame))
        elif len(before.steps):  # It is someone else's, which the judge would take for a part of the word.
            start = max(frames_of_steps(before.steps).end_frame, segment.room.start_frame)
            segment = segment._replace(room=Span(start, segment.room.end_frame))
        if (hypothesis := self._hypothesis_of(segment)) is None:
            return None
        log_prior = OPTIONS.after_waking if self._is_awake else OPTIONS.in_talk * neighbours.is_in_talk
        hypothesis = replace(hypothesis, talk=float(neighbours.is_over_talk), log_prior=log_prior)
        return verdict_on(self._model, hypothesis, self._criteria)

    def _neighbours_of(self, span: Span) -> Neighbours:
        return Neighbours(self._stream, span, self._explained, self._first_step)

    def _hypothesis_of(self, segment: Segment) -> Hypothesis | None:
        clip = segment.with_margins()
        sound, first = self._stream.sound(clip), clip.start_frame
        if self._graph is None:
            return Hypothesis(sound, first)
        if segment.reading:
            spans = [Span(start - first, end - first) for start, end in segment.reading.spans]
            return Hypothesis(sound, first, segment.reading._replace(spans=spans), self._graph.reread)
        hypothesis = self._graph.hypothesis_in(sound)
        return hypothesis and replace(hypothesis, first_frame=first)

    def _settled(self, verdict: Verdict, wait_steps: int) -> Verdict | None:
        """None while the speech after it could still run on, or turn out to be another command."""
        neighbours, horizon = self._neighbours_of(verdict.explained), wait_steps + OPTIONS.syllable_steps
        if neighbours.is_own(neighbours.before()):
            return verdict.refuted()
        after = neighbours.after(horizon)
        if not (len(after.steps) and (verdict.is_plausible or verdict.holds_a_command)):
            return verdict
        last_step = verdict.explained.end_frame // STEP_FRAMES + horizon
        if not neighbours.is_own(after):
            return verdict if self._stream.n_steps >= last_step else None
        return verdict.refuted() if self._search.first_step >= last_step or self._search.is_idle else None

    def _is_news(self, rejected: Verdict) -> bool:
        """One utterance is rejected once, however many words the search made of it."""
        is_new = rejected.span.start_frame > self._rejected_until + WAITS.unmatched_steps * STEP_FRAMES
        self._rejected_until = rejected.span.end_frame
        return is_new and peak_db(rejected.hypothesis.sound.audio) > OPTIONS.least_peak_db
