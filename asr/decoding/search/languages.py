"""What may be said, as a word graph. A model of phones looks up in its lexicon any words that this needs."""

import logging
import re
from pathlib import Path
from typing import NamedTuple

from asr import limits
from asr.acoustic import Model
from asr.acoustic.phones import PhoneModels
from asr.acoustic.vocabulary import with_any_of
from asr.corpus import word_key
from asr.errors import LanguageError, UsageError
from asr.language import WordGraph, read_grammar, read_language_model, word_sequence
from asr.language.arpa import is_arpa
from asr.language.lexicon import MOST_NAMED
from asr.language.transcripts import spoken_words
from asr.language.vocabulary import UntaughtWordError
from asr.support.files import FilePath
from asr.support.text import read_text
from asr.support.wording import some

logger = logging.getLogger(__name__)

_JSGF_SYNTAX = re.compile(r'[;=|*+<>()\[\]{}/"]')


class Language(NamedTuple):
    model: Model
    """With every word of the graph."""
    graph: WordGraph


def of_text(model: Model, text: str) -> Language:
    if not isinstance(text, str):
        raise UsageError("give the known text as one string, with spaces between its words")
    candidates = _candidates(model, text)
    model = with_any_of(model, candidates)
    try:
        return Language(model, word_sequence(text, model.words))
    except UntaughtWordError:
        known = set(map(word_key, model.words))
        if strangers := sorted({word for word in candidates if word_key(word) not in known}):
            cause = "the lexicon lacks these words, or the model never heard their phones"
            raise LanguageError(f"{cause}: {some(strangers, MOST_NAMED)}") from None
        raise


def of_grammar(model: Model, path: FilePath, encoding: str | None) -> Language:
    tokens = _JSGF_SYNTAX.sub(" ", _preview(model, path, encoding)).split()
    graph = read_grammar(path, _widened(model, tokens, path).words, encoding=encoding)
    # The names of rules and tags were among the tokens, and are no words.
    return Language(with_any_of(model, [arc.word for arc in graph.arcs if arc.word]), graph)


def of_ngrams(model: Model, path: FilePath, encoding: str | None) -> Language:
    text = _preview(model, path, encoding)
    model = _widened(model, text.split() if is_arpa(text) else _candidates(model, text), path)
    ngrams = read_language_model(path, model.words, encoding=encoding)
    logger.info(ngrams.describe())
    return Language(model, ngrams.graph())


def _candidates(model: Model, text: str) -> list[str]:
    models = model.word_models
    return spoken_words(text, models.lexicon) if isinstance(models, PhoneModels) else []


def _preview(model: Model, path: FilePath, encoding: str | None) -> str:
    """The file's text, if it can bring in words. Faults are left for its real reader to report."""
    if not isinstance(model.word_models, PhoneModels) or not Path(path).is_file():
        return ""
    try:
        return read_text(path, encoding=encoding, max_bytes=limits.LANGUAGE_MODEL_BYTES, error=LanguageError)
    except LanguageError:
        return ""


def _widened(model: Model, candidates: list[str], path: FilePath) -> Model:
    try:
        return with_any_of(model, candidates)
    except LanguageError as error:
        raise LanguageError(error.cause, path) from None
