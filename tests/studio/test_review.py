"""Reviewing saved clips, without a browser."""

import threading

import numpy as np
import pytest
from studio_client import counts, demo, finish, settle, state, upload, visit

import asr
from asr.audio import Audio, read, wav_bytes
from asr.corpus import find_clips
from asr.recording import Decision, DetectionStore
from asr.studio.jobs import Jobs
from asr.studio.workshop import Workshop


@pytest.fixture
def store(tmp_path):
    return DetectionStore(tmp_path / "saved")


@pytest.fixture
def client(tmp_path, store):
    client = visit(tmp_path / "words", saved_folders=[store.folder])
    for word in ("music", "stop"):
        for number in range(1, 4):
            upload(client, word, demo(word, number)).raise_for_status()
    return client


@pytest.fixture
def no_training(monkeypatch):
    monkeypatch.setattr(Workshop, "train", lambda *_: None)


def clips(client):
    return client.get("/api/clips").json()


def keep(store, client, best, said, accepted=True, number=4):
    known = {row["id"] for row in clips(client)["waiting"]}
    store.keep(Decision(best, accepted, 0.5, 0.0, 1.0), read(demo(said, number)))
    [id] = {row["id"] for row in clips(client)["waiting"]} - known
    return f"/api/clips/{id}/review"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_mistake_counts_as_mended_only_if_the_model_now_gets_it_right(client, store):
    assert finish(client, "train") is None
    client.put(keep(store, client, "music", "lights")).raise_for_status()
    client.put(
        keep(store, client, "stop", "stop", accepted=False), params={"said": "stop"}
    ).raise_for_status()
    client.put(keep(store, client, "music", "music"), params={"said": "music"}).raise_for_status()
    assert settle(client) is None and not state(client)["model"]["stale"]

    def outcomes():
        return [(row["said"], row["mistake"], row["rightNow"]) for row in clips(client)["reviewed"]]

    assert outcomes() == [("music", False, True), ("stop", True, True), (None, True, True)]
    client.put("/api/threshold", params={"value": 1}).raise_for_status()
    assert outcomes() == [("music", False, False), ("stop", True, False), (None, True, True)]


@pytest.mark.parametrize("answer", [{}, {"said": "stop"}])
def test_undo_leaves_every_file_as_it_was_even_after_a_restart(client, store, tmp_path, answer, no_training):
    review = keep(store, client, "music", "stop")
    before = contents(tmp_path)
    client.put(review, params=answer).raise_for_status()
    assert len(contents(tmp_path / "words")) == 7 and state(client)["toReview"] == 0
    assert "undo that first" in client.put(review, params=answer).text
    visit(tmp_path / "words", saved_folders=[store.folder]).delete(review).raise_for_status()
    assert contents(tmp_path) == before and state(client)["toReview"] == 1


def test_undo_removes_no_take_but_its_own_copy(client, store, tmp_path, no_training):
    known, replaced = keep(store, client, "music", "stop", number=1), keep(store, client, "music", "stop")
    for review in (known, replaced):
        client.put(review, params={"said": "stop"}).raise_for_status()
    (tmp_path / "words" / "stop" / "take004.wav").write_bytes(wav_bytes(read(demo("stop", 5))))
    for review in (known, replaced):
        client.delete(review).raise_for_status()
    assert counts(client)["stop"] == 4


def test_the_releases_clips_are_reviewed_and_cut_to_the_word(client, store, tmp_path, no_training):
    word = read(demo("stop", 4))
    rate, path = word.sample_rate, store.folder / "music" / "20250101-120000-at-7.25s-0123abcd.wav"
    path.parent.mkdir()
    path.write_bytes(wav_bytes(Audio(np.pad(word.samples, (rate, round(0.3 * rate))), rate)))
    [row] = clips(client)["waiting"]
    assert (row["best"], row["accepted"], row["confidence"], row["source"]) == ("music", True, None, "saved")
    client.put(f"/api/clips/{row['id']}/review", params={"said": "stop"}).raise_for_status()
    take = read(tmp_path / "words" / "stop" / "take004.wav")
    assert take.seconds == pytest.approx(word.seconds + 0.2, abs=0.001) and path.exists()


def test_a_phrase_is_no_take_and_another_models_clips_are_left_out(client, store, tmp_path, no_training):
    store.keep(Decision("jarvis", True, 0.9, 0, 1, spotted=True), read(demo("lights")))
    review = keep(store, client, "stop music", "stop")
    assert clips(client)["foreign"] == {"clips": 1, "words": ["jarvis"]}
    assert "not one of the words" in client.put(review, params={"said": "jarvis"}).text
    client.put(review, params={"said": "stop music"}).raise_for_status()
    assert len(find_clips(tmp_path / "words").clips) == 6 and not clips(client)["waiting"]


def test_a_word_rejected_for_its_voice_is_not_taught_as_a_sound_to_reject(
    client, store, tmp_path, no_training
):
    store.keep(Decision("stop", False, 0.9, 0, 1, reason="not a known voice"), read(demo("stop", 4)))
    client.put(f"/api/clips/{clips(client)['waiting'][0]['id']}/review").raise_for_status()
    assert not find_clips(tmp_path / "words").unknown and not clips(client)["waiting"]


def test_a_damaged_or_vanished_clip_is_explained(client, store):
    review = keep(store, client, "music", "stop")
    [path] = store.folder.rglob("*.wav")
    path.write_bytes(b"")
    assert path.name in client.put(review).text
    path.unlink()
    assert "no longer" in client.put(review).text


@pytest.mark.parametrize(("name", "cause"), [("typo", "no such folder"), ("words/saved", "unreviewed")])
def test_an_unfit_folder_is_refused(tmp_path, name, cause):
    (tmp_path / "words" / "saved").mkdir(parents=True)
    with pytest.raises(asr.Error, match=cause):
        visit(tmp_path / "words", saved_folders=[tmp_path / name])


def test_answers_given_during_a_job_lead_to_one_more():
    jobs, go_on, ended, runs = Jobs(), threading.Event(), threading.Event(), []
    jobs.start_soon("train", lambda _: go_on.wait(30))
    for number in range(3):
        jobs.start_soon("train", lambda _, number=number: (runs.append(number), ended.set()))
    go_on.set()
    assert ended.wait(30) and runs == [2]
