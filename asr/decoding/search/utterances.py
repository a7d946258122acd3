"""The first pass for sentences on MFCCs. It finds the pauses, and the beam search reads the rest."""

from collections.abc import Iterator

from asr.decoding.search.streaming import OPTIONS, Segment, WaitAfter
from asr.features import Span
from asr.features.encoders import STEP_FRAMES, frames_of_steps
from asr.features.stream import SpeechStream

LEAST_WEIGHT = 0.4


class UtteranceSearch:
    def __init__(self, stream: SpeechStream, first_step: int) -> None:
        self.first_step, self._stream = first_step, stream
        self._last_tried, self._wait_steps = -1, OPTIONS.final_steps

    @property
    def is_idle(self) -> bool:
        return not self._stream.has_sound_from(self.first_step)

    def advance(self, wait_after: WaitAfter) -> Iterator[Segment]:
        if self.is_idle:
            return
        now, speech = (
            self._stream.n_steps,
            self._stream.steps_from(self.first_step).speech(LEAST_WEIGHT).steps,
        )
        silence, room = now - 1 - speech[-1], Span(self.first_step * STEP_FRAMES, now * STEP_FRAMES)
        segment = Segment(frames_of_steps(speech), None, room)
        if silence >= OPTIONS.final_steps and speech[-1] != self._last_tried:
            self._wait_steps, self._last_tried = wait_after(segment), speech[-1]
        if silence >= self._wait_steps or now - speech[0] > OPTIONS.longest_steps:
            self.first_step = now
            if self._stream.stands_out(speech):
                yield segment
