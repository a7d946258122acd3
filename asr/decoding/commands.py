"""Words said on their own, in a stream that may also hold talk, and with little pause between them.

A run of strokes is heard as a clip. How sure of it the model must be depends on the sound around it, since
running speech is full of stretches that resemble a word.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asr.acoustic import Model
from asr.audio import Audio, Chunk, Converter, Samples
from asr.audio.endpoints import Utterance
from asr.audio.strokes import DIP_FRAMES, LONGEST_FRAMES, Stroke, StrokeFinder
from asr.decoding.confidence import log_odds, logistic, threshold_of
from asr.decoding.listening import Segmenter, UtteranceListener, recognize_utterance, working_rate
from asr.decoding.matching import Match, match_spectra
from asr.decoding.results import Heard, Times
from asr.decoding.streams import Listener
from asr.features import FRAME_SECONDS, spectra_of
from asr.support.recent import Recent

PAUSE_FRAMES = 30  # Strokes nearer than this may be one word. As much goes with a clip on either side.
SLOWEST, LEAST_LONGEST_FRAMES = 1.5, 80  # A word lasts at most this many times as long as the longest taught.
FAINT = 10 ** (-12 / 10)  # A stroke this far below a word is no part of it.
NEIGHBOUR = 10 ** (-8 / 10)  # A louder one is cut from its clip, and a softer one is left in as background.
RIVAL = 10 ** (-5 / 10)  # A louder one competes with it.
BREATH, BREATH_FRAMES = 10 ** (-20 / 10), 60  # So far below a sound so near, a stroke is its breath or echo.
# A word comes in talk if rivals that were no word sounded for so many of the last so many frames.
TALK_FRAMES, TALK_MEMORY_FRAMES = 50, 400
LEAST_GAP_IN_TALK = 20  # Frames. With less before it, a stretch of talk is not worth hearing.
# Log odds taken from a word that comes in talk, and from one that a rival follows at once. That is less
# suspect in a series, when a word was accepted this few frames before.
IN_TALK, FOLLOWED, FOLLOWED_IN_SERIES, SERIES_FRAMES = 3.0, 2.0, 0.5, 150
# A stream holds far more other sounds than words, unless someone has lately been giving commands.
OUT_OF_THE_BLUE, ACTIVE_FRAMES = 1.3, 1_000
BEGINS_SERIES = 2.0  # Two words show that, or one with these log odds. Else a false word would let in more.
WHILE_ACTIVE, IN_TALK_WHILE_ACTIVE = -0.5, 2.0  # Then what seems talk may also be a command that was missed.
# Soft talk covers part of a command, which then fits badly and yet leads the other words. In a series that
# lead earns up to these log odds; in full for a clear lead among many words, where it says the most.
OVER_SOFT_TALK, CLEAR_LEAD, MANY_WORDS, SOFT_TALK = 2.3, 0.2, 40, 10 ** (-20 / 10)
DOUBT_BY_MFCCS = 0.5  # MFCCs alone give log odds of about half the size, so these count half there.
NEARLY = -1.0  # A stroke with these log odds may be a missed word, and does not count as talk.
SURE = 2.5  # No shorter run need be tried.
REMEMBERED_WORDS = 7
BLOCK_SECONDS = 1


def word_listener(
    model: Model,
    sample_rate: float,
    threshold: float | None,
    offset_seconds: float = 0,
    *,
    expected: bool = False,
) -> Listener[Heard]:
    """A model of format version 1 keeps its answers, and so needs a pause around each word as it did."""
    if not model.is_first_version:
        return CommandListener(model, sample_rate, threshold, offset_seconds, expected)
    least = threshold_of(model, threshold)

    def judge(utterance: Utterance) -> Heard | None:
        found = recognize_utterance(model, utterance, least)
        return (
            None
            if found.word is None
            else Heard(found.word, found.confidence, found.start or 0.0, found.end or 0.0)
        )

    return UtteranceListener(Segmenter(model, sample_rate), judge, offset_seconds)


class _Guess(NamedTuple):
    log_odds: float
    plain_log_odds: float
    """Before the sound around it is counted."""
    heard: Heard
    n_strokes: int


class CommandListener:
    """Times count from `offset_seconds` before the stream. A command is `expected` after a wake word."""

    def __init__(
        self,
        model: Model,
        sample_rate: float,
        threshold: float | None = None,
        offset_seconds: float = 0,
        expected: bool = False,
    ) -> None:
        self._model, self._threshold, self._offset = model, threshold_of(model, threshold), offset_seconds
        self._first_doubt = 0.0 if expected else OUT_OF_THE_BLUE
        self._rate = working_rate(model, sample_rate)
        self._hop = round(FRAME_SECONDS * self._rate)
        self._converter, self._finder = Converter(sample_rate, self._rate), StrokeFinder(self._rate)
        self._longest = max(int(SLOWEST * model.word_models.usual_lengths.max()), LEAST_LONGEST_FRAMES)
        self._samples = Recent(self._hop * (self._longest + 2 * LONGEST_FRAMES) + BLOCK_SECONDS * self._rate)
        self._n_measured = 0
        self._last_word_end = self._series_end = -ACTIVE_FRAMES
        self._word_levels: deque[float] = deque(maxlen=REMEMBERED_WORDS)
        self._waiting: list[Stroke] = []
        self._talk: deque[Stroke] = deque(maxlen=TALK_MEMORY_FRAMES // DIP_FRAMES)
        self._past: deque[Stroke] = deque(maxlen=PAUSE_FRAMES // DIP_FRAMES + 1)

    def push(self, chunk: Chunk) -> list[Heard]:
        samples, size = self._converter.push(chunk), BLOCK_SECONDS * self._rate
        found = []
        for first in range(0, len(samples), size):
            self._samples.append(samples[first : first + size])
            if not self._can_wait():
                found += self._heard_in(self._take_unmeasured())
        return found

    def flush(self) -> list[Heard]:
        self._samples.append(self._converter.flush())
        return self._heard_in(np.pad(self._take_unmeasured(), (0, 2 * PAUSE_FRAMES * self._hop)))

    def _can_wait(self) -> bool:
        """Longer pieces cost less. After silence no answer is due until a word and its pause have passed."""
        is_silent = not self._waiting and not self._finder.open_level
        return is_silent and self._samples.end - self._n_measured < PAUSE_FRAMES * self._hop

    def _take_unmeasured(self) -> Samples:
        first, self._n_measured = self._n_measured, self._samples.end
        return self._samples.between(first, self._n_measured)

    def _heard_in(self, samples: Samples) -> list[Heard]:
        found = []
        for frame in self._finder.measure(samples):
            self._waiting += self._finder.step(*frame)
            while self._waiting and (n_strokes := self._finished_run()):
                found += self._settle(n_strokes)
        return found

    def _finished_run(self) -> int:
        """How many of the waiting strokes may make one word; zero while a further one could still join."""
        first, now = self._waiting[0], self._finder.frame
        n_strokes, level, end = 1, first.level, first.end_frame
        for count, stroke in enumerate(self._waiting[1:], 2):
            if (
                stroke.start_frame - end >= PAUSE_FRAMES
                or stroke.end_frame - first.start_frame > self._longest
            ):
                return n_strokes
            if stroke.level > FAINT * level:
                n_strokes, level, end = count, max(level, stroke.level), stroke.end_frame
        is_going_on = (
            self._finder.open_level > FAINT * level and now - first.start_frame <= self._longest + DIP_FRAMES
        )
        return 0 if is_going_on or now - end < PAUSE_FRAMES else n_strokes

    def _settle(self, most_strokes: int) -> list[Heard]:
        """Take the best word that begins with the first waiting stroke, or else give that stroke up."""
        guesses = []
        for n_strokes in range(most_strokes, 0, -1):
            if guess := self._guess(n_strokes):
                guesses.append(guess)
                if guess.log_odds > SURE:
                    break
        best = max(guesses, default=None, key=lambda guess: guess.log_odds)
        is_accepted = best is not None and best.heard.confidence >= self._threshold
        if best is None or not is_accepted:
            if best is None or best.plain_log_odds < NEARLY:
                self._talk.append(self._waiting[0])
            self._past.append(self._waiting.pop(0))
            return []
        follows_a_word = self._waiting[0].start_frame - self._last_word_end < ACTIVE_FRAMES
        self._last_word_end = round((best.heard.end - self._offset) / FRAME_SECONDS)
        if follows_a_word or best.plain_log_odds >= BEGINS_SERIES:
            self._series_end = self._last_word_end
        self._word_levels.append(max(stroke.level for stroke in self._waiting[: best.n_strokes]))
        n_spent = max(
            best.n_strokes, sum(stroke.end_frame <= self._last_word_end for stroke in self._waiting)
        )
        self._past += self._waiting[:n_spent]
        del self._waiting[:n_spent]
        return [best.heard]

    def _guess(self, n_strokes: int) -> _Guess | None:
        run, later = self._waiting[:n_strokes], self._waiting[n_strokes:]
        start, end, level = run[0].start_frame, run[-1].end_frame, max(stroke.level for stroke in run)
        if end - start > self._longest or min(run[0].level, run[-1].level) <= FAINT * level:
            return None
        if self._is_breath(start, end, level, later):
            return None
        talk = self._talk_before(start, RIVAL * level)
        is_in_talk = _n_frames(talk) >= TALK_FRAMES
        if is_in_talk and start - talk[-1].end_frame < LEAST_GAP_IN_TALK:
            return None
        doubt = self._doubt(start, level, is_in_talk)
        if any(s.level > RIVAL * level and s.start_frame - end < PAUSE_FRAMES for s in later) or (
            self._finder.open_level > RIVAL * level and self._finder.open_start - end < PAUSE_FRAMES
        ):
            if is_in_talk and (n_strokes > 1 or not self._is_active(start)):
                return None
            doubt += FOLLOWED_IN_SERIES if start - self._last_word_end < SERIES_FRAMES else FOLLOWED
        first, last = self._clip_around(start, end, level, later)
        audio = Audio(self._samples.between(first * self._hop, last * self._hop), self._rate)
        match = match_spectra(self._model, spectra_of(audio))
        if match is None or first + match.span.start_frame >= run[0].end_frame:
            return None  # Or it is a later word, which must not use up this stroke.
        plain = log_odds(self._model, match.evidence)
        doubt -= self._credit(match, start, level)
        odds = plain - doubt * (1 if self._model.second_stream else DOUBT_BY_MFCCS)
        times = Times.of(match.span, self._offset + first * FRAME_SECONDS, len(match.states))
        return _Guess(
            odds, plain, Heard(self._model.words[match.best], float(logistic(odds)), *times), n_strokes
        )

    def _is_breath(self, start: int, end: int, level: float, later: Sequence[Stroke]) -> bool:
        near = [stroke.level for stroke in later if stroke.start_frame - end < BREATH_FRAMES]
        if start - self._last_word_end < BREATH_FRAMES:
            near.append(self._word_levels[-1])
        return level < BREATH * max(near, default=0)

    def _doubt(self, start: int, level: float, is_in_talk: bool) -> float:
        if not self._is_active(start):
            return self._first_doubt + IN_TALK * is_in_talk
        if self._continues_series(start, level):
            return WHILE_ACTIVE + IN_TALK_WHILE_ACTIVE * is_in_talk
        # It is much softer than the commands, so any talk near its level is suspect.
        return OUT_OF_THE_BLUE + IN_TALK * self._has_talk(start, FAINT * level)

    def _credit(self, match: Match, start: int, level: float) -> float:
        if not (self._continues_series(start, level) and self._has_talk(start, SOFT_TALK * level)):
            return 0.0
        return OVER_SOFT_TALK * min(match.lead / CLEAR_LEAD, 1) * min(len(self._model.words) / MANY_WORDS, 1)

    def _is_active(self, start: int) -> bool:
        return start - self._series_end < ACTIVE_FRAMES

    def _continues_series(self, start: int, level: float) -> bool:
        return self._is_active(start) and level > NEIGHBOUR * float(np.median(self._word_levels))

    def _has_talk(self, start: int, least_level: float) -> bool:
        return _n_frames(self._talk_before(start, least_level)) >= TALK_FRAMES

    def _talk_before(self, start: int, least_level: float) -> list[Stroke]:
        return [s for s in self._talk if s.level > least_level and start - s.end_frame < TALK_MEMORY_FRAMES]

    def _clip_around(self, start: int, end: int, level: float, later: Sequence[Stroke]) -> tuple[int, int]:
        """With a pause on either side, but only part of the way to a neighbour."""
        first, last = max(0, start - PAUSE_FRAMES), min(end + PAUSE_FRAMES, self._finder.frame)
        for stroke in self._past:
            if stroke.level > NEIGHBOUR * level:
                first = max(first, min(start, (start + stroke.end_frame) // 2))
        starts = [stroke.start_frame for stroke in later if stroke.level > NEIGHBOUR * level]
        if self._finder.open_level > NEIGHBOUR * level:
            starts.append(self._finder.open_start)
        return first, min([last, *(max(end, (end + 2 * later_start) // 3) for later_start in starts)])


def _n_frames(strokes: Sequence[Stroke]) -> int:
    return sum(stroke.end_frame - stroke.start_frame for stroke in strokes)
