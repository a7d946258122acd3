"""Guided recording: which word to ask for, and what to do with what is heard. It draws nothing."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median_high
from typing import TYPE_CHECKING

from asr.audio import Samples, peak_db
from asr.corpus.spelling import normalize_word, word_key
from asr.errors import AudioError
from asr.recording.cutting import LONGEST_SECONDS, STRAY_DB, SavedTake, keep
from asr.recording.store import TakeStore

if TYPE_CHECKING:
    from asr.recording.utterances import Utterance

logger = logging.getLogger(__name__)

# Long enough for the gap inside a command of two words.
_PAUSE_SECONDS = 0.4
_KEY_CLICK_SECONDS = 0.3
_HINT_SECONDS = 10
_PATIENCE_SECONDS = 60


@dataclass(frozen=True)
class Prompt:
    word: str
    take: int
    """Counts from 1, and includes the takes of earlier runs."""


def missing_takes(store: TakeStore, words: Iterable[str], takes: int, speaker: str | None) -> list[Prompt]:
    """Go round the words, since a word said many times in a row turns into a chant."""
    distinct: dict[str, str] = {}
    for word in words:
        distinct.setdefault(word_key(word), normalize_word(word))
    have = {word: store.count(word, speaker) for word in distinct.values()}
    return [Prompt(word, take) for take in range(1, takes + 1) for word in have if have[word] < take]


class GuidedRecording:
    """Saves each utterance in a stream as the word being asked for, as soon as it ends."""

    def __init__(
        self, store: TakeStore, prompts: Iterable[Prompt], speaker: str | None, sample_rate: int
    ) -> None:
        from asr.recording.utterances import Endpointer  # Here, since it loads the compiled kernels.

        self.waiting = deque(prompts)
        self.saved: list[tuple[Prompt, SavedTake]] = []
        self.paused = False
        self._store, self._speaker, self._sample_rate = store, speaker, sample_rate
        self._endpointer = Endpointer(sample_rate, pause=_PAUSE_SECONDS, longest=LONGEST_SECONDS)
        self._now = self._asked_at = 0.0
        self._hinted = False
        self._peaks: list[float] = []

    @property
    def prompt(self) -> Prompt | None:
        return self.waiting[0] if self.waiting else None

    @property
    def speaking(self) -> bool:
        return self._endpointer.speaking

    def hear(self, chunk: Samples) -> SavedTake | None:
        """Returns the take that this chunk completes, if any."""
        self._now += len(chunk) / self._sample_rate
        for utterance in self._endpointer.push(chunk):
            if self._answers_prompt(utterance):
                take = keep(self._store, self.waiting[0].word, utterance, self._speaker)
                self.saved.append((self.waiting.popleft(), take))
                self._peaks.append(peak_db(utterance.audio))
                self._ask()
                return take
        self._check_patience()
        return None

    def redo(self) -> SavedTake | None:
        """Delete the latest take of this run and ask for it again."""
        if not self.saved:
            return None
        prompt, take = self.saved.pop()
        self._peaks.pop()
        if take.path.exists():
            self._store.discard(take.path)
        self.waiting.appendleft(prompt)
        self._ask(after=_KEY_CLICK_SECONDS)
        return take

    def skip(self) -> None:
        if self.waiting:
            self.waiting.popleft()
        self._ask(after=_KEY_CLICK_SECONDS)

    def toggle_pause(self) -> None:
        self.paused = not self.paused
        self._ask(after=_KEY_CLICK_SECONDS)

    def _answers_prompt(self, utterance: Utterance) -> bool:
        if self.paused or not self.waiting or utterance.start < self._asked_at:
            return False
        if utterance.cut_off:
            logger.warning(
                f"that went on for over {LONGEST_SECONDS:g} seconds; say just the word, then pause"
            )
            return False
        return not self._peaks or peak_db(utterance.audio) >= median_high(self._peaks) - STRAY_DB

    def _ask(self, after: float = 0.0) -> None:
        self._asked_at, self._hinted = self._now + after, False

    def _check_patience(self) -> None:
        waited = 0 if self.paused or not self.waiting else self._now - self._asked_at
        if waited > _PATIENCE_SECONDS:
            raise AudioError(f"no word was heard for {_PATIENCE_SECONDS} seconds; the same command continues")
        if waited > _HINT_SECONDS and not self._hinted:
            logger.warning(
                "no word heard yet; if you spoke, check that the microphone is not muted, "
                "that the room is quiet, and that `asr devices` shows the right one"
            )
            self._hinted = True
