"""One self-contained page. It has no scripts, and the browser draws every word, so any writing works."""

import base64
from collections import Counter
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from asr import limits
from asr.audio import Audio, wav_bytes
from asr.corpus import Clip
from asr.errors import AudioError
from asr.evaluation import charts, tables
from asr.evaluation.accuracy import Evaluation
from asr.evaluation.answers import Answers
from asr.evaluation.ranking import Comparison
from asr.evaluation.sweeps import sweeps_in
from asr.evaluation.tables import NO_WORD, Table
from asr.evaluation.word_errors import WordErrors

MOST_PLAYED, PLAYED_SECONDS, PLAYED_RATE = 12, 15, 16_000
MOST_MATRIX_WORDS = 50

_TEMPLATES = Environment(
    loader=PackageLoader("asr.evaluation"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(charts=charts, tables=tables)


class Matrix(NamedTuple):
    said: list[str]
    heard: list[str]
    counts: Counter[tuple[str, str]]
    totals: Counter[str]
    is_whole: bool


def comparison_report(comparison: Comparison, clips: Iterable[Clip] = (), command: str | None = None) -> str:
    """A mistake's audio comes from the clip of its name, or else from the file of that name."""
    mistakes = tables.wrong_clips(comparison.winner.answers)
    matrices = [confusion_matrix(entry.answers) for entry in comparison.entries]
    sweeps = sweeps_in(comparison.entries)
    return _page("comparison", comparison, mistakes, clips, sweeps=sweeps, matrices=matrices, command=command)


def evaluation_report(evaluation: Evaluation | WordErrors, clips: Iterable[Clip] = ()) -> str:
    if isinstance(evaluation, WordErrors):
        return _page("word_errors", evaluation, tables.wrong_sentences(evaluation), clips)
    mistakes = tables.wrong_clips(evaluation.answers, evaluation.threshold)
    return _page("evaluation", evaluation, mistakes, clips, matrix=confusion_matrix(evaluation.answers))


def confusion_matrix(answers: Answers) -> Matrix:
    """Of a vocabulary too large to read, the words in the commonest confusions."""
    counts = Counter((answer.said, answer.best or NO_WORD) for answer in answers.taught)
    totals = Counter(answer.said for answer in answers.taught)
    confused = [word for said, heard, _ in answers.confusions for word in (said, heard) if word]
    words = list(dict.fromkeys(chain(confused, totals)))
    shown = sorted(words[:MOST_MATRIX_WORDS])
    silent = [NO_WORD] if any(answer.best is None for answer in answers.taught) else []
    return Matrix([w for w in shown if w in totals], shown + silent, counts, totals, len(shown) == len(words))


def _page(template: str, result: object, mistakes: Table, clips: Iterable[Clip], **values: object) -> str:
    by_name = {clip.name: clip for clip in clips}
    names = [str(row[0]) for row in mistakes.rows[:MOST_PLAYED]]
    sounds = [_data_uri(by_name.get(name) or Clip(Path(name), "")) for name in names]
    page = _TEMPLATES.get_template(f"{template}.html").render(
        result=result, mistakes=mistakes, sounds=sounds, **values
    )
    return page.encode(errors="backslashreplace").decode()  # A file name need not be valid Unicode.


def _data_uri(clip: Clip) -> str | None:
    try:
        audio = clip.read(limits.PHRASE_SECONDS)
    except AudioError:
        return None
    opening = Audio(audio.samples[: PLAYED_SECONDS * audio.sample_rate], audio.sample_rate)
    return "data:audio/wav;base64," + base64.b64encode(wav_bytes(opening.resampled(PLAYED_RATE))).decode()
