"""The development lessons: what each model is taught, and what it then hears."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import development as dev
import numpy as np
import sounds
from development import HOMES, Voice, pick
from numpy.random import Generator
from numpy.typing import NDArray
from sounds import RATE, Said, joined, levelled, trimmed

NO_WORDS, TALK_MINUTES = 16, 8


class Case(NamedTuple):
    home: str
    samples: NDArray
    said: Sequence[Said]
    """Only a search of running sound reads their times."""
    search: str = "clip"
    """Or "keywords", or "string"."""
    is_teacher: bool | None = True
    """None where the lesson says nothing of voices."""


class Lesson(NamedTuple):
    sort: str
    takes: list[tuple[str, NDArray]]
    cases: list[Case]


def _clip(home: str, word: str, samples: NDArray, is_teacher: bool | None = True) -> Case:
    return Case(home, samples, [Said(word, 0, len(samples) / RATE)], "clip", is_teacher)


def _no_words(takes: list[tuple[str, NDArray]], rng: Generator) -> list[Case]:
    return [
        _clip("no word", "", dev.no_word([take for _, take in takes], rng), None) for _ in range(NO_WORDS)
    ]


def _in_every_home(word: str, samples: NDArray, rng: Generator) -> Iterator[Case]:
    yield _clip("quiet", word, dev.another_day(samples, rng))
    for home, change in HOMES.items():
        later = (
            dev.another_day(samples, rng) if home not in ("quiet", "pace") and rng.random() < 0.6 else samples
        )
        yield _clip(home, word, change(later, rng))


def _strings(voice: dict[str, NDArray], n_strings: int, rng: Generator) -> Iterator[Case]:
    for _ in range(n_strings):
        words = [pick(sorted(voice), rng) for _ in range(rng.integers(2, 5))]
        parts = [(word, levelled(trimmed(dev.another_day(voice[word], rng)))) for word in words]
        samples, said = sounds.in_turn(parts, rng.uniform(-0.15, 0.15, len(parts)).clip(0))
        yield Case("string", samples + 0.005 * dev.steady(len(samples), rng), said, "string")


def one_voice(corpus: str, number: int, n_words: int, n_takes: int, rng: Generator) -> Lesson:
    """Each speaker has three takes, so a third to teach is made from the first."""
    voices = dev.voices(corpus, 3, 9)
    voice, turn = voices[number % len(voices)], number // len(voices)
    words = rng.permutation(sorted(voice)).tolist()[: max(2 * n_words, 6)]
    cut = trimmed if rng.random() < 0.5 else np.asarray
    own = {word: [cut(voice[word][(take + turn) % 3]) for take in range(3)] for word in words}
    takes = [
        (w, take)
        for w in words[:n_words]
        for take in [*own[w][:2], dev.another_day(own[w][0], rng)][:n_takes]
    ]
    cases = [case for word in words for case in _in_every_home(word, own[word][2], rng)]
    cases += [_clip("quiet", w, dev.with_melody(own[w][2], rng.normal(0, 2.5, 3))) for w in words[::3]]
    for word in words * 3:
        guest = pick([other for other in voices if other is not voice and word in other], rng)
        samples = cut(pick(guest[word], rng))
        if rng.random() < 0.5:
            samples = dev.by_another_microphone(dev.another_day(samples, rng), rng)
        cases.append(_clip("guest", word, samples, False))
    if n_words > 1:
        cases += _strings({word: own[word][2] for word in words[: n_words + n_words // 2]}, 2, rng)
    cases += [_spotted("spotted", w, dev.another_day(own[w][2], rng), rng) for w in words[::3]]
    return Lesson(
        f"{corpus}, {'one word' if n_words == 1 else 'one voice'}", takes, cases + _no_words(takes, rng)
    )


def with_tones(number: int, rng: Generator) -> Lesson:
    """Each word has a melody of its own, and with another it is another word."""
    voice, guest = (dev.voices("arabic", 3)[(number + other) % 18] for other in (0, 7))
    words = rng.permutation(sorted(voice)).tolist()[:10]
    melodies = {word: dev.tones(rng) * rng.uniform(0.7, 1.2) for word in words}

    def sung(take: NDArray, melody: NDArray) -> NDArray:
        return dev.with_melody(take, melody * rng.uniform(0.7, 1.3) + rng.normal(0, 0.8, len(melody)))

    takes = [(word, sung(voice[word][take], melodies[word])) for word in words[:6] for take in (0, 1, 0)]
    cases = [case for w in words for case in _in_every_home(w, sung(voice[w][2], melodies[w]), rng)]
    twin = -melodies[words[5]]
    takes += [("twin", sung(voice[words[5]][take], twin)) for take in (0, 1, 0)]
    cases += _in_every_home("twin", sung(voice[words[5]][2], twin), rng)
    cases += [_clip("guest", word, sung(guest[word][0], melodies[word]), False) for word in words]
    for word in words[:5] * 4:
        other = dev.tones(rng)
        if np.abs(other - other.mean() - melodies[word] + melodies[word].mean()).mean() > 2:
            cases.append(_clip("tone", "", sung(voice[word][2], other)))
    return Lesson("arabic, tones", takes, cases)


def many_voices(corpus: str, n_words: int, n_takes: int, rng: Generator) -> Lesson:
    """Strangers teach it, and others speak."""
    voices = [dev.voices(corpus)[number] for number in rng.permutation(len(dev.voices(corpus)))]
    teachers, others = voices[len(voices) // 3 :], voices[: len(voices) // 3]
    words = rng.permutation(sorted({word for voice in voices for word in voice})).tolist()[: 2 * n_words]

    def takes_of(word: str, speakers: list[Voice]) -> list[NDArray]:
        return [own[turn] for turn in range(3) for v in speakers if turn < len(own := v.get(word, []))]

    takes = [(word, take) for word in words[:n_words] for take in takes_of(word, teachers)[:n_takes]]
    cases = []
    for word in words * (max(120, 8 * n_takes) // len(words)):
        home = pick(["quiet"] * 8 + list(HOMES), rng)
        samples = HOMES[home](pick(takes_of(word, others), rng), rng)
        cases.append(_clip(home.replace("quiet", "guest"), word, samples, None))
    return Lesson(
        f"{corpus}, {'many' if n_takes > 10 else 'few'} voices", takes, cases + _no_words(takes, rng)
    )


def family(corpus: str, rng: Generator) -> Lesson:
    """Three people teach it."""
    voices = [dev.voices(corpus, 3, 10)[n] for n in rng.permutation(len(dev.voices(corpus, 3, 10)))]
    words = rng.permutation(sorted(voices[0])).tolist()[:10]
    takes = [(word, take) for word in words[:5] for voice in voices[:3] for take in voice[word][:2]]
    cases = [case for word in words for case in _in_every_home(word, pick(voices[:3], rng)[word][2], rng)]
    cases += [_clip("guest", word, pick(voices[3:], rng)[word][0], False) for word in words * 3]
    return Lesson(f"{corpus}, few voices", takes, cases)


def corrected(corpus: str, rng: Generator) -> Lesson:
    """One person taught it, and another has filed a take or two of most words."""
    voices = dev.voices(corpus, 3, 10)
    teacher, guest = (voices[number] for number in rng.permutation(len(voices))[:2])
    words = rng.permutation(sorted(teacher)).tolist()[:10]
    takes = [(word, take) for word in words[:5] for take in teacher[word][:3]]
    takes += [(word, take) for word in words[:5] for take in guest[word][: rng.integers(3)]]
    cases = [_clip("quiet", word, dev.another_day(guest[word][2], rng), None) for word in words * 3]
    return Lesson(f"{corpus}, corrected", takes, cases)


def phrases(corpus: str, number: int, rng: Generator) -> Lesson:
    """Then the same with pauses inside, and with a word left out, changed or added."""
    voice = dev.voices(corpus, 3, 9)[number]
    words = a, b, c, d, e, f, *_ = rng.permutation(sorted(voice)).tolist()
    taught = [[[a, b]], [[a], [a, b], [a, c], [d, a]], [[a, b, c], [d, e, f]]][number % 3]
    takes = [
        (" ".join(p), np.pad(joined(voice[w][t] for w in p), RATE // 4)) for p in taught for t in (0, 1, 0)
    ]
    takes[2::3] = [(name, dev.another_day(take, rng)) for name, take in takes[2::3]]
    others = []
    for phrase in [phrase for phrase in taught if len(phrase) > 1] * (4 // len(taught)):
        place, stranger = rng.integers(len(phrase)), pick(words[6:], rng)
        others += [phrase[1:], phrase[:-1], [*phrase[:place], stranger, *phrase[place + 1 :]]]
        others += [[stranger, *phrase[1:]], pick([[stranger, *phrase], [*phrase, stranger]], rng)]
    cases = []
    for phrase in taught * (12 // len(taught)) + others:
        samples = joined(
            (dev.another_day(voice[word][2], rng) for word in phrase), max(rng.uniform(-0.2, 0.3), 0)
        )
        cases.append(
            _clip("phrase", " ".join(phrase), pick([dev.in_a_quiet_room(samples, rng), samples], rng))
        )
        cases.append(_spotted("spotted", " ".join(phrase), samples, rng))
    return Lesson(f"{corpus}, phrases", takes, cases)


def _spotted(home: str, word: str, samples: NDArray, rng: Generator) -> Case:
    """In a quiet room, or `home` is "in noise" or "in speech"."""
    samples = levelled(trimmed(samples) if " " not in word else samples)
    before, after = np.zeros(2 * RATE), np.zeros(RATE)
    if home == "in speech":
        before, after = (
            levelled(dev.talk(len(side), rng)) * (rng.random() < 0.8) for side in (before, after)
        )
    whole = np.concatenate([before, samples, after])
    noise = dev.background(len(whole), rng) * (0.3 if home == "in noise" else 10 ** rng.uniform(-2.5, -1.5))
    return Case(home, whole + noise, [Said(word, 2, 2 + len(samples) / RATE)], "keywords", None)


def wake_word(corpus: str, number: int, rng: Generator) -> Lesson:
    """Ten takes of one long word or of two short ones, by strangers or at home by one voice."""
    voices = [dev.voices(corpus, 3, 10)[n] for n in rng.permutation(len(dev.voices(corpus, 3, 10)))]
    words = rng.permutation(sorted(voices[0])).tolist()
    phrase = words[:2]
    if corpus == "arabic" and number % 4:
        phrase = [max(words[:4], key=lambda word: sum(len(trimmed(voice[word][0])) for voice in voices))]
    name, is_at_home = " ".join(phrase), number % 3 == 0

    def say(words: Sequence[str], voice: Voice, take: int) -> NDArray:
        samples = dev.another_day(joined(voice[word][take] for word in words), rng)
        return trimmed(dev.across_a_room(samples, rng)) if is_at_home and rng.random() < 0.5 else samples

    teachers, others = ([voices[0]] * 10, voices[:1]) if is_at_home else (voices[:10], voices[10:])
    takes = [(name, dev.in_a_quiet_room(say(phrase, voice, n % 2), rng)) for n, voice in enumerate(teachers)]
    homes = ["in noise", "in speech"] * 16 + ["spotted"] * 6
    cases = [_spotted(home, name, say(phrase, pick(others, rng), 2), rng) for home in homes]
    for _ in range(10):
        halves = np.array_split(say(phrase, pick(others, rng), 2), 2)
        cases += [_spotted("spotted", "", half, rng) for half in halves]
    for minute in range(TALK_MINUTES):
        cases.append(Case("chatter", _chatter(minute, phrase, rng), [], "keywords", None))
    return Lesson(f"{corpus}, wake word", takes, cases)


def run_together(corpus: str, number: int, rng: Generator) -> Lesson:
    """A word or a few are sought among others that adjoin them, as in a sentence."""
    voices = [dev.voices(corpus, 3, 10)[n] for n in rng.permutation(len(dev.voices(corpus, 3, 10)))]
    words = rng.permutation(sorted(voices[0])).tolist()
    taught, others = words[: (1, 4)[number % 2]], words[4:]
    teachers, speakers = (voices[:1] * 3, voices[:1]) if number % 3 == 0 else (voices[:10], voices[10:])
    takes = [(word, voice[word][n % 2]) for word in taught for n, voice in enumerate(teachers)]
    cases = []
    for _ in range(24):
        voice, spoken = pick(speakers, rng), [pick(own, rng) for own in (others, taught, others, others)]
        parts = [(word, dev.without_soft_ends(dev.another_day(voice[word][2], rng))) for word in spoken]
        samples, said = sounds.in_turn(parts, [0, 0, 0, 1])
        cases.append(
            Case("in speech", samples + 0.005 * dev.steady(len(samples), rng), said, "keywords", None)
        )
    return Lesson(f"{corpus}, run together", takes, cases)


def _chatter(minute: int, avoided: Sequence[str], rng: Generator) -> NDArray:
    """A minute, with a reader's pauses. AN4 has few sounds, so every other minute is of joined words."""
    parts: list[NDArray] = []
    while sum(map(len, parts)) < 60 * RATE:
        if minute % 2:
            sentence = dev.talk(int(rng.uniform(2, 6) * RATE), rng)[:: -1 if minute % 8 == 7 else 1]
        else:
            voice = pick(dev.voices(pick(["arabic", "commands"], rng), 3, 10), rng)
            words = [pick(sorted(voice.keys() - avoided), rng) for _ in range(8)]
            sentence = sounds.at_pace(joined(voice[word][0] for word in words), rng.uniform(1.2, 2))
        parts += [sentence, np.zeros(int(rng.uniform(0, 1.5) * RATE))]
    samples = np.concatenate(parts)[: 60 * RATE]
    return samples + dev.steady(len(samples), rng) * 10 ** rng.uniform(-2.5, -0.8)


def all_lessons() -> list[Callable[[Generator], Lesson]]:
    """Each is made only when it is needed."""
    sizes = [(20, 3), (10, 2), (20, 2), (5, 3), (10, 1), (1, 3)]
    lessons = [partial(one_voice, "arabic", n, *sizes[n % 6]) for n in range(18)]
    sizes = [(5, 3), (5, 2), (5, 3), (5, 1), (5, 2), (2, 2), (5, 3), (1, 3), (5, 2)]
    lessons += [partial(one_voice, "commands", n, *sizes[n % 9]) for n in range(45)]
    lessons += [partial(with_tones, number) for number in range(8)]
    lessons += [partial(many_voices, "commands", 5, takes) for takes in (5, 5, 5, 5, 5, 5, 60)]
    lessons += [partial(many_voices, "arabic", *size) for size in ((10, 5), (20, 30))]
    lessons += [partial(family, corpus) for corpus in ("arabic", "commands") * 3]
    lessons += [
        partial(phrases, corpus, n) for corpus, many in (("arabic", 6), ("commands", 21)) for n in range(many)
    ]
    lessons += [
        partial(wake_word, corpus, number) for corpus in ("arabic", "commands") for number in range(8)
    ]
    lessons += [partial(corrected, corpus) for corpus in ("arabic", "commands", "commands") * 8]
    return lessons + [
        partial(run_together, corpus, n) for corpus in ("arabic", "commands") for n in range(12)
    ]
