"""Getting an encoder's weights, from a stand-in for the hub on loopback."""

import errno
import hashlib
import json
import os
import re
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from small_corpus import copied, recordings
from support import DEMO, json_lines, run_asr

import asr
from asr.features.encoders import DEFAULT, Encoder, cache, weights
from asr.features.encoders import encoder as encoder_module
from asr.features.encoders.choosing import BASE
from asr.features.encoders.hub import PROXY_VARIABLES, HubFile
from asr.features.encoders.whisper import Context
from asr.support.progress import quietly

# A safetensors file in which the encoder's one tensor lies between two large ones that we do not need.
WANTED, OTHER = np.arange(30_000, dtype="<f4"), bytes(200_000)
ENDS = np.cumsum([0, len(OTHER), WANTED.nbytes, len(OTHER)]).tolist()
ENTRIES = {
    name: {"dtype": "F32", "shape": [(end - first) // 4], "data_offsets": [first, end]}
    for name, first, end in zip(
        ("model.decoder.x", "model.encoder.conv1.bias", "model.encoder.layers.9.x"),
        ENDS,
        ENDS[1:],
        strict=False,
    )
}
HEADER = len(json.dumps(ENTRIES)).to_bytes(8, "little") + json.dumps(ENTRIES).encode()
CONTENT = HEADER + OTHER + WANTED.tobytes() + OTHER
WEIGHTS = weights.Weights(
    HubFile("maker/network", "0" * 40, "model.safetensors", len(CONTENT)),
    1,
    range(len(HEADER)),
    range(len(HEADER) + ENDS[1], len(HEADER) + ENDS[2]),
    hashlib.sha256(HEADER + WANTED.tobytes()).hexdigest(),
)
MEMORY = Context(np.ones((1, 1, 2, 3), np.float32), np.ones((1, 1, 3, 2), np.float32))


class Hub(BaseHTTPRequestHandler):
    def do_GET(self):
        first, last = map(int, re.findall(r"\d+", self.headers["Range"]))
        status, body = (206, CONTENT[first : last + 1]) if self.server.knows_ranges else (200, CONTENT)
        self.server.requests.append((self.path, dict(self.headers), len(body)))
        self.send_response(self.server.status or status)
        self.send_header("Content-Length", len(body))
        self.end_headers()
        self.wfile.write(body[: self.server.most_bytes])

    def log_message(self, *_):
        pass


@pytest.fixture
def hub(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        server.requests, server.knows_ranges, server.status, server.most_bytes = [], True, None, None
        server.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr("huggingface_hub.hf_hub_url", lambda *_, **__: server.url)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def nowhere():
    with socket.create_server(("127.0.0.1", 0)) as closed:
        return f"http://127.0.0.1:{closed.getsockname()[1]}"


@pytest.fixture
def new_machine(tmp_path, nowhere):
    """The environment of a user with empty caches and no network."""
    caches = {name: str(tmp_path / name) for name in ("XDG_CACHE_HOME", "HF_HOME", "HF_HUB_CACHE")}
    direct = {name: value for name, value in os.environ.items() if name not in PROXY_VARIABLES}
    return direct | caches | {"HF_ENDPOINT": nowhere}


@pytest.fixture
def load(tmp_path, monkeypatch, hub):
    """Loads an encoder from that hub, whose conversion is a copy."""

    class Copying:
        def __init__(self, graph, memory):
            self.graph = graph

        @staticmethod
        def remembering(tensors, n_layers):
            return tensors["conv1.bias"].tobytes(), MEMORY

    monkeypatch.setattr(cache, "path_of", lambda name: tmp_path / f"{name}.npz")
    monkeypatch.setattr(encoder_module, "Whisper", Copying)
    return lambda *file: Encoder("w", WEIGHTS).load(*file).graph


def said_by(done):
    return " ".join(done.stderr.split())


def test_with_no_network_the_default_warns_and_trains_on_mfccs(tmp_path, new_machine):
    done = run_asr("train", copied(tmp_path / "takes"), "-o", tmp_path / "m.asr", "--json", env=new_machine)
    assert json_lines(done)[0]["encoders"] == []
    assert "MFCCs alone" in said_by(done)


def test_a_model_whose_encoder_is_missing_listens_on_mfccs_and_names_the_step(model_path, new_machine):
    done = run_asr("recognize", model_path, DEMO / "stop" / "stop_m1_2.flac", "--json", env=new_machine)
    assert (done.returncode, json_lines(done)[0]["word"]) == (0, "stop")
    steps = "words.asr", "MFCCs alone", f"asr encoder {DEFAULT}", "asr encoder FOLDER"
    assert all(part in said_by(done) for part in steps)


def test_such_a_model_is_saved_whole_and_is_not_adapted_by_halves(model_path, tmp_path, monkeypatch, caplog):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device", "cache-folder")

    monkeypatch.setattr(Encoder, "load", full)
    recognizer = asr.load(model_path)
    assert "cache-folder" in caplog.text and "damaged" not in caplog.text
    recognizer.save(tmp_path / "again.asr")
    assert (tmp_path / "again.asr").read_bytes() == model_path.read_bytes()
    with pytest.raises(asr.ModelError, match=f"asr encoder {DEFAULT}"):
        recognizer.adapt(recordings()[0].parents[1])


@pytest.mark.parametrize(
    ("knows_ranges", "n_sent"), [(True, len(HEADER) + WANTED.nbytes), (False, len(CONTENT))]
)
def test_only_the_encoder_is_fetched_where_the_server_allows(hub, knows_ranges, n_sent):
    hub.knows_ranges = knows_ranges
    tensors = weights.downloaded(WEIGHTS, quietly)
    assert list(tensors) == ["conv1.bias"] and np.array_equal(tensors["conv1.bias"], WANTED)
    assert sum(n_bytes for *_, n_bytes in hub.requests) == n_sent


def test_other_bytes_from_the_hub_are_refused_and_no_token_or_usage_is_sent(tmp_path, new_machine, hub):
    done = run_asr("encoder", DEFAULT, env=new_machine | {"HF_ENDPOINT": hub.url, "HF_TOKEN": "private"})
    assert done.returncode == 1 and "70 MB" in said_by(done) and "not its maker's file" in said_by(done)
    file = BASE.file
    assert {path for path, *_ in hub.requests} == {f"/{file.repository}/resolve/{file.revision}/{file.name}"}
    assert "private" not in str(hub.requests)
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and path.stat().st_size]


@pytest.mark.parametrize(
    ("variable", "cause"),
    [
        ("UNUSED", "seems to be offline"),
        ("HF_HUB_OFFLINE", "HF_HUB_OFFLINE forbids"),
        ("http_proxy", "the proxy in"),
    ],
)
def test_the_hub_is_not_blamed_where_it_was_never_reached(new_machine, nowhere, variable, cause):
    changes = {variable: nowhere if "proxy" in variable else "1", "NO_PROXY": "", "no_proxy": ""}
    done = run_asr("encoder", DEFAULT, env=new_machine | changes)
    assert done.returncode == 1 and cause in said_by(done)


@pytest.mark.parametrize(
    ("fault", "cause"), [({"most_bytes": 10}, "broke off"), ({"status": 404}, "127.0.0.1 answered 404")]
)
def test_a_failed_download_says_why_and_leaves_nothing(load, hub, tmp_path, fault, cause):
    vars(hub).update(fault)
    with pytest.raises(asr.ModelError, match=cause):
        load()
    assert {path.name for path in tmp_path.iterdir()} <= {"w.lock"}


def test_two_first_runs_at_once_download_once_and_later_runs_never(load, hub):
    with ThreadPoolExecutor(2) as pool:
        graphs = [*pool.map(lambda _: load(), range(2)), load()]
    assert graphs == [WANTED.tobytes()] * 3
    assert len(hub.requests) == 2  # The header, and the tensors.


def test_a_copy_of_the_makers_file_fills_the_cache(load, hub, tmp_path):
    (file := tmp_path / "model.safetensors").write_bytes(CONTENT)
    load(file)
    file.unlink()
    assert load() == WANTED.tobytes() and not hub.requests


@pytest.mark.parametrize("damage", [lambda kept: kept[:-30], lambda kept: kept[:5000] + b"?" + kept[5001:]])
def test_a_damaged_cache_is_fetched_again(load, tmp_path, damage):
    load()
    (tmp_path / "w.npz").write_bytes(damage((tmp_path / "w.npz").read_bytes()))
    assert cache.read("w") is None
    assert load() == cache.read("w")[0] == WANTED.tobytes()


def test_a_full_disk_leaves_no_cache_and_says_so(load, tmp_path, monkeypatch, caplog):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert load() == WANTED.tobytes()
    assert "No space left" in caplog.text
    assert {path.name for path in tmp_path.iterdir()} <= {"w.lock"}
