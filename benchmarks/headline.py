"""The README's figures. It first fetches the corpora that are missing."""

import logging
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain

import numpy as np
from common import CORPORA, Fold, Row, header, own_voices, recordings_in, show, split, trained, with_guests
from corpora import parser_with_sources, provide_all
from everyday import show_everyday
from numpy.random import Generator
from numpy.typing import NDArray
from sounds import (
    MARGIN,
    RATE,
    Said,
    across_a_room,
    amplitude,
    excerpt,
    in_noise,
    level_of,
    n_found,
    samples_of,
    under_talk,
)
from typed_words import typed
from wake_words import stream_of, wake_folds

import asr
from asr.audio import Audio, read
from asr.recording import TakeStore
from asr.recording.synthesis import synthesize

NAMES = {"digits": "Digits", "arabic": "Arabic commands", "mandarin": "Mandarin words"}
STEADY_SOUNDS = "fire-crackling", "helicopter", "rain", "sea-waves"
NEEDED = {
    **{corpus: (corpus, "household", "rooms", "sounds", "read-speech") for corpus in NAMES},
    "everyday": ("arabic", "sounds"),
    "typed": ("digits", "commands", "arabic"),
    "wake": ("wake", "household", "read-speech", "talk", "false-triggers.opus"),
}
IN_README = "digits", "arabic", "everyday", "typed", "wake"


class Surroundings:
    """Backgrounds lose what a clip's own rate cannot hold before their level is set."""

    def __init__(self, rate: int, rng: Generator) -> None:
        self._rate, self._rng = rate, rng

    def household(self, word: NDArray) -> NDArray:
        return in_noise(word, self._excerpt(["household"], len(word) + 2 * MARGIN))

    def talk(self, word: NDArray) -> NDArray:
        return under_talk(word, self._excerpt(["read-speech"], len(word) + 2 * MARGIN))

    def room(self, word: NDArray) -> NDArray:
        response = self._narrowed(samples_of(self._rng.choice(recordings_in("rooms"))))
        heard = across_a_room(word, response[np.abs(response).argmax() + RATE // 400 :], self._rate)
        hum = self._excerpt([f"sounds/{kind}" for kind in STEADY_SOUNDS], len(heard))
        return heard + level_of(heard) * amplitude(-30) * hum / (hum.std() + 1e-9)

    def _excerpt(self, folders: Sequence[str], length: int) -> NDArray:
        paths = [path for folder in folders for path in recordings_in(folder)]
        return np.resize(self._narrowed(excerpt(paths, length, self._rng)), length)

    def _narrowed(self, samples: NDArray) -> NDArray:
        return Audio(samples, RATE).resampled(self._rate).resampled(RATE).samples


Change = Callable[[Surroundings, NDArray], NDArray]

PLACES: dict[str, Change | None] = {
    "In quiet": None,
    "Over dishes, music or a café": Surroundings.household,
    "Across a room": Surroundings.room,
    "With talk 10 dB down": Surroundings.talk,
}


def word_heard(recognizer: asr.Recognizer, change: Change | None, rng: Generator, row: Row) -> str | None:
    audio = read(row.path)
    if change:
        changed = change(Surroundings(audio.sample_rate, rng), audio.resampled(RATE).samples)
        changed = changed / max(1, np.abs(changed).max())
        audio = Audio(changed.astype(np.float32), RATE).resampled(audio.sample_rate)
    return recognizer.recognize(audio.samples, audio.sample_rate).word


def shares(recognizers: Sequence[asr.Recognizer], folds: Sequence[Fold], change: Change | None) -> list[str]:
    """Of taught words, those accepted and right; of untaught words, those accepted."""
    rng, right, accepted = np.random.default_rng(0), [], []
    for recognizer, fold in zip(recognizers, folds, strict=True):
        for row in fold.tested:
            word = word_heard(recognizer, change, rng, row)
            if row.word in recognizer.words:
                right.append(word == row.word)
            else:
                accepted.append(word is not None)
    return [f"{np.mean(right):.1%}", f"{np.mean(accepted):.1%}"]


def every_second_word(rows: Sequence[Row]) -> list[Row]:
    words = sorted({row.word for row in rows})[::2]
    return [row for row in rows if row.word in words]


def show_commands(corpora: Sequence[str], options: dict[str, object]) -> None:
    folds = [own_voices(corpus) for corpus in corpora]
    models = [[trained(every_second_word(fold.taught), **options) for fold in own] for own in folds]
    header("Where", *chain(*((f"{NAMES[name]} accepted and right", "Untaught accepted") for name in corpora)))
    for place, change in PLACES.items():
        show(place, *chain(*map(partial(shares, change=change), models, folds)))
    show("From a guest", *chain(*map(partial(shares, change=None), models, map(with_guests, folds))))


def show_typed_words(options: dict[str, object]) -> None:
    header("Typed words", "Named rightly", "With half taught: accepted and right", "Untaught accepted")
    for corpus in NEEDED["typed"]:
        with tempfile.TemporaryDirectory() as scratch:
            tested = split(corpus)[1]
            takes = [
                Row(take.path, label, take.speaker, 0)
                for label in sorted({row.word for row in tested})
                for text, language in [typed(corpus, label)]
                for take in synthesize(TakeStore(scratch), [text], language)
            ]
            of_all, of_half = (trained(rows, **options) for rows in (takes, every_second_word(takes)))
        named = np.mean([of_all.recognize(row.path).best == row.word for row in tested])
        show(f"`{corpus}`", f"{named:.1%}", *shares([of_half], [Fold(takes, tested)], None))


def spotted(recognizer: asr.Recognizer, samples: NDArray) -> list[Said]:
    return [Said(heard.word, heard.start, heard.end) for heard in recognizer.spot(samples, RATE)]


def show_wake_words(options: dict[str, object]) -> None:
    header("Wake word", "Voices", "Found in household noise", "Inside speech", "False alarms")
    for taught, tested in wake_folds():
        recognizer, (_, word, voices, _) = trained(taught, **options), taught[0]
        streams = (stream_of(tested, in_speech) for in_speech in (False, True))
        found = [n_found(said, spotted(recognizer, samples)) / len(said) for samples, said in streams]
        # The false triggers woke an assistant called Athena, and some may hold its name.
        others = recordings_in("talk") + ([] if word == "athena" else [CORPORA / "false-triggers.opus"])
        n_alarms = sum(len(spotted(recognizer, samples_of(path))) for path in others)
        hours = sum(len(samples_of(path)) for path in others) / RATE / 3600
        show(word, voices, *(f"{share:.1%}" for share in found), f"{n_alarms} in {hours:.1f} hours")


if __name__ == "__main__":
    parser = parser_with_sources(__doc__)
    parser.add_argument("tasks", nargs="*", metavar="TASK", default=IN_README, help=" ".join(NEEDED))
    parser.add_argument("--encoder", action="append", help="as for `asr train`")
    parser.add_argument("--no-pretrained", action="store_true")
    arguments = parser.parse_args()
    options = {"pretrained": False} if arguments.no_pretrained else {"encoder": arguments.encoder or ()}
    if unknown := set(arguments.tasks) - set(NEEDED):
        parser.error(f"no task is called {min(unknown)}; choose from {' '.join(NEEDED)}")
    provide_all(dict.fromkeys(name for task in arguments.tasks for name in NEEDED[task]), arguments.sources)
    logging.getLogger("asr").setLevel(logging.ERROR)  # Advice on the takes would break up the table.
    if corpora := [task for task in arguments.tasks if task in NAMES]:
        show_commands(corpora, options)
    for task, run in (("everyday", show_everyday), ("typed", show_typed_words), ("wake", show_wake_words)):
        if task in arguments.tasks:
            run(options)
