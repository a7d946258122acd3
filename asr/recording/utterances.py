"""Cutting a stream into utterances: stretches of foreground speech, with a pause after each."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from numpy.typing import NDArray

from asr.audio import Audio, Samples
from asr.features import FRAME_SECONDS, Span
from asr.features.encoders import STEP_FRAMES, encoder_at_hand, frames_of_steps
from asr.features.series import stretches_of
from asr.features.stream import SpeechStream

SPARE_STEPS = 100  # The stream is measured a second at a time.
LEAD_FRAMES = 30  # Kept before the sound, for weak first consonants and to show the noise.


@dataclass(frozen=True)
class Utterance:
    """Times are seconds into the stream. `audio` has some room noise on either side."""

    audio: Audio
    start: float
    end: float
    cut_off: bool
    """The sound went on for too long. The rest of it, up to the next pause, is dropped."""
    is_speech: bool
    """Else it is a sound such as a hiss or a knock, with no speech beside it."""


class Endpointer:
    """Reports an utterance once `pause` seconds have followed it. It uses an encoder if there is one."""

    def __init__(self, sample_rate: int, *, pause: float = 0.3, longest: float = 3.0) -> None:
        step_seconds = STEP_FRAMES * FRAME_SECONDS
        self._pause, self._longest = (max(1, int(seconds / step_seconds)) for seconds in (pause, longest))
        self._stream = SpeechStream(
            sample_rate, encoder_at_hand(), self._longest + 2 * self._pause + SPARE_STEPS
        )
        self._first_step, self._is_dropping = 0, False

    @property
    def speaking(self) -> bool:
        return self._stream.is_sounding

    def push(self, samples: Samples) -> list[Utterance]:
        return list(self._found_at(self._stream.through(samples)))

    def flush(self) -> list[Utterance]:
        """The utterance that the stream ended in, if any."""
        found = list(self._found_at(self._stream.through_the_end()))
        return found + list(self._found_at([self._stream.n_steps + self._pause]))

    def _found_at(self, times: Iterable[int]) -> Iterator[Utterance]:
        for now in times:
            while self._stream.has_sound_from(self._first_step):
                speech = self._stream.steps_from(self._first_step).speech()
                steps = stretches_of(speech.steps, self._pause)[0]
                is_over = now - steps[-1] > self._pause
                if not is_over and steps[-1] - steps[0] < self._longest:
                    break
                is_rest = self._is_dropping and steps[0] - self._first_step < self._pause
                if not is_rest and self._stream.stands_out(steps):
                    yield self._utterance(steps, speech.has_speech)
                self._first_step, self._is_dropping = int(steps[-1]) + 1 + self._pause * is_over, not is_over

    def _utterance(self, steps: NDArray, is_speech: bool) -> Utterance:
        (start, end), seconds = frames_of_steps(steps), self._stream.hop / self._stream.sample_rate
        after = min(end + self._pause * STEP_FRAMES, self._stream.n_steps * STEP_FRAMES)
        audio, cut_off = (
            self._stream.audio(Span(start - LEAD_FRAMES, after)),
            steps[-1] - steps[0] >= self._longest,
        )
        return Utterance(
            audio,
            start * seconds,
            end * seconds,
            bool(cut_off),
            is_speech,
        )


def utterances(
    chunks: Iterable[Samples], sample_rate: int, *, pause: float = 0.3, longest: float = 3.0
) -> Iterator[Utterance]:
    endpointer = Endpointer(sample_rate, pause=pause, longest=longest)
    for chunk in chunks:
        yield from endpointer.push(chunk)
    yield from endpointer.flush()
