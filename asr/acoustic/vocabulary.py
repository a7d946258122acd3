"""Changing the words of a model with no training: any may lose some, and one of phones may gain some."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from asr import limits
from asr.acoustic.model import Model
from asr.acoustic.phones import PhoneModels, sizes_of
from asr.acoustic.subsets import of_words, with_priors_rescaled
from asr.corpus import word_key
from asr.corpus.spelling import normalize_word
from asr.errors import LanguageError, UsageError
from asr.language.lexicon import Lexicon
from asr.support.wording import count, some

logger = logging.getLogger(__name__)

SMALL_LEXICON = 1_000  # Words. One this small was written for the task; a larger one is a dictionary.


def with_lexicon(model: Model, lexicon: Lexicon) -> Model:
    """A newly trained model keeps its lexicon. All the words of a small one become active."""
    models = _phone_models(model)
    model = replace(model, word_models=replace(models, lexicon=lexicon))
    if len(lexicon) > SMALL_LEXICON:
        logger.info(
            f"Of the lexicon's {len(lexicon):,} words, those in the transcripts are active. "
            "A grammar, a language model or `asr vocabulary` brings in others."
        )
        commonest = np.argsort(-np.array(model.summary.takes), kind="stable")[: limits.WORDS]
        return with_words(model, [model.words[word] for word in sorted(commonest)], only=True)
    words = [entry for entry in lexicon if not _is_marker(entry.word)]
    if unsayable := [entry.word for entry in words if not models.tree.pronunciations_of(entry)]:
        logger.warning(f"left out words with phones that no transcript holds: {some(unsayable, 8)}")
    return with_words(model, [entry.word for entry in words if entry.word not in unsayable])


def _is_marker(word: str) -> bool:
    """Such as <unk>, [noise], ++breath++ and !SIL, which lexicons list for things that are no words."""
    return len(word) > 2 and (word[0] + word[-1] in ("<>", "[]", "++") or word.lower() == "!sil")


def with_words(
    model: Model, words: Iterable[str] | None, lexicon: Lexicon | None = None, only: bool = False
) -> Model:
    """Add `words`, or keep `only` them. None stands for all of `lexicon`, whose pronunciations win."""
    if isinstance(words, str) or (words is None and lexicon is None):
        raise UsageError("give a list of words, or a lexicon of them")
    if only and words is not None and lexicon is None and not isinstance(model.word_models, PhoneModels):
        return _with_only(model, numbers_of(model, words))
    models = _phone_models(model)
    if words is None:
        words = [entry.word for entry in lexicon or () if not _is_marker(entry.word)]
    known = {word_key(word): index for index, word in enumerate(model.words)}
    asked = {word_key(word): normalize_word(word) for word in words}
    chosen = asked if only else dict(zip(known, model.words, strict=True)) | asked
    if not 0 < len(chosen) <= limits.WORDS:
        raise LanguageError(f"a model needs from 1 to {limits.WORDS:,} active words, not {len(chosen):,}")
    merged = models.lexicon if lexicon is None else models.lexicon.updated(lexicon)
    respelled = set() if lexicon is None else {key for key, word in chosen.items() if lexicon.find(word)}
    entries = merged.entries_of(word for key, word in chosen.items() if key not in known or key in respelled)
    looked_up = {word_key(entry.word): models.tree.pronunciations_of(entry) for entry in entries}
    if unsayable := [entry for entry in entries if not looked_up[word_key(entry.word)]]:
        phones = {phone for entry in unsayable for phone in entry.pronunciations[0]} - set(models.tree.phones)
        raise LanguageError(
            f"the model never heard {count(len(phones), 'phone')} ({some(sorted(phones), 8)}), "
            f"so it cannot say {some([entry.word for entry in unsayable], 8)}"
        )

    old = [known.get(key) for key in chosen]
    ways = [looked_up.get(key) or models.pronunciations[known[key]] for key in chosen]
    # A new word is taken to be as likely as the usual one.
    log_priors = np.array([np.median(model.log_priors) if i is None else model.log_priors[i] for i in old])
    return replace(
        model,
        words=tuple(
            word if i is None else model.words[i] for i, word in zip(old, chosen.values(), strict=True)
        ),
        word_models=replace(models, sizes=sizes_of(ways), pronunciations=ways, lexicon=merged),
        log_priors=log_priors - np.logaddexp.reduce(log_priors),
        summary=replace(model.summary, takes=[0 if i is None else model.summary.takes[i] for i in old]),
    )


def without_words(model: Model, words: Iterable[str]) -> Model:
    if isinstance(words, str) or not (dropped := set(numbers_of(model, words))):
        raise UsageError("give a list of the words to drop")
    return _with_only(model, [word for word in range(len(model.words)) if word not in dropped])


def _with_only(model: Model, words: Sequence[int]) -> Model:
    if not words:
        raise UsageError("no word would be left in the model")
    fewer = with_priors_rescaled(of_words(model, words))
    return replace(fewer, summary=replace(fewer.summary, held_out_accuracy=None))


def numbers_of(model: Model, words: Iterable[str]) -> list[int]:
    known, asked = {word_key(word): number for number, word in enumerate(model.words)}, list(words)
    if strangers := [word for word in asked if word_key(word) not in known]:
        raise UsageError(f"the model was not taught {some(strangers)}; it has {some(model.words, 8)}")
    return list(dict.fromkeys(known[word_key(word)] for word in asked))


def with_any_of(model: Model, candidates: Sequence[str]) -> Model:
    """Add those of `candidates` that the model can look up and say. A model of whole words gains none."""
    models, known = model.word_models, set(map(word_key, model.words))
    if not isinstance(models, PhoneModels):
        return model
    entries = [models.lexicon.find(word) for word in dict.fromkeys(candidates) if word_key(word) not in known]
    new = [e.word for e in entries if e and not _is_marker(e.word) and models.tree.pronunciations_of(e)]
    return with_words(model, new) if new else model


def _phone_models(model: Model) -> PhoneModels:
    if not isinstance(model.word_models, PhoneModels):
        raise UsageError(
            "only a model trained with a lexicon gains words without takes of them; see `asr add`"
        )
    return model.word_models
