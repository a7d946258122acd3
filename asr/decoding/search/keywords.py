"""Taught words wherever they fall: each word's states against a filler, along sound that has no endpoints.

Each of a word's states is scored exactly once, however long it lasts, or a path would linger in any noise
that suits one of them. The word's gain is the mean of those scores, and each peak of it is a hypothesis.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.acoustic import Model, side_by_side
from asr.audio import Audio
from asr.decoding.hypothesis import Hypothesis, Place
from asr.decoding.judge import Verdict
from asr.decoding.search.phrases import holds
from asr.decoding.search.tracks import BLOCK_FRAMES, track_for
from asr.decoding.stream import Stream
from asr.features import FRAME_SECONDS, Sound, Span
from asr.features.series import running_mean
from asr.hmm.graph import log
from asr.hmm.spotting import RunningViterbi


@dataclass(frozen=True)
class KeywordOptions:
    off_pace: float = 0.06
    """The gain that is lost when two states share a step, or a step passes between two."""
    length_exponent: float = 0.4
    """Chance gives a short word higher gains, so it needs more by this power of its length."""
    pause_frames: int = 8
    longest_pause_frames: int = 44
    """The search passes over the rest of a pause, and starts afresh after a long one."""
    peak_frames: int = 8
    """A peak stands once so many frames have brought no higher one."""
    most_peaks: int = 2
    """Of those that stand together, so many are judged."""
    shared_frames: int = 12
    """Words that overlap by more are the same utterance."""
    held_level: float = 0.25
    longest_held_frames: int = 300
    """A sound is being held while its power stays above this share of its mean."""
    quiet: float = 0.2
    """With less sound beside it, as `Place` measures that, a word stands alone."""
    adjoining: float = 0.65
    fade_frames: int = 4
    """With more, which is 7 dB below the word, that side is silenced and the word fades over so long."""
    margin_frames: int = 12
    """Around a peak, for the judge. More would take in the neighbouring words."""


OPTIONS = KeywordOptions()


class Peak(NamedTuple):
    word: int
    span: Span
    gain: float
    """As a multiple of the least that is worth judging."""


class KeywordScanner:
    """The peaks of `words`, a block of frames at a time."""

    def __init__(self, stream: Stream, model: Model, words: Sequence[int]) -> None:
        self._stream, self._words, self._track = stream, list(words), track_for(model, words)
        sizes = np.array(self._track.sizes)
        graph, first_states = side_by_side([_keyword_graph(size) for size in sizes.tolist()])
        self._search = RunningViterbi(replace(graph, emits=np.arange(graph.n_states)), first_states)
        self._columns = np.hstack(
            [first + _columns_of(size) for first, size in zip(sizes.cumsum() - sizes, sizes, strict=True)]
        )
        seconds = sizes * self._track.step_frames / 100
        self._units = sizes * self._track.least_gain / seconds**OPTIONS.length_exponent
        self._rising: dict[int, Peak] = {}
        self._standing: dict[int, Peak] = {}
        self._last_sound = -OPTIONS.longest_pause_frames
        self._frame = 0

    @property
    def is_idle(self) -> bool:
        return (
            not self._rising
            and self._frame - self._track.lags.start_frames - self._last_sound > OPTIONS.longest_pause_frames
        )

    @property
    def next_frame(self) -> int:
        """Until the stream reaches it, there is no block to scan."""
        return self._frame + BLOCK_FRAMES

    def scan(self) -> list[Peak]:
        """The next block's, the highest first."""
        block, step, lags = Span(self._frame, self.next_frame), self._track.step_frames, self._track.lags
        is_sound = self._stream.levels(block).loudness > 0
        if self.is_idle and not is_sound.any():
            self._search.restart()
        else:
            ends = np.arange(block.start_frame, block.end_frame, step) + step
            is_kept = np.array([self._is_near_sound(end - lags.start_frames, step) for end in ends.tolist()])
            self._note_peaks(self._track.gains(self._stream.audio(block))[is_kept], ends[is_kept])
        self._frame = block.end_frame
        self._last_sound = max(
            [self._last_sound, *(block.start_frame + np.flatnonzero(is_sound)[-1:]).tolist()]
        )
        settled = self._frame - lags.end_frames - OPTIONS.peak_frames
        standing = [peak for peak in self._rising.values() if peak.span.end_frame <= settled]
        for peak in standing:
            self._standing[peak.word] = self._rising.pop(peak.word)
        return sorted(standing, key=lambda peak: -peak.gain)[: OPTIONS.most_peaks]

    def may_end_later(self, word: int, start_frame: int) -> bool:
        """Whether a path through `word` that began by then has gained enough to be worth waiting for."""
        if (peak := self._rising.get(word)) and peak.span.start_frame <= start_frame:
            return True
        part, latest = self._words.index(word), start_frame + self._track.lags.start_frames
        return not self.is_idle and self._search.best_unfinished(part, latest) > self._units[part] / 3

    def _is_near_sound(self, frame: int, step: int) -> bool:
        return bool(self._stream.levels(Span(frame - OPTIONS.pause_frames, frame + 2 * step)).loudness.any())

    def _note_peaks(self, gains: NDArray, ends: NDArray) -> None:
        if not len(ends):
            return
        # A keyword's graph reads the sum of up to two of the track's columns.
        totals, starts = self._search.push(
            np.where(self._columns >= 0, gains[:, self._columns.clip(0)], 0).sum(axis=1), ends
        )
        best, rows, lags = totals.max(axis=0) / self._units, totals.argmax(axis=0), self._track.lags
        for part in np.flatnonzero(best > 1).tolist():
            start, end = (
                int(starts[rows[part], part]) - lags.start_frames,
                int(ends[rows[part]]) - lags.end_frames,
            )
            peak = Peak(self._words[part], Span(max(start, 0), max(end, 1)), float(best[part]))
            last = self._rising.get(peak.word) or self._standing.get(peak.word)
            if (
                last is None
                or peak.gain > last.gain
                or not (peak.word in self._rising or _shared(last.span, peak.span))
            ):
                self._rising[peak.word] = peak

    def hypothesis_at(self, peak: Peak) -> Hypothesis:
        (start, end), margin = peak.span, OPTIONS.margin_frames
        level = running_mean(self._stream.levels(peak.span).power, 20).max() + 1e-30

        def level_of(first: int, last: int) -> float:
            power = self._stream.levels(Span(first, last)).power.sum() / (last - first)
            return float(np.clip(1 + np.log10(power / level + 1e-9) / 2, 0, 1))

        cut_before = level_of(start - 8, start - 2) > OPTIONS.adjoining
        before, after = level_of(start - 30, start - 4), level_of(end + 2, end + 8)
        cut_after, first = after > OPTIONS.adjoining, max(start - margin, 0)
        sound, extent = (
            self._stream.sound(Span(first, min(end + margin, self._frame))),
            Span(start - first, end - first),
        )
        if cut_before or cut_after:
            sound = _cut_out(sound, extent, cut_before, cut_after)
        place, is_alone = (
            Place(peak.gain, before, after, cut_before + cut_after),
            max(before, after) < OPTIONS.quiet,
        )
        return Hypothesis(sound, first, extent=None if is_alone else extent, place=place)


def _cut_out(sound: Sound, word: Span, at_start: bool, at_end: bool) -> Sound:
    """The takes had silence around them. Speech in its place would change how all of the word is heard."""
    audio, fade = sound.audio, OPTIONS.fade_frames
    frames = np.arange(len(audio.samples), dtype=np.float32) / (FRAME_SECONDS * audio.sample_rate)
    rising = (frames - word.start_frame) / fade if at_start else 1
    falling = (word.end_frame - frames) / fade if at_end else 1
    return Sound.of(Audio(audio.samples * np.minimum(rising, falling).clip(0, 1), audio.sample_rate))


def _keyword_graph(size: int) -> hmm.Graph:
    """For each of the word's states: it alone, it and the next on one step, and a wait before the next."""
    first, second = _columns_of(size)
    following = np.concatenate([np.maximum(first, second)[: 2 * size - 1] + 1, np.arange(1, size)])
    is_wait, cost = first < 0, OPTIONS.off_pace * (np.arange(len(first)) >= size)
    waits = ~is_wait[:, None] & is_wait & (following[:, None] == following)
    source, target = np.nonzero((following[:, None] == first) | waits)
    return hmm.Graph(
        source, target, -cost[target], log(first == 0) - cost, log(following == size), np.arange(len(first))
    )


def _columns_of(size: int) -> NDArray:
    """The two of a word's states that each state of its graph scores. A negative number stands for none."""
    states, none = np.arange(size), np.full(size, np.iinfo(np.int32).min)
    return np.array([[*states, *states[:-1], *none[1:]], [*none, *states[1:], *none[1:]]])


def hypotheses_in(model: Model, sound: Sound, words: Sequence[int] = ()) -> Iterator[tuple[Peak, Hypothesis]]:
    """What spotting `words`, or all, in a whole clip would hand to the judge."""
    stream = Stream(sound.audio.sample_rate)
    scanner, samples = KeywordScanner(stream, model, words or range(len(model.words))), sound.audio.samples
    for first in range(0, len(samples) + stream.sample_rate, stream.sample_rate):
        piece = samples[first : first + stream.sample_rate]
        stream.append(np.pad(piece, (0, stream.sample_rate - len(piece))))
        stream.measure()
        while scanner.next_frame <= stream.n_frames:
            yield from ((peak, scanner.hypothesis_at(peak)) for peak in scanner.scan())


class KeywordSearch:
    """Holds each word while a longer phrase that contains it is alive, and lets the longer win."""

    def __init__(
        self,
        stream: Stream,
        model: Model,
        judge: Callable[[Hypothesis], Verdict | None],
        wanted: Sequence[int],
    ) -> None:
        labels = model.words
        self._longer = {
            labels[w]: [n for n, label in enumerate(labels) if holds(label, labels[w])] for w in wanted
        }
        sought = sorted({*wanted, *(word for longer in self._longer.values() for word in longer)})
        self._scanner, self._judge = KeywordScanner(stream, model, sought), judge
        self._held: Verdict | None = None
        self._stream, self._reported = stream, Span(0, 0)

    @property
    def is_idle(self) -> bool:
        return self._held is None and self._scanner.is_idle

    @property
    def next_frame(self) -> int:
        return self._scanner.next_frame

    def advance(self, end_frame: int) -> Iterator[Verdict]:
        """The verdicts that are settled by the frames up to there."""
        while self.next_frame <= end_frame:
            for peak in self._scanner.scan():
                if self._is_news(peak) and (verdict := self._judge(self._scanner.hypothesis_at(peak))):
                    yield from self._weigh(verdict)
            if self._held and not self._may_grow(self._held):
                yield from self._release()

    def _is_news(self, peak: Peak) -> bool:
        if _shared(self._reported, peak.span):
            return False
        if self._is_held_on(peak.span):
            self._reported = Span(self._reported.start_frame, peak.span.end_frame)
            return False
        held = self._held
        return not (
            held and held.is_accepted and _shared(held.span, peak.span)
        ) or peak.word in self._longer_than(held)

    def _is_held_on(self, later: Span) -> bool:
        """Whether the sound that was last reported has gone on without a dip."""
        first = self._reported.end_frame - 2 * OPTIONS.shared_frames
        if first < 0 or later.start_frame - first > OPTIONS.longest_held_frames:
            return False
        power = self._stream.levels(Span(first, later.end_frame - OPTIONS.shared_frames)).power
        return len(power) > 0 and power.min() > OPTIONS.held_level * power.mean()

    def _weigh(self, verdict: Verdict) -> Iterator[Verdict]:
        held = self._held
        if held and _shared(held.span, verdict.span):
            is_longer = holds(verdict.text, held.text) and verdict.is_plausible
            is_better = verdict.log_odds > held.log_odds and not holds(held.text, verdict.text)
            self._held = verdict if is_longer or is_better else held
        elif verdict.is_plausible:
            yield from self._release()
            self._held = verdict

    def _may_grow(self, verdict: Verdict) -> bool:
        latest_start = verdict.span.start_frame + 2 * OPTIONS.shared_frames
        return any(self._scanner.may_end_later(word, latest_start) for word in self._longer_than(verdict))

    def _longer_than(self, verdict: Verdict) -> list[int]:
        return self._longer.get(verdict.text, [])

    def _release(self) -> Iterator[Verdict]:
        verdict, self._held = self._held, None
        if verdict and verdict.is_accepted:
            self._reported = verdict.span
        if verdict and verdict.text in self._longer:  # Else it only stood in the way of a wanted word.
            yield verdict


def _shared(earlier: Span, later: Span) -> bool:
    overlap = min(earlier.end_frame, later.end_frame) - max(earlier.start_frame, later.start_frame)
    return overlap > min(OPTIONS.shared_frames, later.n_frames // 2)
