"""Listen to development streams, to choose the searches' options and those of the decoys:

    python scripts/measure_listening.py [streams] [phrases] [decoys] [endpoints.surer=9,keywords.quiet=0]...

Each group of changes gets a row after that of the defaults.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import development as dev
import numpy as np
import sounds
from numpy.random import Generator
from numpy.typing import NDArray
from sounds import RATE, Said, amplitude, joined

from asr.acoustic import Model
from asr.audio import Audio
from asr.decoding import Listener, ListenFor, recognize
from asr.decoding.judge import verdict
from asr.decoding.search import endpoints, keywords
from asr.features import Sound
from asr.training import Settings, Take, TrainingSet, decoys, fit

MODULES = {"endpoints": endpoints, "keywords": keywords, "verdict": verdict, "decoys": decoys}
# The pause between words in seconds, and the loudest talk in decibels.
ROOMS = {"calm": ((1, 2), -np.inf), "brisk": ((0.15, 0.3), -np.inf), "talk": ((1, 2), -12)}
TALK_SECONDS = 120

Tally = Iterator[tuple[str, int, int]]
"""A figure's name, and so many out of so many."""


def audio_of(samples: NDArray) -> Audio:
    return Audio(samples.astype(np.float32), RATE)


def take_of(word: str, samples: NDArray) -> Take:
    return Take.of(audio_of(samples), word, None, word)


@cache
def taught(corpus: str, number: int, phrases: tuple[tuple[str, ...], ...]) -> Model:
    voice = dev.voices(corpus, 3, 10)[number]
    said = [(" ".join(p), joined(voice[word][take] for word in p)) for p in phrases for take in (0, 1)]
    return fit(
        TrainingSet([take_of(name, np.pad(samples, RATE // 4)) for name, samples in said]), Settings()
    ).model


def speakers() -> Iterator[tuple[str, int, dev.Voice, list[str]]]:
    for corpus, n_speakers in (("commands", 8), ("arabic", 3)):
        for number, voice in enumerate(dev.voices(corpus, 3, 10)[:n_speakers]):
            yield (
                corpus,
                number,
                voice,
                np.random.default_rng(number).permutation(sorted(voice)).tolist()[:20],
            )


def heard_in(model: Model, samples: NDArray, anywhere: bool = False) -> list[Said]:
    events = Listener(model, RATE, ListenFor(anywhere)).events_in([0.05 * samples])
    return [Said(v.text, v.words[0].start, v.words[-1].end) for kind, v in events if kind == "command"]


def tally_of(name: str, said: list[Said], heard: list[Said]) -> Tally:
    found = sounds.n_found(said, heard)
    yield f"{name} heard", found, len(said)
    yield f"{name} wrong", len(heard) - found, len(said)


def streams(rng: Generator) -> Tally:
    for corpus, number, voice, words in speakers():
        model = taught(corpus, number, tuple((word,) for word in words))
        for room, (pauses, talk_db) in ROOMS.items():
            spoken = [
                (w, joined([dev.another_day(voice[w][2], rng)]) * amplitude(rng.uniform(-6, 6)))
                for w in (words * 2)[:20]
            ]
            samples, said = sounds.in_turn(spoken, rng.uniform(*pauses, len(spoken)))
            samples += amplitude(-25) * dev.steady(len(samples), rng) + amplitude(talk_db) * dev.talk(
                len(samples), rng
            )
            yield from tally_of(room, said, heard_in(model, samples))
        talk = dev.talk(TALK_SECONDS * RATE, rng)
        yield (
            "false words in 100 min",
            len(heard_in(model, talk + 0.01 * dev.steady(len(talk), rng))),
            TALK_SECONDS // 60,
        )


def phrases(rng: Generator) -> Tally:
    for corpus, number, voice, (a, b, c, d, e, *_) in speakers():

        def played(
            spoken: list[tuple[str, ...]], most_pause: float, voice: dev.Voice = voice
        ) -> tuple[NDArray, list[Said]]:
            parts = [
                (
                    " ".join(p),
                    joined((dev.another_day(voice[w][2], rng) for w in p), rng.uniform(0, most_pause)),
                )
                for p in spoken
            ]
            samples, said = sounds.in_turn(parts, [2.0] * len(parts))
            return samples + amplitude(-35) * dev.steady(len(samples), rng), said

        overlapping = (a,), (a, b), (a, c), (d, a)
        model = taught(corpus, number, overlapping)
        whole, said = played([*overlapping] * 3, 0.3)
        for name, anywhere in (("listen", False), ("spot", True)):
            yield from tally_of(name, said, heard_in(model, whole, anywhere))
        run_on, said = played([(e, a, b), (a, b, e), (e, a), (a, e)] * 2, 0.2)
        yield "run on", len(heard_in(model, run_on)), len(said)
        changed, said = played([(e, b), (b,), (c,), (d,), (d, e), (e, c)], 0.2)
        yield "changed", len(heard_in(model, changed)), len(said)


def corrections(rng: Generator) -> Tally:
    """Half of the words are taught, and one take of each of the others is filed to be rejected."""
    for corpus, number, voice, words in speakers():
        known, others = words[::2], words[1::2]
        model = taught(corpus, number, tuple((word,) for word in known))
        misfiled = [take_of(word, voice[word][2]) for word in known]
        yield (
            "misfiled takes skipped",
            len(known) - len(decoys.with_decoys(model, misfiled).unknown),
            len(known),
        )
        wiser, kept = decoys.with_decoys(model, [take_of(word, voice[word][0]) for word in others])
        yield "decoys skipped", len(others) - len(kept), len(others)
        for word in words * 2:
            sound = Sound.of(audio_of(dev.another_day(voice[word][2], rng)))
            for name, listener in (("before", model), ("after", wiser)):
                answer = recognize(listener, sound).word
                yield (
                    (f"kept {name}", answer == word, 1)
                    if word in known
                    else (f"untaught {name}", bool(answer), 1)
                )


def measure(parts: list[Callable[[Generator], Tally]], changes: str) -> None:
    defaults = {module: module.OPTIONS for module in MODULES.values()}
    for change in filter(None, changes.split(",")):
        module, option, value = change.replace("=", ".", 1).split(".", 2)
        number = float(value) if "." in value else int(value)
        MODULES[module].OPTIONS = replace(MODULES[module].OPTIONS, **{option: number})
    counts, totals = Counter(), Counter()
    for part in parts:
        for name, count, total in part(np.random.default_rng(0)):
            counts[name], totals[name] = counts[name] + count, totals[name] + total
    print(
        f"{changes or 'defaults'}:",
        ", ".join(f"{n} {100 * counts[n] / totals[n]:.1f}" for n in totals),
        flush=True,
    )
    for module, options in defaults.items():
        module.OPTIONS = options


if __name__ == "__main__":
    named = {"streams": streams, "phrases": phrases, "decoys": corrections}
    chosen = [named[argument] for argument in sys.argv[1:] if argument in named] or list(named.values())
    for group in ["", *(argument for argument in sys.argv[1:] if argument not in named)]:
        measure(chosen, group)
