"""Which states the words have: a first guess, and then what an alignment suggests.

The models made here have no emissions yet.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from asr import limits
from asr.acoustic import N_SILENCES, WordModels
from asr.acoustic.phones import PARTS, PhoneModels, Pronunciation, Tree, contexts_of
from asr.features import N_FEATURES, Span
from asr.hmm.emissions import Emissions
from asr.hmm.gaussian import powers_of
from asr.language.lexicon import Entry
from asr.training.batches import SILENCE_KEPT, WordBatch
from asr.training.labelled import Labelled
from asr.training.recipe import Recipe
from asr.training.reestimation import first_places, states_of_places, stay_from
from asr.training.script import Script
from asr.training.takes import Take
from asr.training.tying import grown_tree

NO_EMISSIONS = cast(Emissions, None)
FIRST_STAY = 0.7
FEWEST_STATES = 4  # A word of fewer would slip in between any two others.
MOST_CUTS = 70  # Of one word. Its neighbours colour each, so with 18 an encoder makes a tenth more errors.
MOST_SENONES = 3_000  # Bounds the time of scoring.
GUESS_PRIOR = 2.0  # Lone takes' worth of belief in a length that is guessed from the spelling,
BASE_LETTERS = 6  # which counts this many more letters, as even the shortest word takes its time.


class Units(NamedTuple):
    models: WordModels
    sentences: Sequence[WordBatch]
    alignments: Sequence[NDArray]
    """The place of each frame of each sentence."""

    @property
    def labelled(self) -> list[Labelled]:
        states = states_of_places(self.models)
        return [
            Labelled(s.features, states[own]) for s, own in zip(self.sentences, self.alignments, strict=True)
        ]

    def subset(self, kept: Sequence[int]) -> "Units":
        return Units(self.models, [self.sentences[i] for i in kept], [self.alignments[i] for i in kept])

    def visits(self) -> list[list[tuple[int, int, int]]]:
        """For each sentence, each word's number, its first frame and the frame after its last."""
        sizes = self.models.sizes
        word_at, found = np.append(np.full(N_SILENCES, -1), np.repeat(np.arange(len(sizes)), sizes)), []
        for places in self.alignments:
            words = word_at[places]
            starts = np.flatnonzero((np.diff(words, prepend=-2) != 0) | (np.diff(places, prepend=0) < 0))
            spans = zip(
                words[starts].tolist(), starts.tolist(), [*starts[1:].tolist(), len(places)], strict=True
            )
            found.append([span for span in spans if span[0] >= 0])
        return found


def cut_into_words(units: Units, takes: Sequence[Take], words: Sequence[str]) -> list[list[Take]]:
    """For each of the models' `words`, some takes of it alone. `takes` are those of the sentences."""
    places: list[list[tuple[Take, Span]]] = [[] for _ in words]
    for take, visits in zip(takes, units.visits(), strict=True):
        edges = [0, *(frame for visit in visits for frame in visit[1:]), len(take.power)]
        for position, (word, start, end) in enumerate(visits if take.has_audio else ()):
            before, after = edges[2 * position], edges[2 * position + 3]
            places[word].append(
                (take, Span(max(start - SILENCE_KEPT, before), min(end + SILENCE_KEPT, after)))
            )

    def cut(word: str, own: Sequence[tuple[Take, Span]]) -> list[Take]:
        chosen = own[:: max(1, len(own) // MOST_CUTS)]
        parts = (Take.of(take.sound.part(span).audio, word, take.speaker, take.name) for take, span in chosen)
        return [part for part in parts if not part.fault]

    return list(map(cut, words, places))


def monophones(entries: Sequence[Entry]) -> PhoneModels:
    phones = sorted({phone for entry in entries for way in entry.pronunciations for phone in way})
    tree = Tree.of_monophones(phones)
    ways = [tree.pronunciations_of(entry) for entry in entries]
    return PhoneModels.of(tree, ways, np.full(tree.n_states, FIRST_STAY), NO_EMISSIONS)


def guessed_sizes(script: Script, speech_frames: Sequence[int], frames_per_state: float) -> NDArray:
    """Each word's length, by least squares from the length of the speech in each sentence.

    For a rare word the sentences say little, and its spelling counts for more.
    """
    by_spelling = BASE_LETTERS + np.array([len(word) for word in script.words], float)
    by_spelling *= sum(speech_frames) / (by_spelling @ script.counts)
    products, surpluses = GUESS_PRIOR * np.eye(len(script.words)), np.zeros(len(script.words))
    for words, n_frames in zip(map(list, script.sentences), speech_frames, strict=True):
        np.add.at(products, np.ix_(words, words), 1 / len(words))
        np.add.at(surpluses, words, (n_frames - by_spelling[words].sum()) / len(words))
    return _sizes(by_spelling + np.linalg.solve(products, surpluses), frames_per_state)


def whole_words(sizes: NDArray) -> WordModels:
    return WordModels(sizes, np.full(N_SILENCES + sizes.sum(), FIRST_STAY), NO_EMISSIONS)


def _sizes(lengths: NDArray, frames_per_state: float) -> NDArray:
    return np.clip(np.rint(lengths / frames_per_state), FEWEST_STATES, limits.WORD_STATES).astype(np.int64)


def resized(units: Units, recipe: Recipe, n_states: int | None) -> Units:
    """Give each word states for its usual length, or else `n_states`, and share its frames evenly."""
    old, found = units.models, units.visits()
    lengths: list[list[int]] = [[] for _ in range(old.n_words)]
    for word, start, end in (visit for own in found for visit in own):
        lengths[word].append(end - start)
    sizes = _sizes(np.array([np.median(own) for own in lengths]), recipe.frames_per_state)
    new = whole_words(sizes if n_states is None else np.full_like(sizes, n_states))
    firsts, alignments = first_places(new), [places.copy() for places in units.alignments]
    for places, own in zip(alignments, found, strict=True):
        for word, start, end in own:
            places[start:end] = firsts[word] + np.arange(end - start) * new.sizes[word] // (end - start)
    return timed(Units(new, units.sentences, alignments))


def tied(units: Units, recipe: Recipe) -> Units:
    """Grow a new tree. The places stay the same, and only their states change."""
    old = cast(PhoneModels, units.models)
    contexts = [context for ways in old.pronunciations for way in ways for context in contexts_of(way.phones)]
    statistics = np.zeros((N_SILENCES + len(contexts), 1 + 2 * N_FEATURES))
    for places, sentence in zip(units.alignments, units.sentences, strict=True):
        np.add.at(statistics, places, powers_of(sentence.features.astype(np.float64)))
    speech = statistics[N_SILENCES:]
    n_senones = min(int(speech[:, 0].sum() / recipe.frames_per_senone), MOST_SENONES)
    tree = grown_tree(old.tree.phones, contexts, speech, n_senones, recipe.least_senone_frames)
    return timed(units._replace(models=PhoneModels.of(tree, _weighed(units), old.stay, NO_EMISSIONS)))


def _weighed(units: Units) -> list[list[Pronunciation]]:
    """By how often each was chosen, against the word's commonest. So having several costs a word nothing."""
    models, places = cast(PhoneModels, units.models), np.concatenate(units.alignments)
    arrivals = np.bincount(
        places[np.diff(places, prepend=-1) != 0], minlength=N_SILENCES + models.sizes.sum()
    )
    weighed = []
    for first, ways in zip(first_places(models), models.pronunciations, strict=True):
        lengths = np.array([PARTS * len(way.phones) for way in ways])
        chosen = 1 + arrivals[first + np.cumsum(lengths) - lengths]
        shares = np.log(chosen / chosen.max()).tolist()
        weighed.append([Pronunciation(way.phones, share) for way, share in zip(ways, shares, strict=True)])
    return weighed


def timed(units: Units) -> Units:
    """With the self-loops that the alignments show."""
    of_places, places = states_of_places(units.models), np.concatenate(units.alignments)
    n_states = units.models.n_states
    leaving = np.diff(places, append=-1) != 0
    stays, leaves = (np.bincount(of_places[places[side]], minlength=n_states) for side in (~leaving, leaving))
    return units._replace(models=replace(units.models, stay=stay_from(stays, leaves)))
