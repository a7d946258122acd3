"""A real PortAudio microphone without hardware: a private PulseAudio server that hears what it plays."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import platformdirs
import pytest
from support import require


@dataclass
class VirtualMicrophone:
    environment: dict
    server: subprocess.Popen = None

    def start_server(self):
        modules = ["-L", "module-native-protocol-unix", "-L", "module-null-sink sink_name=room norewinds=1"]
        command = ["pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", *modules]
        self.server = subprocess.Popen(command, env=self.environment, stderr=subprocess.DEVNULL)
        wait_until(lambda: self.pactl("set-default-source", "room.monitor").returncode == 0)

    def stop_server(self):
        self.server.kill()
        self.server.wait()

    def plug_in_headset(self):
        """It hears what is played to `booth`. Returns what unplugs it."""
        if "booth" not in self.pactl("list", "short", "sinks").stdout:
            self.pactl("load-module", "module-null-sink", "sink_name=booth", "norewinds=1")
        settings = "master=booth.monitor", "source_name=usb", "source_properties=device.description=Headset"
        number = self.pactl("load-module", "module-remap-source", *settings).stdout.strip()
        return lambda: self.pactl("unload-module", number)

    def play(self, path, sink="room"):
        subprocess.run(["paplay", "-d", sink, str(path)], env=self.environment, check=True, timeout=60)

    def start_asr(self, *arguments, **options):
        options = {
            "stdin": subprocess.DEVNULL,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.PIPE,
        } | options
        command = [sys.executable, "-m", "asr", *map(str, arguments)]
        return subprocess.Popen(command, env=self.environment, encoding="utf-8", **options)

    def pactl(self, *arguments):
        return subprocess.run(["pactl", *arguments], env=self.environment, capture_output=True, text=True)

    def wait_for_listener(self):
        wait_until(lambda: self.pactl("list", "short", "source-outputs").stdout)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


@pytest.fixture
def microphone():
    require(all(map(shutil.which, ("pulseaudio", "pactl", "paplay"))), "pulseaudio and pulseaudio-utils")
    # Not tmp_path, because the path of a socket must be short.
    with tempfile.TemporaryDirectory() as home:
        Path(home, ".asoundrc").write_text("pcm.!default { type pulse }\n")
        private = {"XDG_RUNTIME_DIR": home, "XDG_CONFIG_HOME": home, "HOME": home}
        private["XDG_CACHE_HOME"] = str(platformdirs.user_cache_path())  # Where the encoder already is.
        environment = os.environ | private | {"PULSE_SERVER": f"unix:{home}/pulse/native"}
        virtual = VirtualMicrophone(environment)
        try:
            virtual.start_server()
            yield virtual
        finally:
            virtual.stop_server()
