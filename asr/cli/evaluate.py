"""`asr evaluate`."""

from dataclasses import replace
from typing import TYPE_CHECKING

from typer import Exit

from asr.cli import options, results, terminal
from asr.errors import CorpusError

if TYPE_CHECKING:
    from asr.evaluation.accuracy import Evaluation
    from asr.evaluation.tables import Table
    from asr.evaluation.word_errors import WordErrors

MOST_MISTAKES = 20


def evaluate(
    model: options.Model,
    sources: options.Sources,
    threshold: options.Threshold = None,
    grammar: options.Grammar = None,
    lm: options.Lm = None,
    adapt: options.Adapt = False,
    report: results.Report = None,
    csv: results.Csv = None,
    pattern: options.Pattern = None,
    encoding: options.Encoding = None,
    json: options.Json = False,
) -> None:
    """Measure a model on labelled audio: accuracy and rejection, or the word error rate of transcripts."""
    from asr.acoustic import model_file
    from asr.corpus import find_clips
    from asr.evaluation import accuracy, records, word_errors
    from asr.evaluation.spreadsheet import csv_bytes

    results.check_outputs(report, csv, [model, *sources, *filter(None, (grammar, lm))])
    loaded = model_file.load(model)
    corpus = find_clips(sources, pattern=pattern, encoding=encoding, part="test")
    if loaded.is_of_sentences and any(" " in text for text in corpus.words):
        corpus = replace(corpus, transcribed=True)
    terminal.tell(corpus.describe())
    found: Evaluation | WordErrors
    with terminal.progress_bar() as progress:
        if corpus.transcribed or grammar or lm or adapt:
            found = word_errors.measure_word_errors(
                loaded,
                corpus,
                grammar=grammar,
                lm=lm,
                encoding=encoding,
                threshold=threshold,
                adapt=adapt,
                progress=progress,
            )
        else:
            found = accuracy.evaluate(loaded, corpus, threshold, progress)
    results.show_unreadable(found.unreadable, json)
    results.show_warnings(found.warnings)
    if not found.n_clips:
        raise CorpusError("none of the clips can be read")
    for note in found.notes:
        terminal.tell(note)

    if json:
        terminal.show_json(records.evaluation_record(found))
    else:
        terminal.show(found.verdict)
        results.show_tables(_tables(found))
    if csv:
        results.write(csv, csv_bytes(records.evaluation_rows(found)))
    if report:
        from asr.evaluation.report import evaluation_report

        results.write(report, evaluation_report(found, corpus.clips + corpus.unknown).encode())
    if found.unreadable:
        raise Exit(1)


def _tables(found: "Evaluation | WordErrors") -> list["Table"]:
    from asr.evaluation import tables
    from asr.evaluation.word_errors import WordErrors

    if isinstance(found, WordErrors):
        return [_worst(tables.wrong_sentences(found))]
    return [
        tables.accuracy_by("word", found.answers.by_word),
        tables.accuracy_by("speaker", found.answers.by_speaker),
        tables.confusions(found.answers),
        tables.tradeoffs(found),
        _worst(tables.wrong_clips(found.answers, found.threshold)),
    ]


def _worst(mistakes: "Table") -> "Table":
    more = len(mistakes.rows) - MOST_MISTAKES
    note = f"And {more:,} more, which --csv and --json list." if more > 0 else ""
    return mistakes._replace(rows=mistakes.rows[:MOST_MISTAKES], note=note)
