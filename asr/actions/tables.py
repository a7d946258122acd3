"""One table of an actions file to an action, and one of its lists to a slot."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

from asr.actions import keys, settings
from asr.actions.action import FIRST_MODE, Action
from asr.actions.document import Document, Key
from asr.actions.mqtt import Broker, Message, checked_topic
from asr.actions.phrases import Slot, tokens_of
from asr.actions.programs import Program
from asr.actions.repertoire import Repertoire
from asr.actions.settings import checked, texts_of
from asr.actions.typography import plain_payload
from asr.actions.variables import LIST, Said, Value
from asr.errors import Error


def list_of(document: Document, name: str, entries: object, repertoire: Repertoire) -> Slot:
    if isinstance(entries, list) and all(isinstance(word, str) for word in entries):
        entries = dict(zip(entries, entries, strict=True))
    if not isinstance(entries, dict) or not entries or not all(map(tokens_of, entries)):
        raise Error(
            'a list must be taught words such as ["kitchen", "hall"], or a table such as { five = 50 }'
        )
    if not LIST.fullmatch(f"{{{name}}}") or name.startswith("ASR_"):
        raise Error(f"{name!r} cannot name a list; use no spaces, quotes or braces, and no ASR_ in front")
    values: dict[str, Value] = {}
    for text, value in entries.items():
        with document.at("lists", name, text):
            if not _is_value(value):
                raise Error(f"the value of {text!r} must be text, a number, true or false")
            if values.setdefault(repertoire.spelled(text), value) != value:
                raise Error(f"{text!r} has a value already")
    return Slot(name, values)


def _is_value(value: object) -> bool:
    if isinstance(value, str):
        return "\0" not in value
    return isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))


def action_of(
    document: Document, place: Sequence[Key], table: object, slots: Sequence[Slot], broker: Broker | None
) -> Action:
    text, lists = " ".join(map(str, slots)), [slot.name for slot in slots if slot.name]
    if not isinstance(table, dict):
        raise Error(f'{place[1]!r} needs a table, with a setting such as keys = "space"')
    checked(document, table, settings.ACTION, *place)
    with document.at(*place, "threshold"):
        if not 0 <= table.get("threshold", 0) <= 1:
            raise Error("threshold must be a number from 0 to 1")
    with document.at(*place, "run"):
        program = _program(table, f"{document.path}: {place[1]!r}", lists) if "run" in table else None
    with document.at(*place, "ignore_microphone"):
        if table.get("ignore_microphone") and not program:
            raise Error("ignore_microphone lasts while a program runs, and this table has no `run`")
    with document.at(*place, "keys"):
        chords = list(map(keys.chord_of, texts_of(table, "keys"))) if "keys" in table else ()
    with document.at(*place, "type"):
        for said in _each_value(slots) if "type" in table else ():
            keys.check_text(said.filled(table["type"]))
    with document.at(*place, "mqtt"):
        given = checked(document, table.get("mqtt", {}), settings.MESSAGE, *place, "mqtt")
        message = _message(given, broker, slots) if "mqtt" in table else None
    with document.at(*place, "modes"):
        modes = texts_of(table, "modes") if "modes" in table else (FIRST_MODE,)
    with document.at(*place, "switch_to"):
        if table.get("switch_to") == "":
            raise Error("switch_to needs the name of a mode")
    return Action(
        text,
        program,
        chords,
        message,
        threshold=table.get("threshold"),
        known_voices=table.get("known_voices"),
        typed=table.get("type", ""),
        modes=modes,
        switch_to=table.get("switch_to"),
        ignores_microphone=table.get("ignore_microphone", False),
        slots=slots if lists else (),
    )


def _each_value(slots: Sequence[Slot]) -> Iterator[Said]:
    """Enough sentences to try every value once."""
    entries = [list(slot.values.items()) for slot in slots]
    for turn in range(max(map(len, entries))):
        chosen = [own[turn % len(own)] for own in entries]
        values = {slot.name: value for slot, (_, value) in zip(slots, chosen, strict=True) if slot.name}
        yield Said(" ".join(text for text, _ in chosen), 1, values=values)


def _program(table: dict[str, Any], origin: str, lists: Sequence[str]) -> Program:
    texts = texts_of(table, "run")
    is_line = isinstance(table["run"], str)
    return Program.of_line(texts[0], origin, lists) if is_line else Program(texts, origin, lists)


def _message(given: dict[str, Any], broker: Broker | None, slots: Sequence[Slot]) -> Message:
    if broker is None:
        raise Error('mqtt needs a broker; add a table [mqtt] with url = "mqtt://localhost"')
    if "topic" not in given:
        raise Error("mqtt needs a topic")
    for said in _each_value(slots):
        checked_topic(said.filled(given["topic"]))
    payload = given.get("payload", "$ASR_WORD")
    if isinstance(payload, str):
        text = plain_payload(payload, [slot.name for slot in slots if slot.name])
    else:
        text = json.dumps(payload, ensure_ascii=False, default=str)
    return Message(broker, given["topic"], text, given.get("retain", False))
