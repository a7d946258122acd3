"""Misses against false alarms, and CPU time, beside PocketSphinx's keyword search and local-wake.

Each engine gets ten takes of a wake word, or its spelling, and then the same audio. It draws wake.png.
"""

import argparse
import hashlib
import logging
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import Row, header, recordings_in, show, trained
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import signal
from sounds import RATE, samples_of
from threadpoolctl import threadpool_limits
from wake_engines import STEP, Scorer, keyword_search, nearest_take, ours
from wake_words import stream_of, wake_folds

PLOT = Path("wake.png")
KEPT_SCORES = Path(tempfile.gettempdir()) / "asr-wake-scores"
PEERS = {"PocketSphinx": keyword_search, "local-wake": nearest_take}
N_TESTED = 35  # Every word has that many takes to test.
LATE_SECONDS = 1  # An engine may answer so long after the word.
APART_STEPS = 6  # Scores nearer than this are one false alarm.
MOST_PER_HOUR = 30


class Sound(NamedTuple):
    """What every engine hears for one word."""

    streams: NDArray
    places: list[slice]
    """The steps of each take in the streams."""
    talk: NDArray


class Outcome(NamedTuple):
    """Of one engine on one word."""

    spoken: NDArray
    """The highest score during each test take."""
    false: NDArray
    """The peaks in talk, highest first."""
    cpu_share: float
    """Of the length of the talk."""


def talk_of(minutes: float) -> NDArray:
    """The same share of every reader."""
    readers = list(map(samples_of, recordings_in("talk")))
    share = 60 * RATE * minutes / sum(map(len, readers))
    return np.concatenate([reader[: round(share * len(reader))] for reader in readers])


def sound_of(takes: Sequence[Row], talk: NDArray) -> Sound:
    streams, places = np.zeros(0, np.float32), []
    for in_speech in (False, True):
        samples, said = stream_of(takes, in_speech)
        times = np.array([(word.start, word.end + LATE_SECONDS) for word in said])
        places += [slice(*steps) for steps in ((len(streams) + RATE * times) // STEP).astype(int)]
        streams = np.concatenate([streams, samples])
    return Sound(streams, places, talk)


def outcome_of(scorer: Scorer, sound: Sound) -> Outcome:
    in_streams, began = scorer(sound.streams), time.process_time()
    in_talk = scorer(sound.talk)
    cpu_share = (time.process_time() - began) * RATE / len(sound.talk)
    false = np.sort(in_talk[signal.find_peaks(in_talk, distance=APART_STEPS)[0]])[::-1]
    return Outcome(np.array([in_streams[place].max() for place in sound.places]), false, cpu_share)


def outcome_of_peer(peer: Callable[[Sequence[Row]], Scorer], taught: Sequence[Row], sound: Sound) -> Outcome:
    """The peers take most of the time, so their scores are kept while the audio is the same."""
    digest = hashlib.sha256(sound.streams.tobytes() + sound.talk.tobytes()).hexdigest()[:16]
    path = KEPT_SCORES / f"{peer.__name__}-{digest}.npz"
    if path.exists():
        print(f"Using {path}; delete it after changing a peer", file=sys.stderr)
    else:
        KEPT_SCORES.mkdir(exist_ok=True)
        np.savez(path, **outcome_of(peer(taught), sound)._asdict())
    with np.load(path) as kept:
        return Outcome(**kept)


def missed(outcome: Outcome, n_false: int) -> float:
    """At the threshold, chosen afterwards, that lets through so many false alarms."""
    return float(np.mean(outcome.spoken <= (outcome.false[n_false] if n_false < len(outcome.false) else 0)))


def draw(outcomes: dict[str, dict[str, Outcome]], thresholds: dict[str, float], hours: float) -> None:
    figure, counts = Figure((9, 3.3), layout="constrained"), np.arange(int(MOST_PER_HOUR * hours) + 1)
    panels = figure.subplots(1, len(thresholds), sharey=True)
    for axes, (word, threshold) in zip(panels, thresholds.items(), strict=True):
        for engine, of_words in outcomes.items():
            misses = [100 * missed(of_words[word], n) for n in counts]
            axes.step(counts / hours, misses, where="post", label=engine, clip_on=False, zorder=3)
        own = outcomes["asr"][word]
        point = np.sum(own.false >= threshold) / hours, 100 * np.mean(own.spoken < threshold)
        axes.plot(*point, "k*", markersize=10, label="asr at its own threshold", clip_on=False, zorder=4)
        axes.set(title=f"“{word}”", ylim=(0, 100))
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("Missed (%)")
    figure.supxlabel("False alarms per hour of talk", fontsize="medium")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(PLOT, dpi=110)


def main(minutes: float) -> None:
    talk, thresholds = talk_of(minutes), {}
    outcomes: dict[str, dict[str, Outcome]] = {engine: {} for engine in ("asr", *PEERS)}
    for taught, tested in wake_folds():
        word, recognizer, sound = taught[0].word, trained(taught), sound_of(tested[:N_TESTED], talk)
        thresholds[word], outcomes["asr"][word] = recognizer.threshold, outcome_of(ours(recognizer), sound)
        for engine, peer in PEERS.items():
            outcomes[engine][word] = outcome_of_peer(peer, taught, sound)

    hours = len(talk) / RATE / 3600
    print(f"Missed at the best threshold with no false alarm in {60 * hours:.0f} minutes of talk:")
    header("Engine", *(f"“{word}”" for word in thresholds), "Mean", "Processor time per hour")
    for engine, of_words in outcomes.items():
        shares = [missed(outcome, 0) for outcome in of_words.values()]
        seconds = 3600 * np.mean([outcome.cpu_share for outcome in of_words.values()])
        show(engine, *(f"{share:.0%}" for share in (*shares, np.mean(shares))), f"{seconds:.0f} s")
    draw(outcomes, thresholds, hours)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("minutes", nargs="?", type=float, default=30, help="of talk; 146 is all of it")
    logging.getLogger("asr").setLevel(logging.ERROR)
    with threadpool_limits(1):
        main(parser.parse_args().minutes)
