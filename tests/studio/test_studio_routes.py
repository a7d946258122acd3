"""The studio's server, without a browser."""

import shutil
import threading
import time

import numpy as np
import pytest
from small_corpus import spoken
from sounds import RATE, chirp, cut, spaced
from starlette.websockets import WebSocketDisconnect
from studio_client import HOME, counts, demo, finish, settle, state, takes, upload, visit
from support import DEMO

import asr
from asr.audio import Audio, wav_bytes
from asr.corpus import find_clips
from asr.studio import guard
from asr.studio.jobs import Jobs
from asr.studio.workshop import Workshop


@pytest.fixture
def client(tmp_path):
    return visit(tmp_path)


@pytest.fixture
def taught(client):
    for word in ("music", "stop"):
        for number in range(1, 6):
            upload(client, word, demo(word, number)).raise_for_status()
    return client


@pytest.mark.parametrize("word", ["../x", "<img src=x onerror=alert(1)>", "_rejected_", ".studio", "ض" * 150])
def test_any_word_stays_text_and_inside_the_folder(tmp_path, word):
    folder = tmp_path / "words"
    visit(folder).post("/api/words", params={"word": word}).raise_for_status()
    client = visit(folder)
    assert counts(client) == {word: 0}
    upload(client, word, demo("stop"))
    [clip] = find_clips(folder).clips
    assert (clip.word, clip.path.suffix, clip.path.read_bytes()) == (word, ".flac", demo("stop").read_bytes())
    assert list(tmp_path.iterdir()) == [folder]


def test_bad_words_and_files_are_explained_and_leave_nothing(client, tmp_path):
    upload(client, "stop", demo("stop"))
    assert "already in the list" in client.post("/api/words", params={"word": "STOP"}).text
    assert "no word" in client.post("/api/words", params={"word": "_unknown_"}).text
    assert "empty" in client.post("/api/words", params={"word": " "}).text
    silence = wav_bytes(Audio(np.zeros(RATE, np.float32), RATE))
    for content, cause in [(b"", "empty"), (silence, "silent"), (demo("stop").read_bytes(), "already has")]:
        reply = client.post("/api/takes", params={"word": "stop", "name": "a.wav"}, content=content)
        assert reply.status_code == 400 and reply.text.startswith("a.wav: ") and cause in reply.text
    assert [path.name for path in tmp_path.rglob("*")] == ["stop", "take001.flac"]


def test_undo_survives_a_restart_and_never_overwrites(client, tmp_path):
    upload(client, "stop", demo("stop", 1))
    [take] = takes(client)["stop"]
    client.delete(f"/api/takes/{take['id']}").raise_for_status()
    assert counts(client) == {"stop": 0}
    upload(client, "stop", demo("stop", 2))
    assert "no longer" in client.delete(f"/api/takes/{take['id']}").text
    client.delete("/api/words", params={"word": "stop"})
    assert counts(client) == {}

    client = visit(tmp_path)
    assert state(client)["deleted"] == "the word “stop”"
    client.post("/api/undo")
    client.post("/api/undo")
    kept = [clip.path.read_bytes() for clip in find_clips(tmp_path).clips]
    assert kept == [demo("stop", number).read_bytes() for number in (2, 1)]
    assert "nothing to undo" in client.post("/api/undo").text


def test_the_model_its_threshold_and_its_staleness_live_in_the_folder(taught, tmp_path, tmp_path_factory):
    taught.post("/api/words", params={"word": "later"})
    assert finish(taught, "train") is None
    taught.put("/api/threshold", params={"value": 0.6})
    assert taught.put("/api/threshold", params={"value": "nan"}).status_code == 400

    client = visit(tmp_path)
    download = tmp_path_factory.mktemp("downloads") / "words.asr"
    download.write_bytes(client.get("/api/model").content)
    assert (asr.load(download).words, asr.load(download).threshold) == (("music", "stop"), 0.6)
    assert not state(client)["model"]["stale"]
    client.delete(f"/api/takes/{takes(client)['stop'][0]['id']}")
    assert state(client)["model"]["stale"] and len(find_clips(tmp_path).clips) == 9
    client.post("/api/undo")
    assert not state(client)["model"]["stale"]
    shutil.copy(demo("stop", 6), tmp_path / "stop")
    assert state(client)["model"]["stale"] and counts(client) == {"later": 0, "music": 5, "stop": 6}


def test_training_again_keeps_only_a_threshold_that_the_user_chose(taught, tmp_path):
    def retrained_threshold():
        client = visit(tmp_path)
        assert finish(client, "train") is None
        return state(client)["model"]["threshold"]

    own = retrained_threshold()
    taught.put("/api/threshold", params={"value": 0}).raise_for_status()
    assert retrained_threshold() == 0 < own
    (tmp_path / ".studio" / "threshold.json").write_text('{"threshold": "damaged"}')
    assert retrained_threshold() == own


def test_suspect_takes_and_confusable_words_are_marked(client, tmp_path):
    for word in ("music", "lights"):
        shutil.copytree(DEMO / word, tmp_path / word, ignore=shutil.ignore_patterns("*_f*", "*_2.flac"))
    for number in range(1, 6):
        upload(client, "stop" if number % 2 else "halt", demo("stop", number))
        upload(client, "halt" if number % 2 else "stop", DEMO / "stop" / f"stop_m{number}_2.flac")
    shutil.copy(DEMO / "lights" / "lights_m4_2.flac", tmp_path / "music" / "wrong.flac")
    (tmp_path / "music" / "broken.wav").write_text("not audio")
    assert finish(client, "train") is None
    words = {entry["word"]: entry for entry in state(visit(tmp_path))["words"]}
    warnings = {take["name"]: take["warnings"] for take in words["music"]["takes"] if take["warnings"]}
    assert "training skips it" in warnings["broken.wav"][0] and "music_m1_1.flac" not in warnings
    assert warnings["wrong.flac"] == ["it sounds like “lights”"]
    assert (words["stop"]["alike"], words["music"]["alike"]) == (["halt"], [])


def test_failures_show_on_the_page(client, tmp_path):
    assert "no recordings" in finish(client, "train")
    assert "no report" in client.get("/api/report").text
    (tmp_path / "studio.asr").write_text("damaged")
    assert "studio.asr: not a model" in state(client)["problems"][0]
    with client.websocket_connect(f"ws://{HOME}/api/listen?rate={RATE}") as socket:
        assert "not a model" in socket.receive_json()["error"]


def test_one_job_runs_at_a_time_and_can_be_stopped():
    jobs, go, steps = Jobs(), threading.Event(), []
    jobs.start("train", lambda progress: [go.wait(), progress("Training", 0.5), steps.append("saved")])
    with pytest.raises(asr.UsageError, match="busy"):
        jobs.start("compare", print)
    jobs.cancel()
    go.set()
    while jobs.status.running:
        time.sleep(0.01)
    assert (steps, jobs.status.error) == ([], None)


@pytest.mark.parametrize(
    "layout, accepts", [("{word}_ann_1", True), ("ann/{word}_ann_1", False), ("all/{word}/1", False)]
)
def test_other_layouts_show_up_and_are_never_confused(client, tmp_path, layout, accepts):
    for word in ("music", "stop"):
        path = tmp_path / f"{layout.format(word=word)}.flac"
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(demo(word), path)
    assert upload(client, "stop", demo("stop", 2)).is_success == accepts
    assert counts(client) == {"music": 1, "stop": 1 + accepts}
    client.delete("/api/words", params={"word": "music"})
    client.post("/api/undo")
    assert counts(client) == {"music": 1, "stop": 1 + accepts}


def test_takes_that_are_parts_of_a_longer_recording_are_shown_but_not_edited(client, tmp_path):
    recording = wav_bytes(Audio(spaced([chirp(), chirp()]).astype(np.float32), RATE))
    (tmp_path / "session.wav").write_bytes(recording)
    (tmp_path / "session.txt").write_text("0.2\t1.2\tmusic\n1.3\t2.2\tstop\n")
    refusals = [
        client.delete(f"/api/takes/{takes(client)['stop'][0]['id']}"),
        client.delete("/api/words", params={"word": "stop"}),
        upload(client, "stop", demo("stop")),
    ]
    assert all("parts of longer recordings" in reply.text for reply in refusals)
    assert counts(client) == {"music": 1, "stop": 1} and (tmp_path / "session.wav").read_bytes() == recording


def wakes(socket, samples):
    replies = []
    for block in np.array_split((samples * 32767).astype("<i2"), 30):
        socket.send_bytes(block.tobytes())
        replies.append(socket.receive_json())
    return max(reply["score"] for reply in replies), [wake for reply in replies for wake in reply["wakes"]]


def test_a_word_that_only_begins_like_the_wake_word_does_not_wake(taught):
    sound = spaced([0.5 * np.concatenate([cut("music")[: -RATE // 8], cut("lights")[RATE // 8 :]])])
    assert finish(taught, "train") is None
    with taught.websocket_connect(f"ws://{HOME}/api/spot?rate={RATE}") as socket:
        socket.receive_json()
        assert wakes(socket, sound)[1] == []


@pytest.mark.parametrize("is_whole", [True, False], ids=["the whole word", "without its start"])
def test_a_false_wake_is_taught_away_while_listening_goes_on(taught, tmp_path, is_whole):
    sound = spaced([0.5 * (spoken("music") if is_whole else cut("music")[RATE // 8 :])])
    assert finish(taught, "train") is None
    with taught.websocket_connect(f"ws://{HOME}/api/spot?rate={RATE}") as socket:
        socket.receive_json()
        score, [wake] = wakes(socket, sound)
        assert (wake["word"], wake["confidence"]) == ("music", score)
        taught.put(f"/api/clips/{wake['id']}/review").raise_for_status()
        assert len(find_clips(tmp_path).unknown) == 1 and counts(taught) == {"music": 5, "stop": 5}
        assert settle(taught) is None
        later_score, later_wakes = wakes(socket, sound)
        assert later_score < score and not later_wakes


def test_recording_goes_round_the_words_and_obeys_redo(client):
    for word in ("a", "b"):
        client.post("/api/words", params={"word": word})
    with client.websocket_connect(f"ws://{HOME}/api/record?rate={RATE}") as socket:
        assert socket.receive_json() == {"word": "a", "done": 0, "total": 10, "kept": 0, "paused": False}
        for expected in ("a", "b"):
            for block in np.array_split((spaced([chirp()]) * 32767).astype("<i2"), 20):
                socket.send_bytes(block.tobytes())
            assert socket.receive_json()["saved"] == expected
        socket.send_text("redo")
        assert socket.receive_json()["word"] == "b"
    assert counts(client) == {"a": 1, "b": 0}


@pytest.mark.parametrize(
    "headers",
    [
        {"host": "other.example:8765"},
        {"origin": "http://other.example"},
        {"origin": "http://127.0.0.1:9999"},
        {"origin": "null"},
        {"sec-fetch-site": "cross-site"},
    ],
)
def test_other_sites_are_refused(client, headers):
    assert client.get("/api/state", headers=headers).status_code == 403
    assert client.post("/api/words?word=x", headers=headers).status_code == 403
    url = f"ws://{HOME}/api/record?rate={RATE}&word=x"
    with pytest.raises(WebSocketDisconnect), client.websocket_connect(url, headers=dict(headers)):
        pass
    assert counts(client) == {}


def test_a_token_is_needed_everywhere_and_then_remembered(tmp_path):
    client, url = visit(tmp_path, "secret", "pi.example"), f"ws://pi.example/api/record?rate={RATE}&word=x"
    assert {client.get(path).status_code for path in ("/", "/api/state", "/?token=wröng")} == {403}
    with pytest.raises(WebSocketDisconnect), client.websocket_connect(url):
        pass
    assert client.get("/?token=secret").is_success and client.get("/api/state").is_success
    with client.websocket_connect(url) as socket:
        assert socket.receive_json()["word"] == "x"
    assert client.get("/api/state", headers={"origin": "http://other.example"}).status_code == 403


def test_uploads_have_a_limit(client, monkeypatch):
    monkeypatch.setattr(guard, "UPLOAD_BYTES", 1000)
    assert upload(client, "stop", demo("stop")).status_code == 413
    assert client.post("/api/takes?word=a&name=a", content=iter([b"unmeasured"])).status_code == 411


def test_the_studio_ends_only_once_its_training_has_stopped(tmp_path, monkeypatch):
    stopped = threading.Event()

    def endless(_, progress):
        try:
            while True:
                time.sleep(0.3)
                progress("Training", 0)
        finally:
            stopped.set()

    monkeypatch.setattr(Workshop, "train", endless)
    with visit(tmp_path) as client:
        client.post("/api/job", params={"name": "train"}).raise_for_status()
    assert stopped.is_set()
