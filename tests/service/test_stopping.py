"""A signal ends `serve` and `studio` quietly, however soon it follows the address."""

import subprocess
import sys

import pytest

# The moment is fixed, not raced for: an event loop makes a pair of sockets halfway through its own making.
SIGNALLED_AS_THE_LOOP_IS_MADE = """
import signal, socket, sys
from asr.cli import main

def signalled(make=socket.socketpair, numbers=[getattr(signal, name) for name in sys.argv.pop(1).split()]):
    while numbers:
        signal.raise_signal(numbers.pop())
    return make()

socket.socketpair = signalled
main()
"""


@pytest.mark.parametrize(
    ("command", "signals"), [("serve", "SIGINT"), ("studio", "SIGINT SIGINT"), ("studio", "SIGTERM")]
)
def test_a_signal_just_after_the_address(model_path, tmp_path, command, signals):
    arguments = {
        "serve": [model_path, "--uri", "tcp://127.0.0.1:0"],
        "studio": [tmp_path, "--port", "0", "--no-browser"],
    }
    done = subprocess.run(
        [sys.executable, "-c", SIGNALLED_AS_THE_LOOP_IS_MADE, signals, command, *arguments[command]],
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )
    assert done.returncode == 0
    assert done.stderr.endswith("Press Ctrl-C to stop.\n"), done.stderr
