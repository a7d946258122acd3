"""What `listen`, `spot` and `serve` do around the listener: act, keep clips, and take up replaced files."""

from asr.control.control import Control
from asr.control.following import Follower
from asr.control.report import Report
from asr.control.setups import Choices, ListenerOf, Setup

__all__ = ["Choices", "Control", "Follower", "ListenerOf", "Report", "Setup"]
