"""Every development case, heard by the model of its lesson: the table that the judge is fitted to."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import development as dev
import numpy as np
from lessons import Case, Lesson
from numpy.random import Generator
from numpy.typing import NDArray
from sounds import RATE, Said, samples_of

from asr.acoustic import Model
from asr.audio import Audio
from asr.decoding import Search
from asr.decoding.hypothesis import Hypothesis, Reading
from asr.decoding.judge import Rescoring, evidence, strings
from asr.decoding.judge.evidence import Evidence
from asr.decoding.keywords import hypotheses_in
from asr.decoding.search.graph import GraphSearch
from asr.features import FRAME_SECONDS, NARROW, Sound, Span
from asr.features.encoders import Encoder
from asr.support.progress import quietly
from asr.training import Settings, Take, TrainingSet, fit, fit_sentences
from asr.training.templates import encode_takes, with_templates

NO_WORD = -1
LONE_WORDS = 300  # Of `commands`, for the model of sentences, which knows four of those words.
NARROW_SHARE, TELEPHONE_SHARE = 0.4, 0.08  # Of the lessons, and of the cases in the others.


class Streams(NamedTuple):
    """What each says of every word, before they are weighed."""

    situation: Evidence
    by_mfccs: NDArray
    gains: NDArray
    melody_distances: NDArray


class Trial(NamedTuple):
    sort: str
    condition: str
    is_teacher: bool | None
    word: int
    """The right answer, or `NO_WORD`."""
    harmless: list[int]
    """Words that are a part of what was said, and so neither right nor wrong where they are spotted."""
    streams: Streams | None
    candidates: dict[int, Evidence]
    """Of each word that some weighing of the streams would choose."""


class Suspect(NamedTuple):
    """A stretch of a case that a search hands to the judge."""

    sound: Sound
    span: Span
    extent: Span | None = None
    adjoining: int | None = None
    forced: int | None = None
    """The word that a grammar put there."""


def training_set_of(lesson: Lesson, rng: Generator) -> TrainingSet:
    rate = NARROW.sample_rate if rng.random() < NARROW_SHARE and "wake" not in lesson.sort else RATE
    takes = (Take.of(_audio(samples, rate), word, lesson.speaker, "") for word, samples in lesson.takes)
    return TrainingSet([take.without_stray_sound() for take in takes if not take.fault])


def textbook_model(training_set: TrainingSet) -> Model:
    return fit(training_set, Settings(pretrained=False)).model


def with_encoder(model: Model, training_set: TrainingSet, encoder: Encoder) -> Model:
    """As training makes it, but with no time spent on trying the encoder on held-out takes."""
    by_word = list(training_set.by_word().values())
    return with_templates(model, encoder, encode_takes(by_word, encoder, model.sample_rate, 0, quietly))


def trials_of(lesson: Lesson, model: Model, rng: Generator) -> Iterator[Trial]:
    for case in lesson.cases:
        is_telephone = case.search == "clip" and rng.random() < TELEPHONE_SHARE
        sound = Sound.of(_audio(case.samples, NARROW.sample_rate if is_telephone else model.sample_rate))
        yield from filter(
            None, (_trial(model, lesson.sort, case, one) for one in _suspects(model, case, sound))
        )


def fluent_trials(rng: Generator) -> Iterator[Trial | None]:
    """A model of sentences hears new speakers' sentences with a word changed, other speech and words."""
    speakers, sort = sorted({row.speaker for row in dev.sentences()}), "an4, sentences"
    known = [row for row in dev.sentences() if row.speaker not in speakers[::5]]
    takes = [Take.of(_audio(samples_of(row.path), RATE), row.word, row.speaker, "") for row in known]
    model = fit_sentences(TrainingSet(takes), Settings(pretrained=False))
    loop = GraphSearch(model, None, Search())
    for row in (row for row in dev.sentences() if row.speaker in speakers[::5]):
        sound, words = Sound.of(_audio(samples_of(row.path), RATE)), row.word.split()
        if not set(words) <= set(model.words) or not (true := _forced(model, words, sound)):
            continue
        spans = np.multiply(true.reading.spans, FRAME_SECONDS)
        said = [Said(word, *span) for word, span in zip(words, spans, strict=True)]
        words[rng.integers(len(words))] = dev.pick(model.words, rng)
        other = Sound.of(_audio(dev.pick(dev.pick(dev.voices("arabic"), rng)["close"], rng), RATE))
        for found, truth in ((_forced(model, words, sound), said), (loop.hypothesis_in(other), [])):
            for suspect in _words_of(found.reading, found.sound, is_forced=True) if found else ():
                yield _trial(model, sort, Case("fluent", np.zeros(0), truth, "string", None), suspect)
    for _ in range(LONE_WORDS):
        word, (take, *_) = dev.pick(sorted(dev.pick(dev.voices("commands"), rng).items()), rng)
        sound, case = Sound.of(_audio(take, RATE)), Case("guest", take, [Said(word, 0, 1)], "clip", None)
        yield _trial(model, sort, case, Suspect(sound, Span(0, sound.n_frames)))


def _forced(model: Model, words: Sequence[str], sound: Sound) -> Hypothesis | None:
    return GraphSearch.of(model, Search(), text=" ".join(words)).hypothesis_in(sound)


def _audio(samples: NDArray, rate: int) -> Audio:
    return Audio(samples.astype(np.float32), RATE).resampled(rate)


def _suspects(model: Model, case: Case, sound: Sound) -> Iterator[Suspect]:
    if case.search == "keywords":
        for found in hypotheses_in(model, sound):
            span = Span(found.first_frame, found.first_frame + found.sound.n_frames)
            yield Suspect(found.sound, span, adjoining=found.adjoining)
    elif case.search == "string":
        if found := GraphSearch(model, None, Search()).hypothesis_in(sound):
            yield from _words_of(found.reading, sound)
    else:
        yield Suspect(sound, Span(0, sound.n_frames))


def _words_of(reading: Reading, sound: Sound, is_forced: bool = False) -> Iterator[Suspect]:
    clips = strings.clips_of(reading.spans, sound.n_frames)
    for word, span, clip in zip(reading.words, reading.spans, clips, strict=True):
        forced = word if is_forced else None
        yield Suspect(sound.part(clip.span), span, clip.extent, forced=forced)


def _trial(model: Model, sort: str, case: Case, suspect: Suspect) -> Trial | None:
    if (rescoring := Rescoring.of(model, suspect.sound, suspect.extent)) is None:
        return None
    start, end = np.multiply(suspect.span, FRAME_SECONDS)
    shares = {
        said: (min(end, said.end) - max(start, said.start)) / (said.end - said.start) for said in case.said
    }
    spoken = [said.word for said, share in shares.items() if share > 0.55 or case.search == "clip"]
    spoken = [word for word in spoken if word in model.words or case.search != "keywords"]
    touched = [said.word for said, share in shares.items() if share > 0.1 and case.search != "clip"]
    word = model.words.index(spoken[0]) if len(spoken) == 1 and spoken[0] in model.words else NO_WORD
    harmless = [n for n, label in enumerate(model.words) if any(f" {label} " in f" {t} " for t in touched)]

    streams, chosen = None, {rescoring.best if suspect.forced is None else suspect.forced}
    if rescoring.encoded:
        streams = Streams(
            rescoring.situation, rescoring.by_mfccs, rescoring.gains, rescoring.melody_distances
        )
        chosen = {
            int((streams.gains + a * streams.by_mfccs - b * streams.melody_distances).argmax())
            for a, b in product((0.02, 0.2, 2), (0, 0.05))
        }
    matches = filter(None, map(rescoring.match, chosen))
    candidates = {match.word: evidence.as_found(match.evidence, suspect.adjoining) for match in matches}
    return (
        Trial(sort, case.condition, case.is_teacher, word, harmless, streams, candidates)
        if candidates
        else None
    )
