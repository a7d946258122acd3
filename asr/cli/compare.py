"""`asr compare`."""

from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Exit, Option

from asr.cli import options, results, terminal
from asr.errors import UsageError

Value = TypeVar("Value")
Listed = list[str] | None


def _listing(help: str) -> Any:
    return Option(metavar="LIST", help=help)


def compare(
    sources: options.Sources,
    test: Annotated[
        list[Path] | None, Option(metavar="SOURCE", help="Test on this, instead of cross-validating.")
    ] = None,
    kind: Annotated[Listed, _listing("dhmm, chmm, semi-continuous, hybrid.  [default: dhmm,chmm]")] = None,
    training: Annotated[Listed, _listing("baum-welch, viterbi, mmi.  [default: baum-welch]")] = None,
    states: Annotated[Listed, _listing("States per word, such as 5,10,20.")] = None,
    mixtures: Annotated[Listed, _listing("Gaussians per state, for the kinds that have them.")] = None,
    codebook_size: Annotated[Listed, _listing("Codewords per stream, for the kinds that have them.")] = None,
    durations: Annotated[Listed, _listing("Explicit state durations: off, on.  [default: off]")] = None,
    cepstra: Annotated[Listed, _listing("MFCCs per frame, such as 4,8,13.  [default: 13]")] = None,
    deltas: Annotated[Listed, _listing("Orders of deltas: 0, 1, 2.  [default: 2]")] = None,
    skips: Annotated[
        Listed, _listing("Whether a path may jump over a state: on, off.  [default: on]")
    ] = None,
    pretrained: Annotated[bool, Option("--pretrained", help="Add rows with the pretrained encoder.")] = False,
    takes: Annotated[Listed, _listing("Also train on only this many takes per word, such as 1,3,10.")] = None,
    snr: Annotated[Listed, _listing("Also test in noise this many dB below the word, such as 20,10.")] = None,
    folds: Annotated[int | None, Option(min=2, help="The most folds to use.  [default: 5]")] = None,
    report: results.Report = None,
    csv: results.Csv = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    seed: options.Seed = 0,
    pattern: options.Pattern = None,
    encoding: options.Encoding = None,
    json: options.Json = False,
) -> None:
    """Train and test kinds of model on the same folds. A LIST is comma-separated, or the option repeated."""
    from asr.corpus import Corpus, find_clips
    from asr.evaluation import comparison, records, tables
    from asr.evaluation.answers import read_test_takes
    from asr.evaluation.candidates import grid, train_command
    from asr.evaluation.cluster import on_cluster
    from asr.evaluation.spreadsheet import csv_bytes
    from asr.training import read_training_set

    if test and folds:
        raise UsageError("give --test or --folds, not both")
    results.check_outputs(report, csv, [*sources, *(test or ())])
    candidates = grid(
        kinds=_values("--kind", kind, str),
        trainings=_values("--training", training, str),
        states=_values("--states", states, int),
        mixtures=_values("--mixtures", mixtures, int),
        codebook_sizes=_values("--codebook-size", codebook_size, int),
        durations=_values("--durations", durations, _switch),
        cepstra=_values("--cepstra", cepstra, int),
        deltas=_values("--deltas", deltas, int),
        skips=_values("--skips", skips, _switch),
        pretrained=pretrained,
        seed=seed,
    )
    limits, snrs_db = _values("--takes", takes, int), _values("--snr", snr, float)
    corpus = find_clips(sources, pattern=pattern, encoding=encoding, part="train")
    terminal.tell(corpus.describe())
    tested = find_clips(test, pattern=pattern, encoding=encoding, part="test") if test else Corpus(())

    with terminal.progress_bar() as progress:
        test_takes, unreadable = read_test_takes(tested, progress)
    results.show_unreadable(unreadable, json)
    workers = nullcontext() if scheduler is None else on_cluster(scheduler)
    with workers, terminal.progress_bar() as progress:
        found = comparison.compare(
            read_training_set(corpus, progress),
            candidates,
            test=test_takes if test else None,
            n_folds=folds or comparison.N_FOLDS,
            takes=limits,
            snrs_db=snrs_db,
            seed=seed,
            progress=progress,
        )
    results.show_warnings(found.warnings)

    command = train_command(found.winner.settings, sources, pattern, encoding)
    if json:
        terminal.show_json(records.comparison_record(found) | {"command": command})
    else:
        terminal.show(found.verdict)
        sweeps = tables.by_takes(found.entries), tables.by_noise(found.entries)
        results.show_tables([tables.ranking(found), *sweeps, tables.criteria(found)])
        terminal.show(f"\nTo train {'one of the equals' if found.tied else 'the winner'}: {command}")
    if csv:
        results.write(csv, csv_bytes(records.comparison_rows(found)))
    if report:
        from asr.evaluation.report import comparison_report

        results.write(report, comparison_report(found, corpus.clips + tested.clips, command).encode())
    if unreadable:
        raise Exit(1)


def _switch(text: str) -> bool:
    return {"on": True, "off": False}[text.lower()]


def _values(option: str, given: Listed, read: Callable[[str], Value]) -> list[Value]:
    values = []
    for text in (part.strip() for listed in given or () for part in listed.split(",")):
        try:
            values.append(read(text))
        except (ValueError, KeyError):
            raise UsageError(f"{option} cannot be {text!r}; `asr compare --help` has examples") from None
    return values
