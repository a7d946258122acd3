"""The word error rate, for clips that hold strings of words."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from asr import limits
from asr.acoustic import Model
from asr.acoustic.vocabulary import with_any_of
from asr.audio import Audio
from asr.corpus import Clip, Corpus, word_key
from asr.corpus.spelling import without_markers
from asr.errors import AudioError
from asr.evaluation.answers import n_trained_on, trained_on_warning, unknown_verdict
from asr.evaluation.statistics import Rate
from asr.recognizer import Recognizer
from asr.support.progress import Progress, quietly
from asr.support.wording import count, some
from asr.training import fingerprint_of


class Edits(NamedTuple):
    errors: int = 0
    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0

    def plus(self, substitutions: int = 0, deletions: int = 0, insertions: int = 0) -> "Edits":
        counts = self.substitutions + substitutions, self.deletions + deletions, self.insertions + insertions
        return Edits(sum(counts), *counts)


def fewest_edits(said: Sequence[str], heard: Sequence[str]) -> Edits:
    """Levenshtein's recursion, a row at a time."""
    row = [Edits().plus(insertions=length) for length in range(len(heard) + 1)]
    for word in said:
        above, row = row, [row[0].plus(deletions=1)]
        for at, guess in enumerate(heard):
            matched = above[at].plus(substitutions=int(word != guess))
            row.append(min(matched, above[at + 1].plus(deletions=1), row[at].plus(insertions=1)))
    return row[-1]


def tokens(text: str) -> list[str]:
    """Case, markers and the punctuation around a word are not spoken. A lone sign, such as #, is a word."""
    marks = "".join(sign for sign in set(text) if unicodedata.category(sign).startswith("P"))
    return [word_key(word.strip(marks) or word) for word in without_markers(text).split()]


class Sentence(NamedTuple):
    name: str
    speaker: str | None
    said: str
    heard: str
    edits: Edits


@dataclass(frozen=True)
class WordErrors:
    sentences: Sequence[Sentence]
    untaught: Sequence[str]
    n_lone_words: int
    """Clips of one word that are scored as strings because they came with transcripts."""
    n_trained_on: int
    unreadable: Sequence[AudioError]

    @property
    def n_clips(self) -> int:
        return len(self.sentences)

    @property
    def n_words(self) -> int:
        return sum(len(tokens(sentence.said)) for sentence in self.sentences)

    @property
    def edits(self) -> Edits:
        return Edits(*map(sum, zip(*(sentence.edits for sentence in self.sentences), strict=True)))

    @property
    def rate(self) -> float:
        """Insertions can take it above one."""
        return self.edits.errors / max(self.n_words, 1)

    @property
    def wholly_right(self) -> Rate:
        return Rate.of(not sentence.edits.errors for sentence in self.sentences)

    @property
    def unknown_accepted(self) -> Rate:
        return Rate.of(bool(sentence.heard) for sentence in self.sentences if not sentence.said)

    @property
    def mistakes(self) -> list[Sentence]:
        return sorted((s for s in self.sentences if s.edits.errors), key=lambda s: -s.edits.errors)

    @property
    def verdict(self) -> str:
        edits, right = self.edits, self.wholly_right
        return (
            f"The word error rate is {self.rate:.1%} over {count(self.n_words, 'word')} "
            f"({edits.substitutions:,} substituted, {edits.deletions:,} deleted, "
            f"{edits.insertions:,} inserted), and {right} of {count(right.total, 'clip')} are wholly right "
            f"(95% interval {right.interval_text})."
        ) + unknown_verdict(self.unknown_accepted)

    @property
    def warnings(self) -> list[str]:
        return trained_on_warning(self.n_trained_on, self.n_clips)

    @property
    def notes(self) -> list[str]:
        notes = []
        if self.n_lone_words:
            notes.append(
                "A source holds transcripts, so every clip is scored as a string of words, including "
                f"{count(self.n_lone_words, 'clip')} of one word. For accuracy and rejection, evaluate "
                "those apart, as a folder or a manifest with a `word` column."
            )
        if self.untaught:
            notes.append(f"Not taught, and so always errors: {some(self.untaught, 8)}")
        return notes


def measure_word_errors(
    model: Model,
    corpus: Corpus,
    *,
    grammar: Path | None = None,
    lm: Path | None = None,
    encoding: str | None = None,
    threshold: float | None = None,
    adapt: bool = False,
    progress: Progress = quietly,
) -> WordErrors:
    """A clip to reject has an empty transcript, so every word heard in it is an insertion.

    With `adapt`, the model is first fitted to each speaker's clips. All that name none go together.
    """
    recognizer = Recognizer(model)
    clips = [*corpus.clips, *(replace(clip, word="") for clip in corpus.unknown)]
    groups: dict[str | None, list[int]] = {}
    for number, clip in enumerate(clips):
        groups.setdefault(clip.speaker if adapt else None, []).append(number)
    found: dict[int, Sentence] = {}
    unreadable: list[AudioError] = []
    fingerprints = []
    for numbers in groups.values():
        fitted = recognizer
        if adapt:
            own = _readable(clips[number] for number in numbers)
            fitted = recognizer.adapt_to_speaker(own, grammar=grammar, lm=lm, encoding=encoding)
        for number in numbers:
            progress("Transcribing", (len(found) + len(unreadable)) / len(clips))
            clip = clips[number]
            try:
                audio = clip.read(limits.PHRASE_SECONDS)
            except AudioError as error:
                unreadable.append(AudioError(error.cause, clip.name))
                continue
            heard = fitted.transcribe(
                audio.samples,
                audio.sample_rate,
                grammar=grammar,
                lm=lm,
                encoding=encoding,
                threshold=threshold,
            ).text
            edits = fewest_edits(tokens(clip.word), tokens(heard))
            found[number] = Sentence(clip.name, clip.speaker, clip.word, heard, edits)
            fingerprints.append(fingerprint_of(audio))
    sentences = [found[number] for number in sorted(found)]
    said = [tokens(sentence.said) for sentence in sentences]
    # A grammar or a language model can bring in words from the model's lexicon.
    known = with_any_of(model, list(chain.from_iterable(said))) if grammar or lm else model
    taught = tokens(" ".join(known.words))
    return WordErrors(
        sentences,
        untaught=sorted(set(chain.from_iterable(said)).difference(taught)),
        n_lone_words=sum(len(words) == 1 for words in said) if corpus.transcribed else 0,
        n_trained_on=n_trained_on(model, fingerprints),
        unreadable=unreadable,
    )


def _readable(clips: Iterable[Clip]) -> Iterator[Audio]:
    for clip in clips:
        with suppress(AudioError):  # The second pass reports it.
            yield clip.read(limits.PHRASE_SECONDS)
