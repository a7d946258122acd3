"""The actions file. All of it is checked before anything is done."""

import logging
from collections.abc import Iterator, Sequence
from typing import Any

from asr.actions import keys, settings
from asr.actions.action import Action, Actions
from asr.actions.document import Document, Key
from asr.actions.modes import faults_of_modes
from asr.actions.mqtt import Broker
from asr.actions.phrases import Slot, shared_sentence
from asr.actions.repertoire import Repertoire
from asr.actions.sentences import graph_of
from asr.actions.settings import checked
from asr.actions.tables import action_of, list_of
from asr.errors import Error
from asr.language import WordGraph
from asr.support.extras import require_extra
from asr.support.files import FilePath

logger = logging.getLogger(__name__)

Place = tuple[Key, ...]


def read_actions(
    path: FilePath,
    words: Sequence[str] | Repertoire,
    sentences: WordGraph | None = None,
    encoding: str | None = None,
) -> Actions:
    """Each key must be made of `words` and lists of them, and with a graph, be one of its sentences."""
    keys.prepare()
    repertoire = words if isinstance(words, Repertoire) else Repertoire(words, sentences)
    return _Reader(Document(path, encoding), repertoire).actions()


class _Reader:
    def __init__(self, document: Document, repertoire: Repertoire) -> None:
        self._document, self._at, self._repertoire = document, document.at, repertoire

    def actions(self) -> Actions:
        content = checked(self._document, self._document.content, settings.TOP)
        if not (found := dict(self._tables(content))):  # As a file is while some editors save it.
            raise Error("it holds no action; add a table such as [words.next]", self._document.path)
        actions = Actions(found.values())
        self._check_for_twins(found, actions)
        heard = {place: action for place, action in found.items() if self._is_listened_for(action)}
        for table, setting, cause in faults_of_modes(list(heard.values())):
            with self._at(*list(heard)[table], setting):
                raise Error(cause)
        self._try_out(actions)
        for (_, name, *_), action in found.items():
            if reason := self._why_idle(action):
                logger.warning(f"{self._document.path}: {name!r}: this table will do nothing, since {reason}")
        return actions

    def _tables(self, content: dict[str, Any]) -> Iterator[tuple[Place, Action]]:
        """A key has several, as [[words.next]], where it means one thing in each mode."""
        broker, lists = self._broker(content["mqtt"]) if "mqtt" in content else None, {}
        for name, entries in content.get("lists", {}).items():
            with self._at("lists", name):
                lists[name] = list_of(self._document, name, entries, self._repertoire)
        for key, given in content.get("words", {}).items():
            with self._at("words", key):
                slots = self._repertoire.slots_of(key, lists)
            tables: dict[Place, object] = {("words", key): given}
            if given and isinstance(given, list):
                tables = {("words", key, number): table for number, table in enumerate(given)}
            for place, table in tables.items():
                with self._at(*place):
                    action = action_of(self._document, place, table, slots, broker)
                yield place, action

    def _broker(self, table: dict[str, Any]) -> Broker:
        checked(self._document, table, settings.BROKER, "mqtt")
        with self._at("mqtt", *table):
            return Broker.of_url(table.get("url", ""))

    def _check_for_twins(self, found: dict[Place, Action], actions: Actions) -> None:
        """In one mode, a sentence has one table. The later of two is blamed."""
        order = {id(action): number for number, action in enumerate(found.values())}
        with_lists = [action for action in actions if action.slots]
        for action in actions:
            for other in with_lists if action.slots else actions.in_any_mode(action.text):
                if other is action or set(other.modes).isdisjoint(action.modes):
                    continue
                if sentence := shared_sentence(_slots_of(action), _slots_of(other)):
                    earlier, later = sorted((action, other), key=lambda own: order[id(own)])
                    with self._at(*list(found)[order[id(later)]]):
                        raise Error(f"{sentence!r} has a table already, under {earlier.text!r}")

    def _try_out(self, actions: Actions) -> None:
        try:
            graph_of(actions, dict.fromkeys(self._repertoire.words_to_string, 0.0))
            if any(action.keys or action.typed for action in actions):
                keys.check_keyboard([chord for action in actions for chord in action.keys])
            if brokers := {action.message.broker for action in actions if action.message}:
                require_extra("actions", "paho", user="`mqtt`")
        except Error as error:
            raise Error(error.cause, self._document.path) from error
        for broker in brokers:
            try:
                broker.check()
            except Error as error:
                logger.warning(f"{error}; it is tried again for each command")

    def _is_listened_for(self, action: Action) -> bool:
        repertoire = self._repertoire
        return bool(action.slots) or repertoire.is_keyword(action.text) or repertoire.is_command(action.text)

    def _why_idle(self, action: Action) -> str | None:
        """These are no errors: a file may serve several commands, or keep a table for later."""
        if not self._is_listened_for(action):
            return "--word or --wake leaves its word out"
        if action == Action(action.text):
            return "it is empty"
        if action.threshold == 1 and action.does_something:
            return "no word is heard with a confidence of 1; lower its threshold"
        return None


def _slots_of(action: Action) -> Sequence[Slot]:
    return action.slots or [Slot.of_text(action.text)]
