"""From the user's files and options to what a listener needs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self

from asr.acoustic import Model, model_file
from asr.actions import Actions, Repertoire, graph_of, read_actions
from asr.control.guards import guarded
from asr.corpus import word_key
from asr.decoding import Criteria, Listener, ListenFor, Search, WakeWord, warm_up
from asr.decoding.search.graph import GraphSearch


@dataclass(frozen=True)
class Choices:
    model: Path
    grammar: Path | None = None
    lm: Path | None = None
    encoding: str | None = None
    threshold: float | None = None
    known_voices: bool = False
    wake_model: Path | None = None
    """Without one, wake words are among the model's own."""
    wake_threshold: float | None = None
    actions: Path | None = None
    keywords: Sequence[str] | None = None
    """The words of the wake model that are listened for; by default, all."""
    takes_commands: bool = True
    """Otherwise there are only keywords."""

    @property
    def model_files(self) -> list[Path]:
        return list(filter(None, (self.model, self.wake_model, self.grammar, self.lm)))


@dataclass(frozen=True, eq=False)
class Setup:
    """What the files held at one time. It never changes, so threads may share one."""

    choices: Choices
    model: Model
    wake_model: Model
    grammar: GraphSearch | None
    """Or the language model."""
    actions: Actions = field(default_factory=Actions)

    @classmethod
    def of_models(cls, choices: Choices) -> Self:
        """With no actions yet."""
        model, grammar = model_file.load(choices.model), None
        wake_model = model if choices.wake_model is None else model_file.load(choices.wake_model)
        if choices.grammar or choices.lm:
            grammar = GraphSearch.of(model, Search(), choices.grammar, choices.lm, encoding=choices.encoding)
        warm_up(model)
        return cls(choices, model, wake_model, grammar)

    def with_actions_read(self) -> Self:
        if self.choices.actions is None:
            return self
        actions = read_actions(self.choices.actions, self._repertoire, encoding=self.choices.encoding)
        return replace(self, actions=actions)

    def lone_words(self, sample_rate: int, *, is_awake: bool = False) -> Listener:
        """Or the sentences of the grammar, or of the actions."""
        return Listener(
            self.model, sample_rate, ListenFor(graph=self._graph, is_awake=is_awake), self._criteria
        )

    def after_waking(self, sample_rate: int, wake_words: Sequence[str] | None) -> Listener:
        wake = WakeWord(self.wake_model, wake_words, self._wake_criteria)
        return Listener(self.model, sample_rate, ListenFor(graph=self._graph, wake=wake), self._criteria)

    def keywords(self, sample_rate: int, words: Sequence[str] | None) -> Listener:
        """Of the wake model, inside running speech too."""
        return Listener(
            self.wake_model, sample_rate, ListenFor(anywhere=True, words=words), self._wake_criteria
        )

    @cached_property
    def _graph(self) -> GraphSearch | None:
        if self.grammar:
            return self.grammar
        language = graph_of(self.actions, dict(zip(self.model.words, self.model.log_priors, strict=True)))
        return GraphSearch(self.model, language, Search()) if language else None

    @cached_property
    def _repertoire(self) -> Repertoire:
        choices, taught = self.choices, self.wake_model.words
        wanted = set(map(word_key, taught if choices.keywords is None else choices.keywords))
        keywords = [word for word in taught if word_key(word) in wanted]
        if not choices.takes_commands:
            return Repertoire((), keywords=keywords, left_out=taught)
        sentences = self.grammar.language if self.grammar else None
        return Repertoire(self.model.words, sentences, keywords, taught if choices.wake_model else ())

    @cached_property
    def _criteria(self) -> Criteria:
        """Without the guards of mere wake words, which may ask what the model of commands cannot tell."""
        waking = set(map(word_key, self.wake_model.words))
        commands = (
            action
            for action in self.actions
            if word_key(action.text) not in waking or self._repertoire.is_command(action.text)
        )
        return guarded(
            self.model, Criteria(self.choices.threshold, self.choices.known_voices), Actions(commands)
        )

    @cached_property
    def _wake_criteria(self) -> Criteria:
        threshold = self.choices.wake_threshold
        if threshold is None and self.wake_model is self.model:
            threshold = self.choices.threshold
        waking = {id(own): own for word in self.wake_model.words for own in self.actions.in_any_mode(word)}
        return guarded(
            self.wake_model, Criteria(threshold, self.choices.known_voices), Actions(waking.values())
        )


ListenerOf = Callable[[Setup, int], Listener | None]
"""Makes a listener for a sample rate, unless the setup has nothing for this stream to listen for."""
