"""What every command shares: help, the version, signals and privacy."""

import os
import re
import signal
import socket
import subprocess
import sys
import tomllib

import pytest
from support import DEMO, ROOT, run_asr
from typer.testing import CliRunner

from asr.cli import COMMANDS, app
from asr.features.encoders import cache


def test_the_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert run_asr("--version").stdout == f"asr {version}\n"


@pytest.mark.parametrize("command", [command.__name__ for command in COMMANDS])
def test_help_shows_no_python_types(command):
    shown = CliRunner().invoke(app, [command, "--help"]).output
    assert "Options:" in shown
    assert not re.findall(r"<\w+[^>]*>|\{[A-Z]+\}|[<>]=", shown)


@pytest.mark.parametrize("command", ["serve", "studio"])
def test_sigterm_ends_a_server_cleanly_even_in_the_background(command, model_path, tmp_path):
    arguments = {
        "serve": [model_path, "--uri", "tcp://127.0.0.1:0"],
        "studio": [tmp_path, "--port", "0", "--no-browser"],
    }
    process = subprocess.Popen(
        [sys.executable, "-m", "asr", command, *arguments[command]],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN),
    )
    try:
        port = next(match[1] for line in process.stdout if (match := re.search(r"127.0.0.1:(\d+)", line)))
        with socket.create_connection(("127.0.0.1", int(port))) as client:
            client.sendall({"serve": b'{"type": "ping"}\n', "studio": b"GET / HTTP/1.0\r\n\r\n"}[command])
            assert client.recv(1)
        process.terminate()
        assert (process.wait(60), re.findall("Traceback|Error|Warning", process.stdout.read())) == (0, [])
    finally:
        process.kill()
        process.communicate()


def test_onnxruntime_keeps_nothing_to_report(model_path, tmp_path):
    (tmp_path / ".cache").mkdir()
    (tmp_path / ".cache" / "wordhmm").symlink_to(cache.path_of("any").parent)
    # It also stays quiet where it finds that a CI service runs it.
    kept = {name: os.environ[name] for name in ("PATH", "PYTHONPATH") if name in os.environ}
    environment = kept | {"HOME": str(tmp_path), "ORT_DISABLE_TELEMETRY": "0"}
    script = "import asr, sys; print(asr.load(sys.argv[1]).recognize(sys.argv[2]).word)"
    command = [sys.executable, "-c", script, model_path, DEMO / "stop" / "stop_m1_2.flac"]
    assert subprocess.check_output(command, env=environment, text=True) == "stop\n"
    assert not [path for path in tmp_path.rglob("*") if "onnx" in path.name.lower()]
