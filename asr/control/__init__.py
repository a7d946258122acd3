"""What `listen`, `spot` and `serve` do around the listener: act, keep clips, and take up replaced files."""

from asr.control.control import Control
from asr.control.following import Follower, Report
from asr.control.setups import Choices, Setup

__all__ = ["Choices", "Control", "Follower", "Report", "Setup"]
