"""The development lessons: what each model is taught, and what it then hears."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import development as dev
import numpy as np
import sounds
from development import CONDITIONS, Voice, pick
from noises import by_another_microphone
from numpy.random import Generator
from numpy.typing import NDArray
from sounds import RATE, Said, joined, levelled, trimmed
from typed_words import typed

from asr.corpus.synthetic import SPEAKER_PREFIX
from asr.recording import synthesis

NO_WORDS, RHYMES, TALK_MINUTES, UNSTRESSED_DB = 12, 8, 6, -14
ROUND_OF_CONDITIONS = (*CONDITIONS, "quiet", "quiet", "noise", "talk", "guest", "guest")


class Case(NamedTuple):
    condition: str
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
    speaker: str | None = None


def _clip(condition: str, word: str, samples: NDArray, is_teacher: bool | None = True) -> Case:
    return Case(condition, samples, [Said(word, 0, len(samples) / RATE)], "clip", is_teacher)


def _no_words(takes: list[tuple[str, NDArray]], rng: Generator) -> list[Case]:
    return [
        _clip("no word", "", dev.no_word([take for _, take in takes], rng), None) for _ in range(NO_WORDS)
    ]


def _in_every_condition(word: str, samples: NDArray, rng: Generator) -> Iterator[Case]:
    yield _clip("quiet", word, dev.another_day(samples, rng))
    for condition, change in CONDITIONS.items():
        later = (
            dev.another_day(samples, rng)
            if condition not in ("quiet", "pace") and rng.random() < 0.6
            else samples
        )
        yield _clip(condition, word, change(later, rng))


def _strings(voice: dict[str, NDArray], n_strings: int, rng: Generator) -> Iterator[Case]:
    for _ in range(n_strings):
        words = [pick(sorted(voice), rng) for _ in range(rng.integers(2, 5))]
        parts = [(word, levelled(trimmed(dev.another_day(voice[word], rng)))) for word in words]
        samples, said = sounds.in_turn(parts, rng.uniform(-0.15, 0.15, len(parts)).clip(0))
        yield Case("string", samples + 0.005 * dev.steady(len(samples), rng), said, "string")


def one_voice(
    corpus: str, number: int, n_words: int, n_takes: int, rng: Generator, is_brisk: bool = False
) -> Lesson:
    """A speaker of `commands` has three takes, so a third to teach is made from the first."""
    voices = dev.voices(corpus, 3, 9)
    voice, cut = voices[number % len(voices)], trimmed if rng.random() < 0.5 else np.asarray
    cut = partial(dev.briskly, rng=rng) if is_brisk else cut
    words = rng.permutation(sorted(voice)).tolist()
    taught, untaught = words[:n_words], words[n_words:]
    takes, later = [], {}
    for word in words:
        own = [cut(take) for take in voice[word]]
        first, later[word] = (own[:3], own[3:]) if len(own) > 3 else (own[:2], own[2:])
        if word in taught:
            takes += [(word, take) for take in [*first, dev.another_day(own[0], rng)][:n_takes]]

    def said(word: str, drift: float = 0.6) -> NDArray:
        take = pick(later[word], rng)
        return dev.another_day(take, rng) if rng.random() < drift else take

    def in_condition(condition: str, word: str) -> Case:
        if condition != "guest":
            return _clip(condition, word, CONDITIONS[condition](said(word, 0.6 * (condition != "pace")), rng))
        guest = pick([other for other in voices if other is not voice and word in other], rng)
        samples = cut(pick(guest[word], rng))
        if rng.random() < 0.5:
            samples = by_another_microphone(dev.another_day(samples, rng), rng)
        return _clip(condition, word, samples, False)

    conditions = ROUND_OF_CONDITIONS * (6 if corpus == "arabic" else 4)
    cases = [
        in_condition(condition, pick(some, rng))
        for some in (taught, untaught)
        if some
        for condition in conditions
    ]
    cases += [_clip("quiet", w, dev.with_melody(said(w, 0), rng.normal(0, 2.5, 3))) for w in words[:6]]
    for _ in range(RHYMES if untaught else 0):
        cases.append(_clip("rhyme", "", dev.rhyme(said(pick(taught, rng)), said(pick(untaught, rng)), rng)))
    if n_words > 1:
        cases += _strings({word: said(word, 0) for word in words[: n_words + n_words // 2]}, 2, rng)
    cases += [_spotted("spotted", word, said(word), rng) for word in taught[:2] + untaught[:2]]
    sort = "one word" if n_words == 1 else "one take" if n_takes == 1 else "one voice"
    return Lesson(f"{corpus}, {'brisk, ' * is_brisk}{sort}", takes, cases + _no_words(takes, rng))


def with_tones(number: int, rng: Generator) -> Lesson:
    """Each word has a melody of its own, and with another it is another word."""
    voice, guest = (dev.voices("arabic", 3)[(number + other) % 18] for other in (0, 7))
    words = rng.permutation(sorted(voice)).tolist()[:10]
    melodies = {word: dev.tones(rng) * rng.uniform(0.7, 1.2) for word in words}

    def sung(take: NDArray, melody: NDArray) -> NDArray:
        return dev.with_melody(take, melody * rng.uniform(0.7, 1.3) + rng.normal(0, 0.8, len(melody)))

    takes = [(word, sung(voice[word][take], melodies[word])) for word in words[:6] for take in (0, 1, 0)]
    cases = [case for w in words for case in _in_every_condition(w, sung(voice[w][2], melodies[w]), rng)]
    twin = -melodies[words[5]]
    takes += [("twin", sung(voice[words[5]][take], twin)) for take in (0, 1, 0)]
    cases += _in_every_condition("twin", sung(voice[words[5]][2], twin), rng)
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
    cases, is_many = [], n_takes > 10  # A model of many voices is meant for strangers, who are no guests.
    for word in words * (max(120, 8 * n_takes) // len(words)):
        condition = pick(["quiet"] * 8 + list(CONDITIONS), rng)
        samples = CONDITIONS[condition](pick(takes_of(word, others), rng), rng)
        cases.append(
            _clip(condition if is_many else condition.replace("quiet", "guest"), word, samples, None)
        )
    return Lesson(f"{corpus}, {'many' if is_many else 'few'} voices", takes, cases + _no_words(takes, rng))


def typed_in(corpus: str, n_words: int, rng: Generator) -> Lesson:
    """Synthetic voices teach it, and people speak."""
    voices = dev.voices(corpus)
    words = rng.permutation(sorted({word for voice in voices for word in voice})).tolist()[: 2 * n_words]
    takes = []
    for word in words[:n_words]:
        text, language = typed(corpus, word)
        takes += [(word, synthesis.spoken(text, voice).samples) for voice in synthesis.voices_of(language)]
    cases = []
    for word in words * (140 // len(words)):
        condition = pick(["quiet"] * 14 + list(CONDITIONS), rng)
        take = pick(pick([voice for voice in voices if word in voice], rng)[word], rng)
        cases.append(_clip(condition.replace("quiet", "typed"), word, CONDITIONS[condition](take, rng), None))
    return Lesson(f"{corpus}, typed in", takes, cases + _no_words(takes, rng), SPEAKER_PREFIX)


def family(corpus: str, rng: Generator) -> Lesson:
    """Three people teach it."""
    voices = [dev.voices(corpus, 3, 10)[n] for n in rng.permutation(len(dev.voices(corpus, 3, 10)))]
    words = rng.permutation(sorted(voices[0])).tolist()[:10]
    takes = [(word, take) for word in words[:5] for voice in voices[:3] for take in voice[word][:2]]
    cases = [
        case for word in words for case in _in_every_condition(word, pick(voices[:3], rng)[word][2], rng)
    ]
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
    softest_db = UNSTRESSED_DB * (number // 3 % 2)
    takes = [
        (" ".join(p), np.pad(dev.stressed([voice[w][t] for w in p], softest_db, 0, rng), RATE // 4))
        for p in taught
        for t in (0, 1, 0)
    ]
    takes[2::3] = [(name, dev.another_day(take, rng)) for name, take in takes[2::3]]
    others = []
    for phrase in [phrase for phrase in taught if len(phrase) > 1] * (4 // len(taught)):
        place, stranger = rng.integers(len(phrase)), pick(words[6:], rng)
        others += [phrase[1:], phrase[:-1], [*phrase[:place], stranger, *phrase[place + 1 :]]]
        others += [[stranger, *phrase[1:]], pick([[stranger, *phrase], [*phrase, stranger]], rng)]
    cases = []
    for phrase in taught * (12 // len(taught)) + others:
        said = [dev.another_day(voice[word][2], rng) for word in phrase]
        samples = dev.stressed(said, softest_db, max(rng.uniform(-0.2, 0.3), 0), rng)
        cases.append(
            _clip("phrase", " ".join(phrase), pick([dev.in_a_quiet_room(samples, rng), samples], rng))
        )
        cases.append(_spotted("spotted", " ".join(phrase), samples, rng))
    return Lesson(f"{corpus}, phrases", takes, cases)


def _spotted(condition: str, word: str, samples: NDArray, rng: Generator) -> Case:
    """In a quiet room, or `condition` is "in noise" or "in speech"."""
    samples = levelled(trimmed(samples) if " " not in word else samples)
    before, after = np.zeros(2 * RATE), np.zeros(RATE)
    if condition == "in speech":
        before, after = (
            levelled(dev.talk(len(side), rng)) * (rng.random() < 0.8) for side in (before, after)
        )
    whole = np.concatenate([before, samples, after])
    noise = dev.background(len(whole), rng) * (
        0.3 if condition == "in noise" else 10 ** rng.uniform(-2.5, -1.5)
    )
    return Case(condition, whole + noise, [Said(word, 2, 2 + len(samples) / RATE)], "keywords", None)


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
    conditions = ["in noise", "in speech"] * 16 + ["spotted"] * 6
    cases = [_spotted(condition, name, say(phrase, pick(others, rng), 2), rng) for condition in conditions]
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
    """A minute, with a reader's pauses. Every fourth is of joined words, by voices like the teachers."""
    parts: list[NDArray] = []
    while sum(map(len, parts)) < 60 * RATE:
        if minute % 4:
            sentence = dev.talk(int(rng.uniform(2, 6) * RATE), rng)
        else:
            voice = pick(dev.voices(pick(["arabic", "commands"], rng), 3, 10), rng)
            words = [pick(sorted(voice.keys() - avoided), rng) for _ in range(8)]
            sentence = sounds.at_pace(joined(voice[word][0] for word in words), rng.uniform(1.2, 2))
        parts += [sentence, np.zeros(int(rng.uniform(0, 1.5) * RATE))]
    samples = np.concatenate(parts)[: 60 * RATE]
    return samples + dev.steady(len(samples), rng) * 10 ** rng.uniform(-2.5, -0.8)


def all_lessons() -> list[Callable[[Generator], Lesson]]:
    """Each is made only when it is needed."""
    sizes = [(20, 3), (5, 3), (10, 1), (1, 3), (30, 3), (2, 3), (10, 2), (5, 3), (40, 2), (20, 3), (3, 3)]
    lessons = [partial(one_voice, "arabic", n, *sizes[n % 11]) for n in range(29)]
    sizes = [(5, 3), (5, 2), (5, 3), (5, 1), (5, 2), (2, 2), (5, 3), (1, 3), (5, 2)]
    lessons += [partial(one_voice, "commands", n, *sizes[n % 9]) for n in range(36)]
    lessons += [partial(with_tones, number) for number in range(8)]
    lessons += [partial(many_voices, "commands", 5, takes) for takes in (5, 5, 5, 5, 5, 30)]
    lessons += [partial(many_voices, "arabic", *size) for size in ((10, 5), (12, 20))]
    lessons += [partial(family, corpus) for corpus in ("arabic", "commands") * 3]
    lessons += [
        partial(phrases, corpus, n)
        for corpus, many in (("arabic", 12), ("commands", 12))
        for n in range(many)
    ]
    lessons += [
        partial(wake_word, corpus, number) for corpus in ("arabic", "commands") for number in range(8)
    ]
    lessons += [partial(corrected, corpus) for corpus in ("arabic", "commands", "commands") * 4]
    lessons += [partial(run_together, corpus, n) for corpus in ("arabic", "commands") for n in range(8)]
    lessons += [partial(typed_in, *size) for size in [("commands", 5)] * 5 + [("arabic", 10)] * 3]
    lessons += [partial(many_voices, "commands", 5, takes) for takes in (15, 50)]
    lessons += [partial(many_voices, "arabic", *size) for size in ((20, 36), (20, 12), (5, 24))]
    lessons += [partial(one_voice, "commands", n, 5, 3, is_brisk=True) for n in range(12)]
    return lessons + [partial(one_voice, "arabic", n, (5, 10, 20)[n % 3], 3, is_brisk=True) for n in range(9)]
