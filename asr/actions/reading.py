"""The actions file. All of it is checked before anything is done."""

import json
import logging
from collections.abc import Sequence
from typing import Any

from asr.actions import keys
from asr.actions.action import Action, Actions, Said
from asr.actions.document import Document
from asr.actions.mqtt import Broker, Message, checked_topic
from asr.actions.programs import Program
from asr.actions.repertoire import Repertoire
from asr.actions.typography import plain_payload
from asr.actions.variables import filled
from asr.corpus import word_key
from asr.errors import Error
from asr.language import WordGraph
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
    path: FilePath,
    words: Sequence[str] | Repertoire,
    sentences: WordGraph | None = None,
    encoding: str | None = None,
) -> Actions:
    """Each table must name one of `words`, or with a graph, one of its sentences."""
    keys.prepare()
    repertoire = words if isinstance(words, Repertoire) else Repertoire(words, sentences)
    return _Reader(Document(path, encoding), repertoire).actions()


class _Reader:
    def __init__(self, document: Document, repertoire: Repertoire) -> None:
        self._document, self._at, self._repertoire = document, document.at, repertoire

    def actions(self) -> Actions:
        content = self._checked(self._document.content, _TOP)
        broker = self._broker(content["mqtt"]) if "mqtt" in content else None
        found: dict[str, Action] = {}
        for name, table in content.get("words", {}).items():
            with self._at("words", name):
                action = self._action(name, table, broker)
                if found.setdefault(word_key(action.text), action) is not action:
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
        text, place = self._repertoire.spelled(name), ("words", name)
        origin = f"{self._document.path}: {name!r}"
        if not isinstance(table, dict):
            raise Error(f'{name!r} needs a table, with a setting such as keys = "space"')
        self._checked(table, _ACTION, *place)
        with self._at(*place, "threshold"):
            if not 0 <= table.get("threshold", 0) <= 1:
                raise Error("threshold must be a number from 0 to 1")
        with self._at(*place, "run"):
            program = _program(table["run"], origin) if "run" in table else None
        with self._at(*place, "keys"):
            chords = list(map(keys.chord_of, _texts(table["keys"], "keys"))) if "keys" in table else []
        with self._at(*place, "mqtt"):
            settings = self._checked(table.get("mqtt", {}), _MESSAGE, *place, "mqtt")
            message = _message(settings, broker, text) if "mqtt" in table else None
        action = Action(text, program, chords, message, table.get("threshold"), table.get("known_voices"))
        if cause := self._why_idle(action):
            logger.warning(f"{origin}: this table will do nothing, since {cause}")
        return action

    def _why_idle(self, action: Action) -> str | None:
        """These are no errors: a file may serve several commands, or keep a table for later."""
        if not (self._repertoire.is_keyword(action.text) or self._repertoire.is_command(action.text)):
            return "--word or --wake leaves its word out"
        if action == Action(action.text, keys=[]):
            return "it is empty"
        if action.threshold == 1 and (action.program or action.keys or action.message):
            return "no word is heard with a confidence of 1; lower its threshold"
        return None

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


def _program(value: str | list[object], origin: str) -> Program:
    texts = _texts(value, "run")
    return Program.of_line(texts[0], origin) if isinstance(value, str) else Program(texts, origin)


def _message(settings: dict[str, Any], broker: Broker | None, word: str) -> Message:
    if broker is None:
        raise Error('mqtt needs a broker; add a table [mqtt] with url = "mqtt://localhost"')
    if "topic" not in settings:
        raise Error("mqtt needs a topic")
    checked_topic(filled(settings["topic"], Said(word, 1).variables))
    payload = settings.get("payload", "$ASR_WORD")
    if isinstance(payload, str):
        text = plain_payload(payload)
    else:
        text = json.dumps(payload, ensure_ascii=False, default=str)
    return Message(broker, settings["topic"], text, settings.get("retain", False))
