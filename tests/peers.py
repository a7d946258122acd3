"""What actions act on, for real: a private MQTT broker on loopback, and a private X server."""

import os
import queue
import re
import shutil
import socket
import subprocess
from contextlib import ExitStack, contextmanager

import pytest
from support import require
from virtual_microphone import wait_until

MOSQUITTO = shutil.which("mosquitto", path=os.environ["PATH"] + os.pathsep + "/usr/sbin")


@contextmanager
def running(command, **options):
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.kill()


def is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Mosquitto:
    def __init__(self, folder, stack):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.url, self.messages = f"mqtt://127.0.0.1:{self.port}", queue.Queue()
        self._folder, self._stack = folder, stack

    def start(self, settings="allow_anonymous true"):
        path = self._folder / "mosquitto.conf"
        path.write_text(f"user root\nlistener {self.port} 127.0.0.1\n{settings}\n")
        self.process = self._stack.enter_context(running([MOSQUITTO, "-c", path], stderr=subprocess.DEVNULL))
        wait_until(lambda: is_open(self.port))
        return self

    def subscribe(self):
        mqtt = pytest.importorskip("paho.mqtt.client")
        client, ready = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2), queue.Queue()
        client.on_subscribe = lambda *_: ready.put(True)
        client.on_message = lambda _, __, message: self.messages.put(
            (message.topic, message.payload.decode())
        )
        client.connect("127.0.0.1", self.port)
        client.subscribe("#")
        client.loop_start()
        self._stack.callback(client.disconnect)
        ready.get(timeout=60)
        return self

    def next_message(self):
        return self.messages.get(timeout=60)


@pytest.fixture
def mosquitto(tmp_path):
    """Not yet started."""
    require(MOSQUITTO, "mosquitto")
    with ExitStack() as stack:
        yield Mosquitto(tmp_path, stack)


class Desktop:
    def __init__(self, display, log):
        others = {
            name: value
            for name, value in os.environ.items()
            if name not in ("WAYLAND_DISPLAY", "XDG_SESSION_TYPE")
        }
        self.environment, self.log = others | {"DISPLAY": f":{display}"}, log

    def presses(self):
        """Each real key press, as its symbol and the mask of the modifiers that were held."""
        pattern = (
            r"KeyPress event, serial \d+, synthetic NO.*?state 0x(\w+), keycode \d+ \(keysym \w+, (\w+)\)"
        )
        return [(key, int(mask, 16)) for mask, key in re.findall(pattern, self.log.read_text(), re.DOTALL)]

    def text(self):
        """What the presses would write in the window."""
        found = re.findall(r"XmbLookupString gives \d+ bytes: \(([\w ]+)\)", self.log.read_text())
        return bytes.fromhex(" ".join(found)).decode()


@pytest.fixture
def desktop(tmp_path):
    require(shutil.which("Xvfb") and shutil.which("xev"), "xvfb and x11-utils")
    command = ["Xvfb", "-displayfd", 1, "-nolisten", "tcp", "-noreset", "-screen", 0, "200x200x24"]
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True) as server:
        try:
            found = Desktop(server.stdout.readline().strip(), tmp_path / "xev.log")
            window = ["env", "LC_ALL=C.UTF-8", "stdbuf", "-oL", "xev", "-geometry", "200x200+0+0"]
            with found.log.open("w") as log, running(window, env=found.environment, stdout=log):
                wait_until(lambda: "Expose" in found.log.read_text())
                yield found
        finally:
            server.terminate()  # Killed, it would leave its lock file behind.
