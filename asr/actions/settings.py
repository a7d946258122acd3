"""The settings of each kind of table in an actions file: the types that they may have, and how to say so."""

from typing import Any

from asr.actions.document import Document, Key
from asr.errors import Error
from asr.support.wording import nearest

Settings = dict[str, tuple[tuple[type, ...], str]]

TOP: Settings = {
    "mqtt": ((dict,), "a table, [mqtt]"),
    "lists": ((dict,), "a table, [lists]"),
    "words": ((dict,), "a table for each word, such as [words.next]"),
}
BROKER: Settings = {"url": ((str,), 'text such as "mqtt://localhost"')}
ACTION: Settings = {
    "run": ((list, str), 'a list of texts such as ["door", "--open"]'),
    "keys": ((str, list), 'text such as "ctrl+right", or a list of such'),
    "type": ((str,), "text"),
    "mqtt": ((dict,), 'a table such as { topic = "light/set", payload = "ON" }'),
    "threshold": ((float, int), "a number from 0 to 1"),
    "known_voices": ((bool,), "true or false"),
    "modes": ((list, str), 'a list of names such as ["asleep"]'),
    "switch_to": ((str,), 'a name such as "asleep"'),
    "ignore_microphone": ((bool,), "true or false"),
}
MESSAGE: Settings = {
    "topic": ((str,), "text"),
    "payload": ((str, int, float, bool, dict, list), "text, or a value to send as JSON"),
    "retain": ((bool,), "true or false"),
}


def checked(document: Document, table: dict[str, Any], settings: Settings, *place: Key) -> dict[str, Any]:
    for name, value in table.items():
        with document.at(*place, name):
            if name not in settings:
                raise Error(f"{name!r} is no setting here; the nearest is {nearest(name, settings)!r}")
            types, wanted = settings[name]
            if type(value) not in types:
                raise Error(f"{name} must be {wanted}")
    return table


def texts_of(table: dict[str, Any], setting: str) -> list[str]:
    """Of a setting that may be one text or several."""
    given = [table[setting]] if isinstance(table[setting], str) else table[setting]
    texts = [each for each in given if isinstance(each, str) and "\0" not in each]
    if not texts or texts != given:
        raise Error(f"{setting} must be {ACTION[setting][1]}")
    return texts
