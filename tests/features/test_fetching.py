"""Getting an encoder's weights, from a stand-in for the hub on loopback."""

import errno
import os
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from small_corpus import copied, recordings
from support import json_lines, run_asr

import asr
from asr.features.encoders import DEFAULT, cache, whisper
from asr.features.encoders.choosing import TINY

CONTENT = b"weights" * 1000


class Hub(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.server.requests.append((self.command, self.path, dict(self.headers)))
        self.send_response(200)
        for name, value in {
            "ETag": '"1"',
            "X-Repo-Commit": TINY.revision,
            "Content-Length": len(CONTENT),
        }.items():
            self.send_header(name, value)
        self.end_headers()

    def do_GET(self):
        self.do_HEAD()
        self.wfile.write(CONTENT)

    def log_message(self, *_):
        pass


@pytest.fixture
def new_machine(tmp_path):
    """The environment of a user with empty caches and no network."""
    with socket.create_server(("127.0.0.1", 0)) as closed:
        nowhere = f"http://127.0.0.1:{closed.getsockname()[1]}"
    caches = {name: str(tmp_path / name) for name in ("XDG_CACHE_HOME", "HF_HOME", "HF_HUB_CACHE")}
    return os.environ | caches | {"HF_ENDPOINT": nowhere, "NO_PROXY": "127.0.0.1"}


@pytest.fixture
def encoder(tmp_path, monkeypatch):
    """One whose download is counted, and whose conversion is a copy."""
    monkeypatch.setattr(cache, "path_of", lambda name: tmp_path / f"{name}.zip")
    monkeypatch.setattr(whisper.Whisper, "graphs_from", lambda _, weights: {"word": weights.read_bytes()})
    downloads = []

    def download(file, folder, progress):
        downloads.append(file)
        (folder / "part").write_bytes(CONTENT)
        return folder / "part"

    monkeypatch.setattr(whisper, "download", download)
    return lambda: whisper.Whisper("w", TINY, (1,)).load(), downloads


def test_with_no_network_the_default_warns_and_trains_on_mfccs(tmp_path, new_machine):
    done = run_asr("train", copied(tmp_path / "takes"), "-o", tmp_path / "m.asr", "--json", env=new_machine)
    assert json_lines(done)[0]["encoders"] == []
    assert "MFCCs alone" in done.stderr


def test_a_model_whose_encoder_is_missing_names_the_step(model_path, new_machine):
    done = run_asr("recognize", model_path, recordings()[0], env=new_machine)
    message = " ".join(done.stderr.split())
    assert done.returncode == 1
    assert all(part in message for part in ("words.asr", f"asr encoder {DEFAULT}", "asr encoder FOLDER"))


def test_other_bytes_from_the_hub_are_refused_and_no_token_or_usage_is_sent(tmp_path, new_machine):
    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as hub:
        hub.requests = []
        threading.Thread(target=hub.serve_forever).start()
        env = new_machine | {"HF_ENDPOINT": f"http://127.0.0.1:{hub.server_port}", "HF_TOKEN": "private"}
        done = run_asr("encoder", DEFAULT, env=env)
        hub.shutdown()
    assert done.returncode == 1 and "151 MB" in done.stderr and "damaged" in done.stderr
    assert {path for _, path, _ in hub.requests} == {
        f"/{TINY.repository}/resolve/{TINY.revision}/{TINY.name}"
    }
    assert "private" not in str(hub.requests)
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and path.stat().st_size]


def test_two_first_runs_at_once_download_once_and_later_runs_never(encoder, tmp_path):
    load, downloads = encoder
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda _: load(), range(2)))
    load()
    assert len(downloads) == 1
    assert cache.read("w") == {"word": CONTENT} and not (tmp_path / "w.download").exists()


@pytest.mark.parametrize(
    "damage", [lambda zipped: zipped[:-30], lambda zipped: zipped.replace(b"weights", b"heights", 1)]
)
def test_a_damaged_cache_is_fetched_again(encoder, tmp_path, damage):
    load, _ = encoder
    load()
    (tmp_path / "w.zip").write_bytes(damage((tmp_path / "w.zip").read_bytes()))
    assert cache.read("w") is None
    load()
    assert cache.read("w") == {"word": CONTENT}


def test_a_full_disk_leaves_no_cache_and_says_so(encoder, tmp_path, monkeypatch, caplog):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    encoder[0]()
    assert "No space left" in caplog.text
    assert {path.name for path in tmp_path.iterdir()} <= {"w.lock"}


def test_a_cut_download_leaves_nothing(encoder, tmp_path, monkeypatch):
    def cut(file, folder, progress):
        (folder / "part").write_bytes(CONTENT[:10])
        raise asr.ModelError("it broke off")

    monkeypatch.setattr(whisper, "download", cut)
    with pytest.raises(asr.ModelError, match="it broke off"):
        encoder[0]()
    assert {path.name for path in tmp_path.iterdir()} <= {"w.lock"}
