"""The choices that a user may make about training."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real

from asr import limits
from asr.errors import UsageError
from asr.features import MOST_FEATURES, USUAL_FEATURES, FeatureSet
from asr.support.files import FilePath

KINDS = ("continuous", "discrete", "semi-continuous", "hybrid")
ALIASES = {"chmm": "continuous", "dhmm": "discrete"}
TRAININGS = ("baum-welch", "viterbi", "mmi")
RANGES = {
    "states": (1, limits.WORD_STATES),
    "mixtures": (1, 64),
    "codebook_size": (2, 4096),
    "cepstra": (1, MOST_FEATURES.cepstra),
    "deltas": (0, MOST_FEATURES.deltas),
    "seed": (0, 2**32 - 1),
}

Priors = str | Mapping[str, float]


@dataclass(frozen=True)
class Settings:
    """A size left as None is chosen from the data. Raises UsageError for choices that make no sense."""

    kind: str = "continuous"
    training: str = "baum-welch"
    states: int | None = None
    mixtures: int | None = None
    codebook_size: int | None = None
    priors: Priors = "uniform"
    durations: bool = False
    seed: int = 0
    pretrained: bool | None = None
    """Whether words are also heard through an encoder. Left as None, the kind decides."""
    encoders: tuple[FilePath, ...] = ()
    """Their names or folders, in place of the default."""
    cepstra: int = USUAL_FEATURES.cepstra
    deltas: int = USUAL_FEATURES.deltas
    skips: bool = True

    def __post_init__(self) -> None:
        kind = str(self.kind).lower()
        object.__setattr__(self, "kind", ALIASES.get(kind, kind))
        object.__setattr__(self, "training", str(self.training).lower())
        if self.kind not in KINDS:
            raise UsageError(f"{kind!r} is no kind of model; choose from {', '.join(KINDS)}")
        if self.training not in TRAININGS:
            raise UsageError(f"{self.training!r} is no training method; choose from {', '.join(TRAININGS)}")
        for name, (least, most) in RANGES.items():
            value = getattr(self, name)
            if value is None and getattr(Settings, name) is None:
                continue
            if not (isinstance(value, Integral) and least <= int(value) <= most):
                raise UsageError(f"{name.replace('_', ' ')} must be a whole number from {least} to {most}")
            object.__setattr__(self, name, int(value))
        if not isinstance(self.pretrained, bool | None):
            raise UsageError("pretrained must be True or False, or None to let the kind decide")
        if self.skips not in (True, False):
            raise UsageError("skips must be True or False")
        object.__setattr__(self, "skips", bool(self.skips))
        if not all(isinstance(encoder, str | os.PathLike) for encoder in self.encoders):
            raise UsageError("give each encoder as its name or its folder")
        if self.encoders and self.pretrained is False:
            raise UsageError("an encoder is pretrained; leave out either --encoder or --no-pretrained")
        if self.pretrained is None:
            object.__setattr__(self, "pretrained", bool(self.encoders) or not self.has_codebook)
        self._check_combination()
        self._check_priors()

    @property
    def has_codebook(self) -> bool:
        return self.kind in ("discrete", "semi-continuous")

    @property
    def feature_set(self) -> FeatureSet:
        return FeatureSet(self.cepstra, self.deltas)

    def _check_combination(self) -> None:
        if self.mixtures is not None and self.has_codebook:
            raise UsageError(f"a {self.kind} model has no mixtures of its own; set its codebook size instead")
        if self.codebook_size is not None and not self.has_codebook:
            raise UsageError(
                f"a {self.kind} model has no codebook; only discrete and semi-continuous ones do"
            )
        if self.training == "mmi" and self.kind != "continuous":
            raise UsageError(
                f"mmi training refines each state's own Gaussians, and a {self.kind} model has none"
            )

    def _check_priors(self) -> None:
        if not isinstance(self.priors, Mapping):
            if self.priors not in ("uniform", "counted"):
                raise UsageError("priors must be uniform, counted, or a weight for each word")
        elif not all(isinstance(w, Real) and 0 < float(w) < math.inf for w in self.priors.values()):
            raise UsageError("a word's prior must be a positive number")
