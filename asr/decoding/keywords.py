"""Taught words wherever they fall in a stream, inside running speech too."""

from collections.abc import Collection, Iterator

from asr.acoustic import Model
from asr.decoding.hypothesis import Hypothesis
from asr.decoding.judge import Criteria, Verdict, verdict_on
from asr.decoding.neighbours import Neighbours
from asr.decoding.search.phrases import may_go_on
from asr.decoding.search.stream_graph import stream_graph
from asr.decoding.search.streaming import OPTIONS as WAITS
from asr.decoding.search.streaming import Segment, StreamSearch
from asr.features import Sound
from asr.features.stream import SpeechStream

WAIT_STEPS = 2  # Other speech may follow at once, so there is no pause to wait for.
ADJOINING_LEVEL = 0.2  # Of the word's power. The takes had silence around them, so such speech is cut off.


class Keywords:
    """Every taught word competes, so that none is mistaken for one of the `wanted`."""

    def __init__(
        self, stream: SpeechStream, model: Model, wanted: Collection[int], criteria: Criteria
    ) -> None:
        self._stream, self._model, self._wanted, self._criteria = stream, model, wanted, criteria
        self._search = StreamSearch(stream, stream_graph(model, None), 0)

    @property
    def is_idle(self) -> bool:
        return self._search.is_idle

    def advance(self) -> Iterator[Verdict]:
        """Those that the stream's latest steps have settled. Those that are far off are no news."""
        for hypothesis in self.hypotheses():
            verdict = verdict_on(self._model, hypothesis, self._criteria)
            if verdict and verdict.is_plausible and self._model.words.index(verdict.text) in self._wanted:
                yield verdict

    def hypotheses(self) -> Iterator[Hypothesis]:
        for segment in self._search.advance(self._wait_after):
            if segment.reading is None or segment.reading.words[0] in self._wanted:
                neighbours, reach = Neighbours(self._stream, segment.span), WAITS.margin_steps + 1
                sides = neighbours.before(reach), neighbours.after(reach)
                cuts = [bool((side.levels > ADJOINING_LEVEL).any()) for side in sides]
                clip = segment.with_margins(*cuts)
                yield Hypothesis(self._stream.sound(clip), clip.start_frame, adjoining=sum(cuts))

    def _wait_after(self, segment: Segment) -> int:
        assert segment.reading
        labels = self._model.words
        return WAITS.may_go_on_steps if may_go_on(labels[segment.reading.words[0]], labels) else WAIT_STEPS


def hypotheses_in(model: Model, sound: Sound) -> Iterator[Hypothesis]:
    """What spotting every word in a whole clip would hand to the judge."""
    stream = SpeechStream(
        sound.audio.sample_rate, model.encoder_states.encoder if model.encoder_states else None
    )
    keywords = Keywords(stream, model, range(len(model.words)), Criteria())
    for _ in stream.through(sound.audio.samples):
        yield from keywords.hypotheses()
    for _ in stream.through_the_end():
        yield from keywords.hypotheses()
