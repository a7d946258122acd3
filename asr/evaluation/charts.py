"""The report's charts, as SVG. None holds a user's words, and none touches pyplot's shared state."""

import io
from collections.abc import Mapping, Sequence
from itertools import cycle
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, PercentFormatter

from asr.evaluation.answers import Answers
from asr.evaluation.curves import Curve
from asr.evaluation.ranking import Entry
from asr.evaluation.statistics import Rate
from asr.evaluation.sweeps import Sweep

# Paul Tol's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0077bb", "#ee7733", "#009988", "#cc3311", "#aa4499", "#33bbee", "#999933", "#332288", "#882255")
INK, GRID = "#4a5260", "#e6e9ee"
KIND_STYLES = tuple(zip(COLOURS, "os^Dv<>P", strict=False))


def accuracy_against_size(entries: Sequence[Entry]) -> str:
    axes = _axes("Model size (kB)", "Accuracy")
    for rank, (entry, colour) in enumerate(zip(entries, cycle(COLOURS)), 1):
        point = entry.n_bytes / 1000, entry.accuracy.value
        _plot_rates(axes, {point[0]: entry.accuracy}, colour)
        axes.annotate(str(rank), point, xytext=(6, -11), textcoords="offset points", color=colour)
    axes.set_xscale("log")
    axes.margins(x=0.1)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.xaxis.set_minor_locator(NullLocator())
    return _svg(axes)


def accuracy_against_takes(entries: Sequence[Entry]) -> str:
    axes = _axes("Takes per word", "Accuracy")
    for entry, colour in zip(entries, cycle(COLOURS)):
        _plot_rates(axes, {float(limit): rate for limit, rate in entry.by_takes.items()}, colour)
    limits = sorted({limit for entry in entries for limit in entry.by_takes})
    axes.set_xscale("log")
    axes.set_xticks(limits, map(str, limits))
    axes.xaxis.set_minor_locator(NullLocator())
    return _svg(axes)


def accuracy_against_noise(entries: Sequence[Entry]) -> str:
    axes = _axes("Signal-to-noise ratio (dB)", "Accuracy")
    for entry, colour in zip(entries, cycle(COLOURS)):
        _plot_rates(axes, entry.by_snr, colour)
    axes.set_xticks(list(entries[0].by_snr))
    axes.invert_xaxis()
    return _svg(axes)


def accuracy_against_setting(sweep: Sweep) -> str:
    """A line for each kind, through its mean at each value. A kind that lacks the setting is level."""
    axes = _axes(sweep.label, "Accuracy")
    for number, (kind, by_value) in enumerate(sweep.kinds.items()):
        colour, marker = KIND_STYLES[number % len(KIND_STYLES)]
        style: dict[str, Any] = {"color": colour, "label": kind}
        means = [fmean(rate.value for rate in rates) for rates in by_value.values()]
        if None in by_value:
            axes.axhline(means[0], linestyle="--", **style)
            continue
        aside = 0.04 * (number - (len(sweep.kinds) - 1) / 2)  # So that one kind does not hide another.
        places = [sweep.values.index(value) + aside for value in by_value]
        axes.plot(places, means, marker=marker, markersize=5, **style)
        for place, rates in zip(places, by_value.values(), strict=True):
            if len(rates) == 1:
                axes.plot([place] * 2, rates[0].interval, color=colour, alpha=0.35)
            else:
                axes.plot([place] * len(rates), [rate.value for rate in rates], ".", color=colour, alpha=0.35)
    axes.set_xticks(range(len(sweep.values)), sweep.value_names)
    axes.margins(x=0.1)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=min(len(sweep.kinds), 3))
    return _svg(axes)


def training_curves(curves: Sequence[Curve]) -> str:
    """As gains, because the likelihoods of different kinds are on different scales.

    The line breaks where the held-out takes join, since likelihoods of different data do not compare.
    """
    axes = _axes("Training pass", "Log-likelihood gained per frame")
    for curve, colour in zip(curves, cycle(COLOURS)):
        passes, gains = np.arange(len(curve)) + 1, np.subtract(curve, curve[:1])
        n_first = curve.n_first_passes
        style: dict[str, Any] = {"color": colour, "marker": "o", "markersize": 4}
        axes.plot(passes[:n_first], gains[:n_first], linestyle="--", markerfacecolor="white", **style)
        axes.plot(passes[n_first:], gains[n_first:], **style)
    if any(curve.n_first_passes for curve in curves):
        axes.plot([], "o--", color=INK, markerfacecolor="white", label="Some takes held out")
        axes.plot([], "o-", color=INK, label="All takes")
        axes.legend(frameon=False)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _svg(axes)


def kept_against_accepted(answers: Answers, chosen: float) -> str:
    axes = _axes("Untaught clips accepted", "Taught words accepted and right")
    confidences = [answer.confidence for answer in answers]
    thresholds = [*np.quantile(confidences, np.linspace(0, 1, 200)), chosen]
    accepted = [answers.at(threshold).false_accepts.value for threshold in thresholds]
    kept = [answers.accepted_and_right(threshold).value for threshold in thresholds]
    axes.plot(accepted[:-1], kept[:-1], color=COLOURS[0])
    axes.plot(accepted[-1], kept[-1], "o", color=INK, label=f"In use: threshold {chosen:.3g}")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False, loc="lower right")
    return _svg(axes)


def errors_against_threshold(answers: Answers, chosen: float) -> str:
    axes = _axes("Threshold", "Share of clips")
    tradeoffs = [answers.at(percent / 100) for percent in range(100)]
    thresholds, *kinds = zip(*tradeoffs, strict=True)
    for label, rates, colour in zip(("Misses", "Wrong words", "False accepts"), kinds, COLOURS, strict=False):
        if rates[0].total:
            axes.plot(thresholds, [rate.value for rate in rates], color=colour, label=label)
    axes.axvline(chosen, color=INK, linestyle=":", label="In use")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False)
    return _svg(axes)


def _plot_rates(axes: Axes, rates: Mapping[float, Rate], colour: str) -> None:
    axes.plot(list(rates), [rate.value for rate in rates.values()], "o-", color=colour, markersize=5)
    for position, rate in rates.items():
        axes.plot([position] * 2, rate.interval, color=colour, alpha=0.35)
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _axes(x_label: str, y_label: str) -> Axes:
    axes = Figure(figsize=(5.4, 3.3), layout="constrained").subplots()
    axes.set_xlabel(x_label, color=INK)
    axes.set_ylabel(y_label, color=INK)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0, labelcolor=INK, labelsize=9)
    axes.grid(color=GRID)
    return axes


def _svg(axes: Axes) -> str:
    text, figure = io.StringIO(), axes.figure
    assert isinstance(figure, Figure)
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return text.getvalue()[text.getvalue().index("<svg") :]
