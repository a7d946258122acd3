"""Turning off what the libraries that we use would report to their makers."""

import os
import sys

# onnxruntime keeps a device id and a queue of events in the user's cache folder, and uploads them.
SWITCHES = ("ORT_DISABLE_TELEMETRY", "HF_HUB_DISABLE_TELEMETRY")


def turn_off_telemetry() -> None:
    """The libraries read these as they load. Worker processes inherit them."""
    os.environ.update(dict.fromkeys(SWITCHES, "1"))
    if loaded := sys.modules.get("onnxruntime"):  # Too late for the switch; this stops the further events.
        loaded.disable_telemetry_events()
