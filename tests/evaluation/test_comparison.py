import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from small_corpus import VOICES

from asr import UsageError
from asr.evaluation import runs
from asr.evaluation.candidates import grid, name_of, train_command
from asr.evaluation.comparison import compare, fewer_takes
from asr.evaluation.report import comparison_report
from asr.evaluation.sweeps import sweeps_in
from asr.training import Settings


def test_each_size_goes_to_the_kinds_that_have_it():
    candidates = grid(
        ["dhmm", "chmm", "continuous"], ["viterbi", "mmi"], mixtures=[2], codebook_sizes=[8, 16]
    )
    assert list(map(name_of, candidates)) == [
        "DHMM (viterbi, 8 codewords)",
        "DHMM (viterbi, 16 codewords)",
        "CHMM (viterbi, 2 mixtures)",
        "CHMM (mmi, 2 mixtures)",
    ]


@pytest.mark.parametrize(
    "choices",
    [
        {"kinds": ["dhmm"], "trainings": ["mmi"]},
        {"kinds": ["dhmm"], "mixtures": [2]},
        {"kinds": ["chmm"], "codebook_sizes": [8]},
        {"kinds": ["chmm", "dhnm"]},
        {"states": [4, 0]},
    ],
)
def test_a_senseless_grid_is_refused(choices):
    with pytest.raises(UsageError):
        grid(**choices)


def test_the_winners_command_survives_a_shell():
    command = train_command(Settings(states=5, durations=True), [Path("-it's $here")], "{word}/*")
    assert shlex.split(command) == [
        *("asr", "train", "./-it's $here", "-o", "words.asr", "--kind", "continuous"),
        *("--states", "5", "--pattern", "{word}/*", "--durations"),
    ]


def test_no_test_voice_is_trained_on(training_set, monkeypatch):
    real_fit, trained_on = runs.fit, []
    monkeypatch.setattr(runs, "_warm_up_training", lambda *_: None)
    monkeypatch.setattr(runs, "fit", lambda m, s: trained_on.append(m.takes) or real_fit(m, s))
    comparison = compare(training_set, [Settings("dhmm")])
    answers = comparison.winner.answers
    assert "by speaker" in comparison.split and not comparison.warnings
    assert sorted(answer.name for answer in answers) == sorted(take.name for take in training_set.takes)
    assert len(trained_on) == 3
    for fold, takes in enumerate(trained_on):
        tested = {answer.speaker for answer in answers[2 * fold : 2 * fold + 2]}
        assert len(tested) == 1 and {take.speaker for take in takes} == set(VOICES) - tested


def test_a_tie_is_called_one_and_does_not_favour_the_smaller_kind(training_set):
    comparison = compare(training_set, test=training_set.takes[:2])
    assert comparison.verdict.startswith("The data cannot tell CHMM from DHMM")


def test_a_tie_keeps_the_encoder(training_set):
    comparison = compare(training_set, grid(["chmm"], pretrained=True), test=training_set.takes[:2])
    assert comparison.tied and comparison.winner.settings.pretrained


def test_fewer_takes_are_among_more(training_set):
    one, two = (set(fewer_takes(training_set, limit, seed=0).takes) for limit in (1, 2))
    assert (len(one), len(two)) == (2, 4) and one < two


def test_sweeps_beyond_the_data_are_refused(training_set):
    with pytest.raises(UsageError, match="from 1 to 2"):
        compare(training_set, takes=[3])
    with pytest.raises(UsageError, match="signal-to-noise"):
        compare(training_set, snrs_db=[np.nan])


def test_a_report_of_awkward_words_a_silent_clip_and_a_failed_candidate(training_set):
    words = {"lights": "<script>a</script>", "stop": "قف"}
    training = replace(
        training_set, takes=[replace(take, word=words[take.word]) for take in training_set.takes[::3]]
    )
    first = training.takes[0]
    silent = replace(first, name="gone.wav", power=first.power * 0, fingerprint=0)
    mislabelled = replace(first, word="قف")
    candidates = [Settings("dhmm", codebook_size=4096), Settings(pretrained=False)]
    comparison = compare(training, candidates, test=[first, silent, mislabelled])

    (entry,) = comparison.entries
    assert (entry.accuracy.hits, entry.accuracy.total) == (1, 3)
    n_frames = sum(len(take.power) for take in training.takes)
    assert entry.criteria.bic - entry.criteria.aic == pytest.approx(
        entry.n_parameters * (np.log(n_frames) - 2)
    )
    page = comparison_report(comparison)
    assert "4,096 codewords) cannot be trained" in page and "Training saw 2 of the 3" in page
    assert "<script" not in page and "&lt;script&gt;a" in page and "قف" in page
    assert page.count("data:audio/wav") == 1 and "The file cannot be read" in page


def test_the_report_plots_both_kinds_against_what_was_varied(training_set):
    taught = fewer_takes(training_set, 1, seed=0)
    comparison = compare(taught, grid(cepstra=[8, 2], skips=[False]), test=training_set.takes)
    (sweep,) = sweeps_in(comparison.entries)
    assert (sweep.label, sweep.values, list(sweep.kinds)) == ("Cepstra", [2, 8], ["CHMM", "DHMM"])
    accuracies = {entry.name: entry.accuracy for entry in comparison.entries}
    assert sweep.kinds["DHMM"] == {n: [accuracies[f"DHMM ({n} MFCCs, no skips)"]] for n in (2, 8)}
    assert 'aria-label="Cepstra"><svg' in comparison_report(comparison)


def test_the_winners_command_has_its_features_and_topology():
    command = train_command(Settings(cepstra=8, deltas=0, skips=False), [Path("takes")])
    assert command.endswith("--cepstra 8 --deltas 0 --no-skips")
