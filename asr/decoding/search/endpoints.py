"""Commands said on their own, in a stream that may also hold talk.

The stream is cut into strokes. Of a run of strokes, the longest beginning that the judge accepts is a
command, unless other speech runs on before or after it.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from asr.acoustic import Model
from asr.audio import peak_db
from asr.audio.strokes import Stroke, StrokeFinder
from asr.audio.tones import is_tonal
from asr.decoding.hypothesis import Hypothesis
from asr.decoding.judge import Verdict
from asr.decoding.search.phrases import holds, may_go_on
from asr.decoding.stream import Stream
from asr.features import Span

if TYPE_CHECKING:
    from asr.decoding.search.graph import GraphSearch


@dataclass(frozen=True)
class EndpointOptions:
    """Levels are in decibels from a command's. A stroke lacks the soft edges of its word, so the gap
    between two is some 0.2 s longer than the pause."""

    final_frames: int = 26
    """Quiet that ends a command which nothing longer can follow. As much goes with a clip on each side."""
    inner_frames: int = 63
    """Quiet that ends anything else. Nearer speech is part of the same utterance."""
    slowest: float = 1.9
    """A command lasts at most this many times as long as the longest that was taught."""
    most_tries: int = 4
    sure: float = 0.8
    """So many beginnings of a run are judged, the longest first, or until one has this confidence."""
    surer: float = 2.0
    """A doubtful command that gains these log odds without its first stroke began with other speech."""
    faint_db: float = -13
    """A softer stroke is breath, echo or background. Any other is in a command, or is cut from its clip."""
    neighbour_db: float = -11
    """A louder one is speech that may run on."""
    neighbour_after_talk_db: float = -8
    """This counts instead if there has been talk lately."""
    utterance_frames: int = 200
    """Speech that began less long ago may be of the command's own utterance, and so shows no talk."""
    rival_db: float = -3
    """Over soft talk, only a stroke as loud as this runs on."""
    talk_db: float = -20
    talk_frames: int = 100
    talk_memory_frames: int = 400
    """There is talk if other speech that loud filled so many of the last so many frames."""
    loud_talk_db: float = -4
    loud_talk_frames: int = 40
    loud_talk_memory_frames: int = 1_500
    """By the same measure over a longer time, that talk reaches the command's level. Else it is soft."""
    in_loud_talk: float = -3.0
    in_soft_talk: float = -1.5
    """Log odds. Talk is full of stretches that resemble a command."""
    in_series: float = 2.5
    series_frames: int = 1_000
    """In talk, a command gains these if it comes this soon after another."""
    expected: float = 1.0
    """Those of one that follows a wake word."""
    least_peak_db: float = -45
    """From full scale. A fainter sound was hardly meant as a word, so its rejection is no news."""


OPTIONS = EndpointOptions()
Strokes = Sequence[Stroke]


class EndpointSearch:
    def __init__(
        self,
        stream: Stream,
        model: Model,
        judge: Callable[[Hypothesis], Verdict | None],
        graph: GraphSearch | None = None,
        first_frame: int = 0,
        is_expected: bool = False,
    ) -> None:
        self._stream, self._judge, self._graph, self._labels = stream, judge, graph, model.words
        self._finder, self._first_frame, self._is_expected = (
            StrokeFinder(first_frame),
            first_frame,
            is_expected,
        )
        usual = graph.longest_frames if graph else model.word_models.usual_lengths.max()
        self._longest = min(max(OPTIONS.slowest * usual, 80), 2_000)
        self._waiting: list[Stroke] = []
        self._past: deque[Stroke] = deque(maxlen=8)
        self._other_speech: deque[Stroke] = deque(maxlen=OPTIONS.loud_talk_memory_frames // 10)
        self._verdicts: dict[tuple[int, int], Verdict | None] = {}  # On slices of the waiting strokes.
        self._command = Stroke(-OPTIONS.series_frames, -OPTIONS.series_frames, 0.0)  # The latest.
        self._held: Verdict | None = None  # Its verdict, until it is known that nothing runs on.
        self._rejected_until = 0

    @property
    def is_idle(self) -> bool:
        return not (self._waiting or self._held or self._finder.open_level)

    def advance(self, end_frame: int) -> Iterator[Verdict]:
        """The verdicts that are settled by the frames up to there."""
        levels = self._stream.levels(Span(self._finder.frame + 1, end_frame))
        for loudness, is_clear in zip(levels.loudness.tolist(), levels.is_clear.tolist(), strict=True):
            self._waiting += self._finder.step(loudness, bool(is_clear))
            while self._waiting and (n_strokes := self._finished_run()):
                yield from self._settle(n_strokes)
            if self._held and self._stands(self._held):
                yield from self._release()

    def _stands(self, command: Verdict) -> bool:
        """Whether its soft end too has been followed by a pause, and nothing that came since could run on."""
        has_paused = self._finder.frame >= command.span.end_frame + OPTIONS.final_frames
        return has_paused and not any(self._runs_on(self._command, later) for later in self._strokes_from(0))

    def _finished_run(self) -> int:
        """How many of the waiting strokes may make one command; zero while more could still join them."""
        (first, *later), n_strokes = self._strokes_from(0), 1
        level, end, n_frames = first.level, first.end_frame, first.n_frames
        for count, stroke in enumerate(later, 2):
            if stroke.start_frame - end >= OPTIONS.inner_frames:
                return n_strokes
            if stroke.level > _share(OPTIONS.faint_db) * level:
                n_frames += min(stroke.start_frame - end, 20) + stroke.n_frames  # Pauses are cut short.
                if n_frames > self._longest:
                    return n_strokes
                if count > len(self._waiting):  # It is still sounding.
                    return 0
                n_strokes, level, end = count, max(level, stroke.level), stroke.end_frame
        if (
            first.level <= _share(OPTIONS.faint_db) * level
            or self._finder.frame - end >= OPTIONS.inner_frames
        ):
            return n_strokes
        is_final = self._finder.frame - end >= OPTIONS.final_frames and self._is_final(
            self._verdict_on(n_strokes)
        )
        return n_strokes if is_final else 0

    def _is_final(self, verdict: Verdict | None) -> bool:
        if verdict is None or not verdict.is_accepted or may_go_on(verdict.words[-1].word, self._labels):
            return False
        return not (self._graph and self._graph.may_go_on([heard.word for heard in verdict.words]))

    def _settle(self, n_strokes: int) -> Iterator[Verdict]:
        """Take the longest command that begins the run, or else give up its first stroke."""
        first, tried = self._waiting[0], self._beginnings(n_strokes)

        def merit(count: int) -> tuple[bool, bool, float]:
            verdict = tried[count]
            is_part = any(holds(other.text, verdict.text) and other.is_plausible for other in tried.values())
            return not is_part, verdict.is_accepted, verdict.log_odds

        count = max(tried, default=0, key=merit)
        if count and tried[count].is_plausible and not self._begins_later(tried[count], count):
            yield from self._take(tried[count], count)
            return
        self._spend(1)
        self._other_speech.append(first)
        if self._held and self._runs_on(self._command, first) and not self._is_chime(first):
            self._held = self._held.refuted()
            yield from self._release()
        elif count and not tried[count].is_plausible:
            yield from self._news_of(tried[count])

    def _beginnings(self, n_strokes: int) -> dict[int, Verdict]:
        """By their number of strokes. There are none if the run begins with a faint one."""
        strokes, tried = self._waiting[:n_strokes], {}
        if strokes[0].level > _share(OPTIONS.faint_db) * Stroke.joined(strokes).level:
            for count in range(n_strokes, 0, -1):
                if verdict := self._verdict_on(count):
                    tried[count] = verdict
                    if verdict.confidence > OPTIONS.sure or len(tried) == OPTIONS.most_tries:
                        break
        return tried

    def _begins_later(self, verdict: Verdict, n_strokes: int) -> bool:
        if n_strokes == 1 or verdict.confidence > OPTIONS.sure:
            return False
        later = self._verdict_on(n_strokes, first=1)
        return bool(
            later and later.text == verdict.text and later.log_odds > verdict.log_odds + OPTIONS.surer
        )

    def _take(self, verdict: Verdict, n_strokes: int) -> Iterator[Verdict]:
        run = Stroke.joined(self._waiting[:n_strokes])
        self._spend(
            max(n_strokes, sum(stroke.end_frame <= verdict.span.end_frame for stroke in self._waiting))
        )
        yield from self._release()
        if verdict.is_accepted and any(
            self._runs_on(run, s) and not self._is_chime(s) for s in self._other_speech
        ):
            verdict = verdict.refuted()
        if verdict.is_accepted:
            self._command, self._held = run, verdict
        else:
            yield from self._news_of(verdict)

    def _release(self) -> Iterator[Verdict]:
        if self._held:
            verdict, self._held = self._held, None
            yield verdict

    def _news_of(self, rejected: Verdict) -> Iterator[Verdict]:
        """One utterance is rejected once, though each of its later strokes is tried again."""
        is_new = rejected.span.start_frame >= self._rejected_until
        self._rejected_until = max(self._rejected_until, rejected.span.end_frame)
        if is_new and peak_db(rejected.hypothesis.sound.audio) > OPTIONS.least_peak_db:
            yield rejected

    def _spend(self, n_strokes: int) -> None:
        self._past += self._waiting[:n_strokes]
        del self._waiting[:n_strokes]
        self._verdicts.clear()

    def _verdict_on(self, end: int, first: int = 0) -> Verdict | None:
        if (first, end) not in self._verdicts:
            earlier, later = [*self._past, *self._waiting[:first]], self._strokes_from(end)
            hypothesis = self._hypothesis(earlier, self._waiting[first:end], later)
            self._verdicts[first, end] = self._judge(hypothesis) if hypothesis else None
        return self._verdicts[first, end]

    def _hypothesis(self, earlier: Strokes, strokes: Strokes, later: Strokes) -> Hypothesis | None:
        """None for what is not worth hearing: a breath, or a stretch deep inside talk."""
        run, faint = Stroke.joined(strokes), _share(OPTIONS.faint_db)
        is_breath = (
            run.level < faint * self._command.level and run.gap_to(self._command) < OPTIONS.inner_frames
        )
        if is_breath or min(strokes[0].level, strokes[-1].level) <= faint * run.level:
            return None
        if self._talk_around(run) == "loud" and any(
            self._runs_on(run, other) for other in (*self._other_speech, *later)
        ):
            return None
        clip = self._clip_around(earlier, run, later)
        first = clip.start_frame
        sound, log_prior = self._stream.sound(clip), self._log_prior(run)
        ends = tuple(Span(s.start_frame - first, s.end_frame - first) for s in (strokes[0], strokes[-1]))
        hypothesis = self._graph.hypothesis_in(sound) if self._graph else Hypothesis(sound)
        return hypothesis and replace(hypothesis, first_frame=first, must_touch=ends, log_prior=log_prior)

    def _log_prior(self, run: Stroke) -> float:
        if self._is_expected:
            return OPTIONS.expected
        if (talk := self._talk_around(run)) is None:
            return 0.0
        is_in_series = run.gap_to(self._command) < OPTIONS.series_frames
        return (
            OPTIONS.in_loud_talk if talk == "loud" else OPTIONS.in_soft_talk
        ) + OPTIONS.in_series * is_in_series

    def _clip_around(self, earlier: Strokes, run: Stroke, later: Strokes) -> Span:
        """With a pause on either side, but only part of the way to a neighbour."""
        loud, start, end = _share(OPTIONS.faint_db) * run.level, run.start_frame, run.end_frame
        before = [(start + stroke.end_frame) // 2 for stroke in earlier if stroke.level > loud]
        after = [(end + 2 * stroke.start_frame) // 3 for stroke in later if stroke.level > loud]
        first = max(start - OPTIONS.final_frames, self._first_frame, *before)
        return Span(min(first, start), max(min(end + OPTIONS.final_frames, self._finder.frame, *after), end))

    def _runs_on(self, command: Stroke, other: Stroke) -> bool:
        if command.gap_to(other) >= OPTIONS.inner_frames:
            return False
        return other.level > _share(self._run_on_db(command)) * command.level

    def _run_on_db(self, command: Stroke) -> float:
        """The more talk there is, the louder a neighbour must be to count as the speaker's own."""
        if self._talk_around(command) == "soft":
            return OPTIONS.rival_db
        is_after_talk = any(
            OPTIONS.utterance_frames < command.start_frame - s.start_frame < OPTIONS.loud_talk_memory_frames
            for s in self._other_speech
            if s.level > _share(OPTIONS.talk_db) * command.level
        )
        return OPTIONS.neighbour_after_talk_db if is_after_talk else OPTIONS.neighbour_db

    def _talk_around(self, command: Stroke) -> Literal["loud", "soft"] | None:
        def n_frames(least_db: float, memory_frames: int) -> int:
            least, since = _share(least_db) * command.level, command.start_frame - memory_frames
            return sum(s.n_frames for s in self._other_speech if s.end_frame > since and s.level > least)

        if n_frames(OPTIONS.talk_db, OPTIONS.talk_memory_frames) < OPTIONS.talk_frames:
            return None
        is_loud = n_frames(OPTIONS.loud_talk_db, OPTIONS.loud_talk_memory_frames) >= OPTIONS.loud_talk_frames
        return "loud" if is_loud else "soft"

    def _is_chime(self, stroke: Stroke) -> bool:
        return is_tonal(self._stream.audio(Span(stroke.start_frame, stroke.end_frame)))

    def _strokes_from(self, first: int) -> list[Stroke]:
        """Those that wait, and the one that is still sounding."""
        return self._waiting[first:] + self._finder.open_strokes()


def _share(decibels: float) -> float:
    return 10 ** (decibels / 10)
