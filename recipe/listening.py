"""Listen to development streams, to choose the options of the first pass, the listener and the decoys:

    python recipe/listening.py [streams] [everyday] [phrases] [decoys] [mfccs] [streaming.softness=0.3,...]...

Each group of changes gets a row after that of the defaults. It needs the first adapter of stage 4, which
has not heard these voices. With `mfccs`, the models have no encoder.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import development as dev
import noises
import numpy as np
import sounds
import work
from numpy.typing import NDArray
from sounds import RATE, Said, amplitude, joined
from trials import textbook_model, with_encoder

from asr.acoustic import Model
from asr.audio import Audio
from asr.decoding import Listener, ListenFor, commands, neighbours, recognize
from asr.decoding.judge import verdict
from asr.decoding.search import step_scores, streaming
from asr.features import Sound, stream
from asr.features.encoders import DEFAULT, ENCODERS
from asr.features.encoders.adapter import Adapter
from asr.support.forking import in_processes
from asr.training import Take, TrainingSet, decoys

MODULES = {
    own.__name__.rpartition(".")[2]: own
    for own in (stream, step_scores, streaming, neighbours, commands, verdict, decoys)
}
SPEAKERS = [("arabic", number) for number in range(4)] + [("commands", number) for number in range(6)]
# The pause between words in seconds, and the loudest talk in decibels.
ROOMS = {"calm": ((1, 2), -np.inf), "brisk": ((0.15, 0.3), -np.inf), "talk": ((1, 2), -13)}
TALK_MINUTES = 1

Tally = Iterator[tuple[str, int, int]]
"""A figure's name, and so many out of so many."""


class Speaker:
    """Two takes of each word teach, and a third is heard, as on another day."""

    def __init__(self, corpus: str, number: int) -> None:
        self.name, self.voice = f"{corpus}-{number}", dev.voices(corpus, 3, 10)[number]
        self.rng = np.random.default_rng(number)
        self.words = self.rng.permutation(sorted(self.voice)).tolist()[:20]

    def taught(self, title: str, phrases: Sequence[Sequence[str]]) -> Model:
        if not work.has(name := f"listening/{self.name}-{title}"):
            said = [(" ".join(p), joined(self.voice[w][take] for w in p)) for p in phrases for take in (0, 1)]
            takes = TrainingSet([take_of(text, np.pad(samples, RATE // 4)) for text, samples in said])
            work.keep(name, with_encoder(textbook_model(takes), takes, ENCODERS[DEFAULT]))
        return replace(work.kept(name), encoder_states=None) if "mfccs" in sys.argv else work.kept(name)

    def says(self, phrase: Sequence[str], pause: float = 0) -> NDArray:
        return joined((dev.another_day(self.voice[word][2], self.rng) for word in phrase), pause)

    def in_turn(self, parts: Sequence[tuple[str, NDArray]]) -> tuple[NDArray, list[Said]]:
        samples, said = sounds.in_turn(parts, [1.6] * len(parts))
        return samples + amplitude(-35) * dev.steady(len(samples), self.rng), said


def take_of(word: str, samples: NDArray) -> Take:
    return Take.of(Audio(samples.astype(np.float32), RATE), word, None, word)


def heard_in(model: Model, samples: NDArray, anywhere: bool = False) -> list[Said]:
    events = Listener(model, RATE, ListenFor(anywhere)).events_in([0.05 * samples])
    return [Said(v.text, v.words[0].start, v.words[-1].end) for kind, v in events if kind == "command"]


def tally_of(name: str, model: Model, samples: NDArray, said: list[Said], anywhere: bool = False) -> Tally:
    found = sounds.n_found(said, heard := heard_in(model, samples, anywhere))
    yield f"{name} heard", found, len(said)
    yield f"{name} wrong", len(heard) - found, len(said)


def streams(speaker: Speaker) -> Tally:
    model, rng = speaker.taught("all", [[word] for word in speaker.words]), speaker.rng
    for room, (pauses, talk_db) in ROOMS.items():
        spoken = [(w, speaker.says([w]) * amplitude(rng.uniform(-6, 6))) for w in (speaker.words * 2)[:20]]
        samples, said = sounds.in_turn(spoken, rng.uniform(*pauses, len(spoken)))
        samples += amplitude(-25) * dev.steady(len(samples), rng) + amplitude(talk_db) * dev.talk(
            len(samples), rng
        )
        yield from tally_of(room, model, samples, said)
    talk = dev.talk(TALK_MINUTES * 60 * RATE, rng)
    yield (
        "false words in 100 min",
        len(heard_in(model, talk + 0.01 * dev.steady(len(talk), rng))),
        TALK_MINUTES,
    )


def everyday(speaker: Speaker) -> Tally:
    model, rng = speaker.taught("half", [[word] for word in speaker.words[::2]]), speaker.rng
    words = (speaker.words[::2] * 2)[:10]
    for name, change in dev.DISTURBANCES.items():
        yield from tally_of(
            name, model, *speaker.in_turn([(w, change(speaker.says([w]), rng)) for w in words])
        )
    samples, said = speaker.in_turn([(word, speaker.says([word])) for word in words])
    yield from tally_of("beeps", model, samples + sounds.levelled(noises.beeps(len(samples), rng)), said)
    fan = 0.1 * dev.steady(len(samples), rng)
    yield from tally_of("automatic gain", model, noises.with_automatic_gain(samples + fan, rng), said)
    yield from tally_of("noise", model, samples + 0.3 * noises.background(len(samples), rng), said)


def phrases(speaker: Speaker) -> Tally:
    def played(spoken: Sequence[Sequence[str]], most_pause: float) -> tuple[NDArray, list[Said]]:
        return speaker.in_turn(
            [(" ".join(p), speaker.says(p, speaker.rng.uniform(0, most_pause))) for p in spoken]
        )

    a, b, c, d, e, f, *_ = speaker.words
    model = speaker.taught("phrases", overlapping := [(a,), (a, b), (a, c), (d, a)])
    whole = played(overlapping * 3, 0.3)
    yield from tally_of("listen", model, *whole)
    yield from tally_of("spot", model, *whole, anywhere=True)
    run_on, said = played(
        [(e, a, b), (a, b, e), (e, a), (a, e), (f, a, c), (a, c, f), (f, a), (d, a, f)], 0.2
    )
    yield "run on", len(heard_in(model, run_on)), len(said)
    changed, said = played([(e, b), (b,), (c,), (d,), (d, e), (e, c)], 0.2)
    yield "changed", len(heard_in(model, changed)), len(said)


def corrections(speaker: Speaker) -> Tally:
    """Half of the words are taught, and one take of each of the others is filed to be rejected."""
    known, others = speaker.words[::2], speaker.words[1::2]
    model = speaker.taught("half", [[word] for word in known])
    misfiled = [take_of(word, speaker.voice[word][2]) for word in known]
    yield "misfiled takes skipped", len(known) - len(decoys.with_decoys(model, misfiled).unknown), len(known)
    wiser, kept = decoys.with_decoys(model, [take_of(word, speaker.voice[word][0]) for word in others])
    yield "decoys skipped", len(others) - len(kept), len(others)
    for word in speaker.words * 2:
        sound = Sound.of(Audio(speaker.says([word]).astype(np.float32), RATE))
        for name, listener in (("before", model), ("after", wiser)):
            answer = recognize(listener, sound).word
            yield (
                (f"kept {name}", answer == word, 1)
                if word in known
                else (f"untaught {name}", bool(answer), 1)
            )


@cache
def defaults_of(module: str) -> object:
    return MODULES[module].OPTIONS


def measure(parts: Sequence[Callable[[Speaker], Tally]], changes: str) -> None:
    for name, module in MODULES.items():
        module.OPTIONS = defaults_of(name)
    for change in filter(None, changes.split(",")):
        name, option, value = change.replace("=", ".", 1).split(".", 2)
        number = float(value) if "." in value else int(value)
        MODULES[name].OPTIONS = replace(MODULES[name].OPTIONS, **{option: number})
    counts, totals = Counter(), Counter()
    for tally in in_processes(
        lambda who: [row for part in parts for row in part(Speaker(*who))], SPEAKERS, 1
    ):
        for name, count, total in tally:
            counts[name], totals[name] = counts[name] + count, totals[name] + total
    print(
        f"{changes or 'defaults'}:",
        ", ".join(f"{n} {100 * counts[n] / totals[n]:.1f}" for n in totals),
        flush=True,
    )


if __name__ == "__main__":
    ENCODERS[DEFAULT].adapter = Adapter.read(work.WORK / f"{DEFAULT}-first.npz")
    named = {"streams": streams, "everyday": everyday, "phrases": phrases, "decoys": corrections}
    chosen = [named[argument] for argument in sys.argv[1:] if argument in named] or list(named.values())
    for corpus, _ in SPEAKERS:
        dev.voices(corpus, 3, 10)  # Once, before the workers start.
    for group in ["", *(argument for argument in sys.argv[1:] if "=" in argument)]:
        measure(chosen, group)
