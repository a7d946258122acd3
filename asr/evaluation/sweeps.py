"""A comparison's accuracies, arranged by each setting that it varied."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from asr.evaluation.candidates import name_of
from asr.evaluation.ranking import Entry
from asr.evaluation.statistics import Rate
from asr.training import Settings

LABELS = {
    "states": "States per word",
    "mixtures": "Gaussians per state",
    "codebook_size": "Codebook size",
    "cepstra": "Cepstra",
    "deltas": "Orders of deltas",
    "skips": "Skips",
    "durations": "Explicit durations",
    "training": "Training method",
}


class Sweep(NamedTuple):
    label: str
    values: list[Any]
    kinds: dict[str, dict[Any, list[Rate]]]
    """The accuracies of each kind's models, by value. A kind that lacks the setting has the value None."""

    @property
    def value_names(self) -> list[str]:
        return [("off", "on")[value] if isinstance(value, bool) else str(value) for value in self.values]


def sweeps_in(entries: Sequence[Entry]) -> list[Sweep]:
    sweeps = (_sweep(entries, setting) for setting in LABELS)
    return [sweep for sweep in sweeps if len(sweep.values) > 1]


def _sweep(entries: Sequence[Entry], setting: str) -> Sweep:
    kinds: dict[str, dict[Any, list[Rate]]] = {}
    for entry in sorted(entries, key=lambda entry: (_kind_of(entry), getattr(entry.settings, setting) or 0)):
        by_value = kinds.setdefault(_kind_of(entry), {})
        by_value.setdefault(getattr(entry.settings, setting), []).append(entry.accuracy)
    values = sorted({value for by_value in kinds.values() for value in by_value} - {None})
    return Sweep(LABELS[setting], values, kinds)


def _kind_of(entry: Entry) -> str:
    return name_of(Settings(entry.settings.kind, pretrained=entry.settings.pretrained))
