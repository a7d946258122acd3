"""Stage 7: fit the judge, for models with an encoder and for those without.

The trials are heard through the first adapter, which knows none of their speakers and not their language. So
the odds suit words that the shipped adapters have never heard.
"""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import work
from development import CONDITIONS
from lessons import TALK_MINUTES, all_lessons
from numpy.typing import NDArray
from regression import Signs, cross_entropy, fitted, linear_rule, record_of, signs
from scipy.optimize import minimize
from scipy.special import softmax
from trials import Trial, fluent_trials, textbook_model, training_set_of, trials_of, with_encoder

from asr.acoustic.judge import Judge, Rule, both, path_of
from asr.decoding.judge import evidence
from asr.features.encoders import DEFAULT, ENCODERS
from asr.features.encoders.adapter import Adapter


class Inputs(NamedTuple):
    """Of each rule."""

    word: Signs
    whole: Signs
    keyword: Signs
    voice: Signs


WITH_AN_ENCODER = Inputs(
    word=signs(
        supporting="gain length guest synthetic trusted_lead masked_fit",
        opposing="consistency trusted_rank own_tone",
    ),
    whole=signs(opposing="unexplained shortfall missing"),
    keyword=signs(supporting="match worst_steps", opposing="missing pace adjoining", either="background"),
    voice=signs(
        supporting="speaker match lead", opposing="misfit timbre pitch gap", either="few_takes background"
    ),
)
WITH_MFCCS_ALONE = Inputs(
    word=signs(
        supporting="lead",
        opposing="inner_gap rank misfit misfit_in_quiet tone",
        either="background adjoining",
    ),
    whole=signs(opposing="sound_outside"),
    keyword=signs(opposing="gap rank adjoining"),
    voice=signs(opposing="misfit timbre pitch gap", either="few_takes background"),
)
OF_THE_TEACHER = signs(supporting="voice", opposing="other_voice", either="background")
OF_THE_SITUATION = "gap", "mismatch", "background", "few_takes", "best_gain"

# What acting on a wrong thing costs, in misses. Where the evidence is weak, a word gets more benefit of the
# doubt, or the user would rarely be heard there. In a condition that is not named, the two cost the same.
# They let about 3% of the untaught words pass in quiet, 5% in noise, rooms and talk, and 6% from a guest.
COSTS = {"quiet": 3.5, "pace": 1.5, "noise": 5, "far": 7, "talk": 0.3, "guest": 0.2}
COSTS |= {"no word": 2, "phrase": 3, "spotted": 1.5, "tone": 3, "rhyme": 0.5}
# The evidence of MFCCs alone is weaker still.
MFCC_COSTS, MFCC_SHARE = COSTS | {"quiet": 2.5, "noise": 8, "talk": 0.7}, 0.65
# How much each condition counts, with an encoder and without. MFCCs alone are for one voice in a quiet room.
EMPHASIS = {
    True: {"guest": 4, "typed": 2},
    False: {"quiet": 9, "guest": 0.05, "typed": 0.05, "disturbed": 0.2},
}
CHATTER_WEIGHT, SHORT_WORD_WEIGHT = 3.0, 0.15  # What is spotted is mostly a wake word.
NEAR_MISS_WEIGHT = 0.1  # Of half a phrase, or another word. More costs wake words in noise.
STRANGERS_ALLOWED = 0.04
GUEST_WEIGHT = 5  # In telling them from the teacher, whose trials are more.
ALARMS_PER_HOUR, ALARMS_PER_HOUR_BY_MFCCS, TAIL = 0.3, 3.0, 8


def all_trials(has_encoder: bool) -> list[list[Trial]]:
    """By lesson."""
    lessons, encoder = all_lessons(), ENCODERS[DEFAULT]
    if has_encoder:
        encoder.adapter = Adapter.read(work.WORK / f"{DEFAULT}-first.npz")

    def of_lesson(name: str) -> list[Trial]:
        rng = np.random.default_rng(number := int(name.partition("/")[2]))
        if not number:
            return list(filter(None, fluent_trials(rng)))
        training_set = training_set_of(lesson := lessons[number - 1](rng), rng)
        if not work.has(f"models/{number}"):
            work.keep(f"models/{number}", textbook_model(training_set))
        model = work.kept(f"models/{number}")
        return list(
            trials_of(lesson, with_encoder(model, training_set, encoder) if has_encoder else model, rng)
        )

    names = [
        f"trials-{path_of(has_encoder).stem}/{number}" for number in range(has_encoder, len(lessons) + 1)
    ]
    work.make_missing(names, of_lesson)
    return list(map(work.kept, names))


def stream_rules(trials: Sequence[Trial]) -> tuple[Rule, Rule]:
    """The weights of the MFCCs and of the melody under which the spoken words are likeliest."""
    usable = [t for t in trials if t.streams and t.word >= 0 and len(t.streams.by_mfccs) > 1]
    streams = np.zeros((3, len(usable), max(len(trial.streams.by_mfccs) for trial in usable)))
    streams[0] = -9
    for row, trial in enumerate(usable):
        streams[:, row, : len(trial.streams.by_mfccs)] = _streams_of(trial)
    situations = {name: np.array([t.streams.situation[name] for t in usable]) for name in OF_THE_SITUATION}
    design = np.column_stack([*situations.values(), np.ones(len(usable))])
    spoken = np.arange(len(usable)), [trial.word for trial in usable]

    def loss(unknowns: NDArray) -> float:
        *of_mfccs, of_melody, sharpness = unknowns
        joint = streams[0] + np.exp(design @ of_mfccs)[:, None] * streams[1] - np.exp(of_melody) * streams[2]
        return -np.log(softmax(sharpness * joint, axis=1)[spoken] + 1e-2).mean()  # Some labels are wrong.

    found = minimize(
        loss, [*np.zeros(len(situations)), -1, -3, 25], method="L-BFGS-B", options={"maxiter": 60}
    ).x
    return linear_rule(situations, found[:-2]), Rule(found[-2], {})


def _streams_of(trial: Trial) -> NDArray:
    _, by_mfccs, gains, melody_distances = trial.streams
    return np.array([gains, np.maximum(by_mfccs, -9), melody_distances])


class Table:
    """Each trial's best word and its evidence."""

    def __init__(self, by_lesson: Sequence[Sequence[Trial]], has_encoder: bool) -> None:
        self.has_encoder, trials = has_encoder, [trial for own in by_lesson for trial in own]
        self.lesson = np.repeat(np.arange(len(by_lesson)), list(map(len, by_lesson)))
        self.stream_rules = stream_rules(trials) if has_encoder else (Rule(0, {}), Rule(0, {}))
        best, rows = zip(*map(self._best_of, trials), strict=True)
        measured = set.intersection(*map(set, rows))
        self.columns = {name: np.array([row[name] for row in rows], float) for name in measured}
        self.sort, self.condition, is_teacher, word = (np.array([t[n] for t in trials]) for n in range(4))
        self.is_teacher, self.is_guest = is_teacher == True, is_teacher == False  # noqa: E712
        self.is_taught, self.is_right = word >= 0, word == best
        is_harmless = np.array([own in trial.harmless for own, trial in zip(best, trials, strict=True)])
        self.is_wrong = ~self.is_right & ~is_harmless
        cells = list(zip(self.sort, self.condition, self.is_taught, strict=True))
        sizes = Counter(cells)
        self.weights = np.array([max(sizes[cell], 100) ** -0.3 for cell in cells])
        costs, share = (COSTS, 1) if has_encoder else (MFCC_COSTS, MFCC_SHARE)
        self.weights *= np.where(self.is_right, 1, [share * costs.get(own, 1) for own in self.condition])
        self.weights *= [EMPHASIS[has_encoder].get(condition, 1) for condition in self.condition]
        self.weights *= np.where(has_encoder | np.char.endswith(self.sort, "one voice"), 1, 0.4)
        self.weights *= (self.is_right | self.is_wrong) & (self.condition != "chatter")
        self.teacher_rule = self._teacher_rule() if has_encoder else Rule(0, {})
        if has_encoder:  # The trials had this by the last judge's rule.
            self.columns |= evidence.of_trust(self.columns, self.teacher_rule)

    def _teacher_rule(self) -> Rule:
        weights = np.isin(self.condition, [*CONDITIONS, "guest", "phrase", "rhyme"]) * (
            self.is_teacher + GUEST_WEIGHT * self.is_guest
        )
        return fitted(self.columns, [OF_THE_TEACHER], self.is_teacher, weights)[0]

    def _best_of(self, trial: Trial) -> tuple[int, dict[str, float]]:
        if not self.has_encoder:
            return next(iter(trial.candidates.items()))
        mfccs, melody = (np.exp(rule(trial.streams.situation)) for rule in self.stream_rules)
        best = max(trial.candidates, key=([1, mfccs, -melody] @ _streams_of(trial)).__getitem__)
        return best, trial.candidates[best]

    def word_rules(self, inputs: Inputs, rows: NDArray | bool = True) -> list[Rule]:
        return fitted(self.columns, [inputs.word, inputs.whole], self.is_right, self.weights * rows)

    def keyword_rule(self, inputs: Signs) -> Rule:
        """Spotted words against talk, with the odds lowered until false alarms come at the wanted rate.

        Their odds are taken to have an exponential tail, so that the rarest follow from the commoner.
        """
        is_chatter, is_found = self.condition == "chatter", self.is_right & (self.columns["spotted"] > 0)
        weights = is_found * np.where(np.char.endswith(self.sort, "wake word"), 1, SHORT_WORD_WEIGHT)
        weights += CHATTER_WEIGHT * is_chatter
        weights += NEAR_MISS_WEIGHT * (self.is_wrong & (self.condition == "spotted"))
        (rule,) = fitted(self.columns, [inputs], self.is_right, weights)
        odds = np.sort(rule(self.columns)[is_chatter])[::-1]
        hours = len(set(self.lesson[np.char.endswith(self.sort, "wake word")])) * TALK_MINUTES / 60
        wanted = hours * (ALARMS_PER_HOUR if self.has_encoder else ALARMS_PER_HOUR_BY_MFCCS)
        excess = np.mean(odds[:TAIL] - odds[TAIL])
        return replace(rule, at_usual=rule.at_usual - odds[TAIL] - excess * np.log(TAIL / wanted))

    def voice_rule(self, inputs: Signs) -> Rule:
        is_used = (
            self.is_right
            & (self.is_guest | self.is_teacher)
            & np.isin(self.condition, [*CONDITIONS, "guest"])
        )
        weights = is_used * np.where(np.isin(self.condition, ("quiet", "guest")), 1, 0.15)
        (rule,) = fitted(self.columns, [inputs], self.is_teacher, weights)
        of_guests = rule(self.columns)[is_used & self.is_guest]
        return replace(rule, at_usual=rule.at_usual - np.quantile(of_guests, 1 - STRANGERS_ALLOWED))

    def other_voice_rule(self) -> Rule:
        """By least squares, from what a model without voiceprints still knows."""
        is_used = np.isfinite(self.columns["timbre"]) & self.is_right & (self.is_guest | self.is_teacher)
        known = {name: self.columns[name][is_used] for name in ("mismatch", "background")}
        design = np.column_stack([*known.values(), np.ones(is_used.sum())])
        return linear_rule(known, np.linalg.lstsq(design, self.columns["other_voice"][is_used])[0])

    def left_out(self, inputs: Inputs) -> NDArray:
        """Each corpus's odds under rules that were fitted without it."""
        odds = both(*(rule(self.columns) for rule in self.word_rules(inputs)))
        for corpus in ("arabic", "commands"):
            # No other corpus has tones.
            here = np.char.startswith(self.sort, corpus) & (self.sort != "arabic, tones")
            odds[here] = both(*(rule(self.columns) for rule in self.word_rules(inputs, ~here)))[here]
        return odds

    def report(self, title: str, odds: NDArray) -> None:
        print(f"\n{title}: accepted and right / wrong things accepted, in percent")
        for sort in sorted(set(self.sort)):
            cells = []
            for condition in dict.fromkeys(self.condition[self.sort == sort]):
                here = (self.sort == sort) & (self.condition == condition)
                taught, wrong = here & self.is_taught, here & self.is_wrong & ~self.is_taught
                kept = f"{100 * (self.is_right & (odds > 0))[taught].mean():.0f}" if taught.any() else "-"
                cells.append(f"{condition} {kept}/{100 * (odds > 0)[wrong].mean() if wrong.any() else 0:.1f}")
            print(f"  {sort}: {', '.join(cells)}")

    def report_worth(self, inputs: Inputs) -> None:
        """Some inputs serve one condition, such as phrases, and are lost in the whole."""
        print("\nThe loss on corpora left out rises, in percent, without each input:")
        groups = {str(name): self.condition == name for name in set(self.condition[self.weights > 0])}

        def losses(inputs: Inputs) -> NDArray:
            odds, each = self.left_out(inputs), (True, *groups.values())
            return np.array([cross_entropy(odds, self.is_right, self.weights * rows) for rows in each])

        for rule in ("word", "whole"):
            for name in (own := getattr(inputs, rule)):
                if others := {other: sign for other, sign in own.items() if other != name}:
                    overall, *rises = 100 * (losses(inputs._replace(**{rule: others})) / losses(inputs) - 1)
                    most, condition = max(zip(rises, groups, strict=True))
                    print(f"  {name}: {overall:.1f}, and {most:.1f} in the condition {condition!r}")


def make_judge(table: Table, inputs: Inputs) -> Judge:
    rules = *table.word_rules(inputs), table.keyword_rule(inputs.keyword), table.voice_rule(inputs.voice)
    judge = Judge(*rules, table.teacher_rule, table.other_voice_rule(), *table.stream_rules)
    records = {name: record_of(rule) for name, rule in vars(judge).items()}
    path_of(table.has_encoder).write_text(json.dumps(records, indent=1) + "\n")
    return judge


if __name__ == "__main__":
    for has_encoder, inputs in ((True, WITH_AN_ENCODER), (False, WITH_MFCCS_ALONE)):
        table = Table(all_trials(has_encoder), has_encoder)
        table.report(path_of(has_encoder).name, make_judge(table, inputs).log_odds(table.columns))
        table.report("Each corpus left out of the fit", table.left_out(inputs))
        table.report_worth(inputs)
