"""What a word sets off: programs, keys, text and MQTT messages. All but programs need the `actions` extra."""

from asr.actions.action import FIRST_MODE, Action, Actions
from asr.actions.performer import Performer
from asr.actions.programs import Program
from asr.actions.reading import read_actions
from asr.actions.repertoire import Repertoire
from asr.actions.sentences import graph_of
from asr.actions.variables import Said, Value

__all__ = [
    "FIRST_MODE",
    "Action",
    "Actions",
    "Performer",
    "Program",
    "Repertoire",
    "Said",
    "Value",
    "graph_of",
    "read_actions",
]
