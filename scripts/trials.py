"""Every development case, heard by the model of its lesson: the table that the judge is fitted to."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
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
from asr.decoding.hypothesis import Place
from asr.decoding.judge import Hearing, evidence, strings
from asr.decoding.judge.evidence import Evidence
from asr.decoding.judge.scored_clip import ScoredClip
from asr.decoding.search import keywords
from asr.decoding.search.graph import GraphSearch
from asr.decoding.search.phrases import holds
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
    similarities: dict[str, NDArray]
    melody_distances: NDArray


class Trial(NamedTuple):
    sort: str
    home: str
    case: int
    is_teacher: bool | None
    word: int
    """The right answer, or `NO_WORD`."""
    harmless: list[int]
    """Words that are a part of what was said, and so neither right nor wrong where they are spotted."""
    streams: Streams | None
    candidates: dict[int, Evidence]
    """Of each word that some weighing of the streams would choose."""
    by_mfccs_alone: tuple[int, Evidence]
    track: str | None = None
    """If it was spotted: the encoder that the search ran along, or "mfccs"."""


class Suspect(NamedTuple):
    """A stretch of a case that a search hands to the judge."""

    sound: Sound
    span: Span
    extent: Span | None = None
    place: Place | None = None
    n_words: int = 1
    forced: int | None = None
    """The word that a grammar put there."""


def model_of(takes: Sequence[tuple[str, NDArray]], rate: int, encoders: Sequence[Encoder]) -> Model:
    """As training makes it, but with any set of encoders."""
    made = [Take.of(_audio(samples, rate), word, None, "") for word, samples in takes]
    training_set = TrainingSet([take.without_stray_sound() for take in made if not take.fault])
    model = fit(training_set, Settings(pretrained=False)).model
    by_word = list(training_set.by_word().values())
    return with_templates(model, encoders, encode_takes(by_word, encoders, rate, 0, quietly))


def trials_of(lesson: Lesson, encoders: Sequence[Encoder], rng: Generator) -> Iterator[Trial]:
    rate = NARROW.sample_rate if rng.random() < NARROW_SHARE and "wake" not in lesson.sort else RATE
    model = model_of(lesson.takes, rate, encoders)
    for number, case in enumerate(lesson.cases):
        is_telephone = case.search == "clip" and rng.random() < TELEPHONE_SHARE
        sound = Sound.of(_audio(case.samples, NARROW.sample_rate if is_telephone else rate))
        for track, searcher in _by_track(model).items() if case.search == "keywords" else [(None, model)]:
            for suspect in _suspects(searcher, case, sound):
                if trial := _trial(searcher, lesson.sort, case, number, suspect):
                    yield trial._replace(track=track)


def _by_track(model: Model) -> dict[str, Model]:
    """Spotting runs along a model's first encoder, in the order of their names."""
    ordered = tuple(sorted(model.encoders, key=lambda states: states.name))
    by_encoder = {states.name: replace(model, encoders=ordered[n:]) for n, states in enumerate(ordered)}
    return by_encoder | {"mfccs": replace(model, encoders=())}


def fluent_trials(rng: Generator) -> Iterator[Trial]:
    """A model of sentences hears new speakers' sentences with a word changed, other speech and words."""
    speakers = sorted({row.speaker for row in dev.sentences()})
    known = [row for row in dev.sentences() if row.speaker not in speakers[::5]]
    takes = [Take.of(_audio(samples_of(row.path), RATE), row.word, row.speaker, "") for row in known]
    model = fit_sentences(TrainingSet(takes), Settings(pretrained=False))
    loop = GraphSearch(model, None, Search())
    for number, row in enumerate(row for row in dev.sentences() if row.speaker in speakers[::5]):
        sound, words = Sound.of(_audio(samples_of(row.path), RATE)), row.word.split()
        if not set(words) <= set(model.words) or not (true := _reading(model, words, sound)):
            continue
        said = [Said(w, *np.multiply(span, FRAME_SECONDS)) for w, span in zip(words, true.spans, strict=True)]
        words[rng.integers(len(words))] = dev.pick(model.words, rng)
        other = Sound.of(_audio(dev.pick(dev.pick(dev.voices("arabic"), rng)["close"], rng), RATE))
        found = loop.hypothesis_in(other)
        for reading, heard, truth in (
            (_reading(model, words, sound), sound, said),
            (found and found.reading, other, []),
        ):
            for suspect in _words_of(reading, heard, is_forced=True) if reading else ():
                if trial := _trial(
                    model,
                    "an4, sentences",
                    Case("fluent", np.zeros(0), truth, "string", None),
                    number,
                    suspect,
                ):
                    yield trial
    for number in range(LONE_WORDS):
        word, takes = dev.pick(sorted(dev.pick(dev.voices("commands"), rng).items()), rng)
        sound, case = (
            Sound.of(_audio(takes[0], RATE)),
            Case("guest", takes[0], [Said(word, 0, 1)], "clip", None),
        )
        if trial := _trial(model, "an4, sentences", case, number, Suspect(sound, Span(0, sound.n_frames))):
            yield trial


def _reading(model: Model, words: Sequence[str], sound: Sound):
    found = GraphSearch.of(model, Search(), text=" ".join(words)).hypothesis_in(sound)
    return found and found.reading


def _audio(samples: NDArray, rate: int) -> Audio:
    return Audio(samples.astype(np.float32), RATE).resampled(rate)


def _suspects(model: Model, case: Case, sound: Sound) -> Iterator[Suspect]:
    if case.search == "keywords":
        for peak, found in keywords.hypotheses_in(model, sound):
            yield Suspect(found.sound, peak.span, found.extent, found.place)
    elif case.search == "string":
        if found := GraphSearch(model, None, Search()).hypothesis_in(sound):
            yield from _words_of(found.reading, sound)
    else:
        yield Suspect(sound, Span(0, sound.n_frames))


def _words_of(reading, sound: Sound, is_forced: bool = False) -> Iterator[Suspect]:
    clips = strings.clips_of(reading.spans, sound.n_frames)
    for word, span, clip in zip(reading.words, reading.spans, clips, strict=True):
        yield Suspect(
            sound.part(clip.span), span, clip.extent, None, len(reading.words), word if is_forced else None
        )


def _trial(model: Model, sort: str, case: Case, number: int, suspect: Suspect) -> Trial | None:
    start, end = np.multiply(suspect.span, FRAME_SECONDS)
    overlaps = {
        said: (min(end, said.end) - max(start, said.start)) / (said.end - said.start) for said in case.said
    }
    spoken = [said.word for said, share in overlaps.items() if share > 0.55 or case.search == "clip"]
    touched = [said.word for said, share in overlaps.items() if share > 0.1 and case.search != "clip"]
    word = model.words.index(spoken[0]) if len(spoken) == 1 and spoken[0] in model.words else NO_WORD
    harmless = [
        n for n, label in enumerate(model.words) if any(label == t or holds(t, label) for t in touched)
    ]

    place = evidence.of_place(suspect.place, suspect.n_words)
    if (plain := ScoredClip.of(replace(model, encoders=()), suspect.sound)) is None:
        return None
    alone = Hearing(plain, suspect.extent)
    if (match := alone.match(alone.best if suspect.forced is None else suspect.forced)) is None:
        return None
    streams, candidates = None, {}
    if model.encoders:
        hearing = Hearing(ScoredClip.of(model, suspect.sound), suspect.extent)
        similarities = dict(
            zip([states.name for states in model.encoders], hearing.similarities, strict=True)
        )
        streams = Streams(hearing.situation, hearing.by_mfccs, similarities, hearing.melody_distances)
        weighings = product(hearing.similarities, (0.02, 0.2, 2), (0, 0.05))
        chosen = {
            int((s + a * streams.by_mfccs - b * streams.melody_distances).argmax()) for s, a, b in weighings
        }
        candidates = {own: found.evidence | place for own in chosen if (found := hearing.match(own))}
    by_mfccs_alone = match.word, match.evidence | place
    return Trial(
        sort, case.home, number, case.is_teacher, word, harmless, streams, candidates, by_mfccs_alone
    )
