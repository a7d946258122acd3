"""Fit the judge for MFCCs alone and for each set of the given encoders:

    python scripts/fit_judge.py OUT_FOLDER [NAME_OR_FOLDER...] [--keep FOLDER]

It writes only into OUT_FOLDER, and with --keep the lessons' trials into that folder, for the next run. To
ship the judges, copy them to asr/acoustic/judges. Older models keep the judge that they were saved with.
"""

import argparse
import json
import pickle
from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

import numpy as np
from development import HOMES
from lessons import TALK_MINUTES, all_lessons
from numpy.typing import NDArray
from regression import AGAINST, EITHER, FOR, Signs, averaged, fitted, linear_rule
from scipy.optimize import minimize
from scipy.special import softmax
from trials import Trial, fluent_trials, trials_of

from asr.acoustic import Judge, Rule
from asr.acoustic.judge import file_name_for
from asr.features.encoders import Encoder, chosen_encoder
from asr.support.forking import in_processes

OF_ANY_MODEL = {
    **dict.fromkeys(
        ("gap", "worst_gap", "first_gap", "last_gap", "misfit", "sound_outside", "tone"), AGAINST
    ),
    **dict.fromkeys(("spotted", "sound_before", "sound_after"), AGAINST),
    **dict.fromkeys(("lead", "gain"), FOR),
    **dict.fromkeys(("slow", "fast", "alone", "few_takes", "pitch", "own_timbre"), EITHER),
    **dict.fromkeys(("in_string", "cut_ends"), EITHER),
    **dict.fromkeys(("strangeness", "background", "top_before", "floor_after"), EITHER),
}
OF_MFCCS_ALONE = {
    **dict.fromkeys(("rank", "own_rank"), AGAINST),
    **dict.fromkeys(("echo", "floor", "vocabulary", "fluent"), EITHER),
    "over_silence": FOR,
}
OF_AN_ENCODER = {
    **dict.fromkeys(("similarity", "loud", "worst_part", "worst_states", "usual_runner_up"), FOR),
    **dict.fromkeys(("cohort", "runner_up"), AGAINST),
    **dict.fromkeys(("filler", "agreement"), EITHER),
}
# Hidden units would learn the few stretches of talk that come near a word, so a keyword's rule has none.
OF_A_KEYWORD = {
    **dict.fromkeys(("gap", "worst_gap", "slow", "fast", "sound_before", "sound_after"), AGAINST),
    **dict.fromkeys(("background", "floor_after", "cut_ends"), EITHER),
    "gain": FOR,
}
OF_A_KEYWORD_BY_AN_ENCODER = {"similarity": FOR, "loud": FOR, "cohort": AGAINST}
OF_THE_VOICE = {
    **dict.fromkeys(("pitch", "own_pitch", "timbre", "own_timbre", "misfit", "strangeness", "gap"), AGAINST),
    **dict.fromkeys(
        ("background", "echo", "floor", "top_before", "floor_after", "few_takes", "narrowband"), EITHER
    ),
}
OF_THE_SITUATION = ("gap", "strangeness", "background", "few_takes", "similarity")
# Models of sentences and of older formats have no voiceprints, and those of format 1 lack more.
OF_VOICEPRINTS, UNKNOWN_TO_FORMAT_1 = ("pitch", "own_timbre"), ("misfit", "strangeness", "echo")
OLDER_ENCODERS = [], ["speech-embedding"]
N_HIDDEN, N_STARTS = 8, 6  # The fits from several starts are averaged, since each has its quirks.

# What acting on a wrong thing costs, in misses. Where the evidence is weak, a word gets more benefit of the
# doubt, or the user would rarely be heard there. In a home that is not named, the two cost the same.
COSTS = {"quiet": 2, "pace": 1.5, "noise": 1.2, "far": 1.2, "guest": 0.4}
COSTS |= {"no word": 2, "phrase": 3, "spotted": 4}
CHATTER_WEIGHT, RUN_TOGETHER_WEIGHT = 3.0, 1 / 3  # Most people leave some room around a wake word.
STRANGERS_ALLOWED = 0.04
ALARMS_PER_HOUR, ALARMS_PER_HOUR_BY_MFCCS, TAIL = 0.3, 3.0, 20


def all_trials(encoders: Sequence[Encoder], kept: Path | None) -> list[list[Trial]]:
    """By lesson."""
    lessons = all_lessons()

    def of_lesson(number: int) -> list[Trial]:
        path = kept and kept / f"{number}-{'+'.join(encoder.name for encoder in encoders)}.pickle"
        if path and path.exists():
            return pickle.loads(path.read_bytes())
        rng = np.random.default_rng(number)
        trials = list(
            trials_of(lessons[number](rng), encoders, rng) if number < len(lessons) else fluent_trials(rng)
        )
        if path:
            path.write_bytes(pickle.dumps(trials))
        return trials

    return list(in_processes(of_lesson, range(len(lessons), -1, -1), per_job=1))


def stream_rules(trials: Sequence[Trial], names: Sequence[str]) -> tuple[Rule, Rule]:
    """The weights of the MFCCs and of the melody under which the spoken words are likeliest."""
    usable = [t for t in trials if t.streams and t.word >= 0 and len(t.streams.by_mfccs) > 1]
    streams = np.zeros((3, len(usable), max(len(trial.streams.by_mfccs) for trial in usable)))
    streams[0] = -9
    for row, trial in enumerate(usable):
        streams[:, row, : len(trial.streams.by_mfccs)] = _streams_of(trial, names)
    situations = [_situation_of(trial, names) for trial in usable]
    of_mfccs, of_melody = (
        {n: np.array([s[n] for s in situations]) for n in own} for own in (OF_THE_SITUATION, ["background"])
    )
    designs = [
        np.column_stack([*columns.values(), np.ones(len(usable))]) for columns in (of_mfccs, of_melody)
    ]
    spoken, split = (np.arange(len(usable)), [trial.word for trial in usable]), len(of_mfccs) + 1

    def loss(unknowns: NDArray) -> float:
        mfccs, melody = np.exp(designs[0] @ unknowns[:split]), np.exp(designs[1] @ unknowns[split:-1])
        joint = streams[0] + mfccs[:, None] * streams[1] - melody[:, None] * streams[2]
        return -np.log(softmax(unknowns[-1] * joint, axis=1)[spoken] + 1e-2).mean()  # Some labels are wrong.

    found = minimize(
        loss, [*np.zeros(split - 1), -1, 0, -4, 25], method="L-BFGS-B", options={"maxiter": 60}
    ).x
    return linear_rule(of_mfccs, found[:split]), linear_rule(of_melody, found[split:-1])


def _streams_of(trial: Trial, names: Sequence[str]) -> NDArray:
    streams = trial.streams
    similarities = np.mean([streams.similarities[name] for name in names], axis=0)
    return np.array(
        [similarities, np.maximum(streams.by_mfccs - streams.by_mfccs.max(), -9), streams.melody_distances]
    )


def _situation_of(trial: Trial, names: Sequence[str]) -> dict[str, float]:
    return trial.streams.situation | {"similarity": _streams_of(trial, names)[0].max()}


class Table:
    """Each trial's best word and its evidence, for one set of encoders."""

    def __init__(self, by_lesson: Sequence[Sequence[Trial]], names: Sequence[str]) -> None:
        tracks = None, (*names, "mfccs")[0]
        by_lesson = [
            [t for t in own if t.track in tracks and (t.candidates or not names)] for own in by_lesson
        ]
        self.names, trials = names, [trial for own in by_lesson for trial in own]
        self.lesson = np.repeat(np.arange(len(by_lesson)), list(map(len, by_lesson)))
        unused = linear_rule({"gap": np.zeros(1)}, np.zeros(2))
        self.stream_rules = stream_rules(trials, names) if names else (unused, unused)
        best, rows = zip(*map(self._best_of, trials), strict=True)
        measured = set.intersection(*map(set, rows))
        self.columns = {name: np.array([row[name] for row in rows], float) for name in measured}
        self.sort, self.home, self.case, is_teacher, word = (
            np.array([t[n] for t in trials]) for n in range(5)
        )
        self.is_teacher, self.is_guest = is_teacher == True, is_teacher == False  # noqa: E712
        self.is_taught, self.is_right = word >= 0, word == best
        is_harmless = np.array([own in trial.harmless for own, trial in zip(best, trials, strict=True)])
        self.is_wrong = ~self.is_right & ~is_harmless
        cells = list(zip(self.sort, self.home, self.is_taught, strict=True))
        sizes = Counter(cells)
        self.weights = np.array([max(sizes[cell], 100) ** -0.5 for cell in cells]) * (
            self.is_right | self.is_wrong
        )

    def _best_of(self, trial: Trial) -> tuple[int, dict[str, float]]:
        if not self.names:
            return trial.by_mfccs_alone
        mfccs, melody = (np.exp(rule(_situation_of(trial, self.names))) for rule in self.stream_rules)
        best = max(trial.candidates, key=([1, mfccs, -melody] @ _streams_of(trial, self.names)).__getitem__)
        return best, trial.candidates[best]

    def signs(self, own: Signs, of_each_encoder: Signs) -> Signs:
        return {**own, **{f"{e} {name}": sign for e in self.names for name, sign in of_each_encoder.items()}}

    def word_rule(self, rows: NDArray, is_migrated: bool = False) -> Rule:
        signs = self.signs(OF_ANY_MODEL | ({} if self.names else OF_MFCCS_ALONE), OF_AN_ENCODER)
        if is_migrated:
            signs = {name: sign for name, sign in signs.items() if name not in (*OF_VOICEPRINTS, "tone")}
            columns = self._partly_unknown(() if self.names else UNKNOWN_TO_FORMAT_1)
        else:
            columns = self._partly_unknown(OF_VOICEPRINTS)
        weights = self.weights * rows * np.where(self.is_right, 1, [COSTS.get(home, 1) for home in self.home])
        return averaged(
            [fitted(columns, signs, self.is_right, weights, N_HIDDEN, n) for n in range(N_STARTS)]
        )

    def keyword_rule(self) -> Rule:
        """Spotted words against talk, with the odds lowered until false alarms come at the wanted rate.

        Their number is taken to halve at even steps, so that the rarest follow from the commoner.
        """
        is_chatter, is_found = self.home == "chatter", self.is_right & (self.columns["spotted"] > 0)
        signs = self.signs(OF_A_KEYWORD, OF_A_KEYWORD_BY_AN_ENCODER)
        weights = is_found * np.where(np.char.endswith(self.sort, "run together"), RUN_TOGETHER_WEIGHT, 1)
        rule = fitted(self.columns, signs, self.is_right, weights + CHATTER_WEIGHT * is_chatter, 0)
        odds = np.sort(rule(self.columns)[is_chatter])[::-1]
        hours = len(set(self.lesson[is_chatter])) * TALK_MINUTES / 60
        wanted = hours * (ALARMS_PER_HOUR if self.names else ALARMS_PER_HOUR_BY_MFCCS)
        halving = (odds[TAIL // 2] - odds[4 * TAIL]) / 3
        rule.weights[-1, 0] -= round(odds[TAIL] + halving * np.log2(TAIL / wanted), 3)
        return rule

    def voice_rule(self) -> Rule:
        signs = self.signs(OF_THE_VOICE, {"similarity": FOR, "agreement": AGAINST})
        is_used = self.is_right & (self.is_guest | self.is_teacher) & np.isin(self.home, [*HOMES, "guest"])
        weights = is_used * np.where(np.isin(self.home, ("quiet", "guest")), 1, 0.15)
        rule = fitted(self.columns, signs, self.is_teacher, weights, 0)  # Hidden units learn the corpus.
        rule.weights[-1, 0] -= np.quantile(
            rule(self.columns)[is_used & self.is_guest], 1 - STRANGERS_ALLOWED
        ).round(3)
        return rule

    def _partly_unknown(self, names: Sequence[str]) -> dict[str, NDArray]:
        is_unknown = np.random.default_rng(0).random(len(self.home)) < 0.2
        return self.columns | {name: np.where(is_unknown, np.nan, self.columns[name]) for name in names}

    def report(self, title: str, odds: NDArray) -> None:
        print(f"\n{title}: accepted and right / wrong things accepted, in percent")
        for sort in sorted(set(self.sort)):
            cells = []
            for home in dict.fromkeys(self.home[self.sort == sort]):
                here = (self.sort == sort) & (self.home == home)
                taught, wrong = here & self.is_taught, here & self.is_wrong & ~self.is_taught
                kept = f"{100 * (self.is_right & (odds > 0))[taught].mean():.0f}" if taught.any() else "-"
                cells.append(f"{home} {kept}/{100 * (odds > 0)[wrong].mean() if wrong.any() else 0:.1f}")
            print(f"  {sort}: {', '.join(cells)}")

    def left_out(self) -> NDArray:
        """Each corpus under a rule that was fitted without it."""
        odds = np.zeros(len(self.home))
        for corpus in ("arabic", "commands"):
            here = np.char.startswith(self.sort, corpus)
            odds[here] = self.word_rule(~here)(self.columns)[here]
        return odds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("encoders", nargs="*")
    parser.add_argument("--keep", type=Path)
    parser.add_argument(
        "--left-out", action="store_true", help="Also report on each corpus, fitted without it."
    )
    arguments = parser.parse_args()
    for folder in filter(None, (arguments.folder, arguments.keep)):
        folder.mkdir(parents=True, exist_ok=True)
    encoders = [chosen_encoder(name) for name in arguments.encoders]
    by_lesson = all_trials(encoders, arguments.keep)
    for chosen in (chosen for size in (0, 1, 2) for chosen in combinations(encoders, size)):
        table = Table(by_lesson, names := sorted(encoder.name for encoder in chosen))
        other_rules = table.keyword_rule(), table.voice_rule(), *table.stream_rules
        for is_migrated in (False, True) if names in OLDER_ENCODERS else (False,):
            judge = Judge(table.word_rule(np.ones(len(table.home), bool), is_migrated), *other_rules)
            path = arguments.folder / file_name_for(names, is_migrated)
            path.write_text(json.dumps(judge.record()) + "\n")
            table.report(path.name, judge.log_odds(table.columns))
        if arguments.left_out:
            table.report("Left out", table.left_out())


if __name__ == "__main__":
    main()
