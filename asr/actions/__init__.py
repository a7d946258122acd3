"""What a word sets off: programs, keys and MQTT messages. The last two need the `actions` extra."""

from asr.actions.action import Action, Actions, ByText, Said
from asr.actions.performer import Performer
from asr.actions.programs import Program
from asr.actions.reading import read_actions
from asr.actions.repertoire import Repertoire

__all__ = ["Action", "Actions", "ByText", "Performer", "Program", "Repertoire", "Said", "read_actions"]
