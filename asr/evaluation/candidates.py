"""The settings to compare, their names, and the command that trains one."""

import logging
import shlex
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from asr.errors import UsageError
from asr.support.wording import count
from asr.training import Settings

logger = logging.getLogger(__name__)

DHMM_AND_CHMM = (Settings("discrete"), Settings("continuous", pretrained=False))
SHORT_NAMES = {"discrete": "DHMM", "continuous": "CHMM"}


def grid(
    kinds: Sequence[str] = (),
    trainings: Sequence[str] = (),
    states: Sequence[int | None] = (),
    mixtures: Sequence[int | None] = (),
    codebook_sizes: Sequence[int | None] = (),
    durations: Sequence[bool] = (),
    seed: int = 0,
    pretrained: bool = False,
    cepstra: Sequence[int] = (),
    deltas: Sequence[int] = (),
    skips: Sequence[bool] = (),
) -> list[Settings]:
    """Every combination that makes sense. Each size applies to the kinds that have it.

    All are on MFCCs alone, which is the fair comparison. `pretrained` adds each again with the encoder.
    """
    bases = _kinds_with_trainings(kinds or [s.kind for s in DHMM_AND_CHMM], trainings or [Settings.training])
    if mixtures and all(base.has_codebook for base in bases):
        raise UsageError("none of these kinds has mixtures; only continuous and hybrid models do")
    if codebook_sizes and not any(base.has_codebook for base in bases):
        raise UsageError("none of these kinds has a codebook; only discrete and semi-continuous models do")
    candidates = []
    for base in bases:
        choices: dict[str, Sequence[Any]] = {
            "states": states,
            **({"codebook_size": codebook_sizes} if base.has_codebook else {"mixtures": mixtures}),
            "durations": durations,
            "cepstra": cepstra,
            "deltas": deltas,
            "skips": skips,
        }
        varied = {name: values for name, values in choices.items() if values}
        for values in product(*varied.values()):
            candidates.append(
                replace(base, seed=seed, pretrained=False, **dict(zip(varied, values, strict=True)))
            )
    if pretrained:
        candidates += [replace(settings, pretrained=True) for settings in candidates]
    return list(dict.fromkeys(candidates))


def _kinds_with_trainings(kinds: Sequence[str], trainings: Sequence[str]) -> list[Settings]:
    # Each name is checked alone first: a misspelling is an error, not a combination to leave out.
    kinds = [Settings(kind).kind for kind in kinds]
    trainings = [Settings(training=training).training for training in trainings]
    sensible, refusals = [], []
    for kind, training in product(kinds, trainings):
        try:
            sensible.append(Settings(kind, training))
        except UsageError as refusal:
            refusals.append(refusal)
    if not sensible:
        raise refusals[0]
    for reason in refusals:
        logger.info(f"Left out: {reason}")
    return sensible


def name_of(settings: Settings) -> str:
    """The kind, and whatever is not left to its default."""
    details = [
        settings.training != Settings.training and settings.training,
        settings.states and count(settings.states, "state"),
        settings.mixtures and count(settings.mixtures, "mixture"),
        settings.codebook_size and count(settings.codebook_size, "codeword"),
        settings.durations and "durations",
        settings.cepstra != Settings.cepstra and count(settings.cepstra, "MFCC"),
        settings.deltas != Settings.deltas and ("no deltas", "no delta-deltas")[settings.deltas],
        not settings.skips and "no skips",
        settings.pretrained and "pretrained",
    ]
    kind, listed = SHORT_NAMES.get(settings.kind, settings.kind), ", ".join(str(d) for d in details if d)
    return f"{kind} ({listed})" if listed else kind


def train_command(
    settings: Settings, sources: Sequence[Path], pattern: str | None = None, encoding: str | None = None
) -> str:
    options = {
        "--kind": settings.kind,
        "--training": settings.training != Settings.training and settings.training,
        "--states": settings.states,
        "--mixtures": settings.mixtures,
        "--codebook-size": settings.codebook_size,
        "--cepstra": settings.cepstra != Settings.cepstra and settings.cepstra,
        "--deltas": settings.deltas != Settings.deltas and str(settings.deltas),
        "--seed": settings.seed,
        "--pattern": pattern,
        "--encoding": encoding,
    }
    paths = [f"./{path}" if str(path).startswith("-") else str(path) for path in sources]
    arguments = ["asr", "train", *paths, "-o", "words.asr"]
    for option, value in options.items():
        if value:
            arguments += [option, str(value)]
    if settings.durations:
        arguments.append("--durations")
    if not settings.skips:
        arguments.append("--no-skips")
    if settings.pretrained != Settings(settings.kind).pretrained:
        arguments.append("--pretrained" if settings.pretrained else "--no-pretrained")
    return shlex.join(arguments)
