"""The actions file. All of it is checked before anything is done."""

import json
import logging
from collections.abc import Sequence
from typing import Any

from asr.actions import keys
from asr.actions.action import Action, Actions
from asr.actions.document import Document
from asr.actions.mqtt import Broker, Message, checked_topic
from asr.actions.programs import Program
from asr.errors import Error
from asr.language import WordGraph
from asr.language.vocabulary import UntaughtWordError, Vocabulary
from asr.support.extras import require_extra
from asr.support.files import FilePath
from asr.support.wording import nearest

logger = logging.getLogger(__name__)

# The settings of each kind of table: the types that they may have, and how to say so.
_Settings = dict[str, tuple[tuple[type, ...], str]]
_TOP: _Settings = {
    "mqtt": ((dict,), "a table, [mqtt]"),
    "words": ((dict,), "a table for each word, such as [words.next]"),
}
_BROKER: _Settings = {"url": ((str,), 'text such as "mqtt://localhost"')}
_ACTION: _Settings = {
    "run": ((list, str), 'a list of texts such as ["door", "--open"]'),
    "keys": ((str, list), 'text such as "ctrl+right", or a list of such'),
    "mqtt": ((dict,), 'a table such as { topic = "light/set", payload = "ON" }'),
    "threshold": ((float, int), "a number from 0 to 1"),
    "known_voices": ((bool,), "true or false"),
}
_MESSAGE: _Settings = {
    "topic": ((str,), "text"),
    "payload": ((str, int, float, bool, dict, list), "text, or a value to send as JSON"),
    "retain": ((bool,), "true or false"),
}


def read_actions(
    path: FilePath, words: Sequence[str], sentences: WordGraph | None = None, encoding: str | None = None
) -> Actions:
    """Each table must name one of `words`, or a sentence of the graph."""
    return _Reader(Document(path, encoding), words, sentences).actions()


class _Reader:
    def __init__(self, document: Document, words: Sequence[str], sentences: WordGraph | None) -> None:
        self._document, self._at = document, document.at
        self._words, self._sentences = Vocabulary(words), sentences

    def actions(self) -> Actions:
        content = self._checked(self._document.content, _TOP)
        broker = self._broker(content["mqtt"]) if "mqtt" in content else None
        found: dict[str, Action] = {}
        for name, table in content.get("words", {}).items():
            with self._at("words", name):
                action = self._action(name, table, broker)
                if found.setdefault(action.text, action) is not action:
                    raise Error(f"{action.text!r} has a table already")
        if not found:  # As a file is for a moment, while some editors save it.
            raise Error("it holds no action; add a table such as [words.next]", self._document.path)
        self._try_out(list(found.values()))
        return Actions(found.values())

    def _try_out(self, actions: list[Action]) -> None:
        try:
            if chords := [chord for action in actions for chord in action.keys]:
                keys.check_keyboard(chords)
            if brokers := {action.message.broker for action in actions if action.message}:
                require_extra("actions", "paho", user="`mqtt`")
        except Error as error:
            raise Error(error.cause, self._document.path) from error
        for broker in brokers:
            try:
                broker.check()
            except Error as error:
                logger.warning(f"{error}; it is tried again for each command")

    def _broker(self, table: dict[str, Any]) -> Broker:
        self._checked(table, _BROKER, "mqtt")
        with self._at("mqtt", *table):
            return Broker.of_url(table.get("url", ""))

    def _action(self, name: str, table: object, broker: Broker | None) -> Action:
        text, place = self._spelled(name), ("words", name)
        if not isinstance(table, dict):
            raise Error(f'{name!r} needs a table, with a setting such as keys = "space"')
        self._checked(table, _ACTION, *place)
        with self._at(*place, "threshold"):
            if not 0 <= table.get("threshold", 0) <= 1:
                raise Error("threshold must be a number from 0 to 1")
        with self._at(*place, "run"):
            program = _program(table["run"]) if "run" in table else None
        with self._at(*place, "keys"):
            chords = list(map(keys.chord_of, _texts(table["keys"], "keys"))) if "keys" in table else []
        with self._at(*place, "mqtt"):
            settings = self._checked(table.get("mqtt", {}), _MESSAGE, *place, "mqtt")
            message = _message(settings, broker, text) if "mqtt" in table else None
        return Action(text, program, chords, message, table.get("threshold"), table.get("known_voices"))

    def _spelled(self, name: str) -> str:
        if word := self._words.find(name):
            return word
        if self._sentences is None:
            closest = nearest(name, self._words.words)
            raise Error(f"{name!r} is not a word that is listened for; the nearest is {closest!r}")
        known = Vocabulary(sorted({arc.word for arc in self._sentences.arcs if arc.word}))
        try:
            said = known.in_prose(name)
        except UntaughtWordError as error:
            closest = nearest(error.args[0], [*known.words, *self._words.words])
            cause = f"{error.args[0]!r} is not a word that is listened for; the nearest is {closest!r}"
            raise Error(cause) from None
        if not self._sentences.accepts(said):
            raise Error(f"{name!r} is not a whole sentence of the grammar")
        return " ".join(said)

    def _checked(self, table: dict[str, Any], settings: _Settings, *place: str) -> dict[str, Any]:
        for name, value in table.items():
            with self._at(*place, name):
                if name not in settings:
                    closest = nearest(name, settings)
                    raise Error(f"{name!r} is no setting here; the nearest is {closest!r}")
                types, wanted = settings[name]
                if type(value) not in types:
                    raise Error(f"{name} must be {wanted}")
        return table


def _texts(value: str | list[object], setting: str) -> list[str]:
    given = [value] if isinstance(value, str) else value
    texts = [each for each in given if isinstance(each, str) and "\0" not in each]
    if not texts or texts != given:
        raise Error(f"{setting} must be {_ACTION[setting][1]}")
    return texts


def _program(value: str | list[object]) -> Program:
    texts = _texts(value, "run")
    return Program.of_line(texts[0]) if isinstance(value, str) else Program(texts)


def _message(settings: dict[str, Any], broker: Broker | None, word: str) -> Message:
    if broker is None:
        raise Error('mqtt needs a broker; add a table [mqtt] with url = "mqtt://localhost"')
    if "topic" not in settings:
        raise Error("mqtt needs a topic")
    payload = settings.get("payload", word)
    text = payload if isinstance(payload, str) else json.dumps(payload, ensure_ascii=False, default=str)
    return Message(broker, checked_topic(settings["topic"]), text, settings.get("retain", False))
