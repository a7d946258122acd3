"""What the studio lets into its folder, and whether it knows that the folder has changed."""

import shutil

import numpy as np
import pytest
from studio_client import counts, demo, finish, state, takes, upload, visit

import asr
from asr.audio import Audio, read, wav_bytes
from asr.recording import Decision, DetectionStore
from asr.studio.workshop import Workshop


@pytest.fixture
def folder(tmp_path):
    for word in ("music", "stop"):
        for number in (1, 2):
            upload(visit(tmp_path / "words"), word, demo(word, number)).raise_for_status()
    return tmp_path / "words"


def sounds_in(folder):
    return sorted(path.read_bytes() for path in folder.glob("[!.]*/*"))


@pytest.mark.parametrize("answer", [{}, {"said": "stop"}])
@pytest.mark.parametrize("is_restored_first", [False, True])
def test_an_undone_answer_never_returns_from_the_bin(
    folder, tmp_path, monkeypatch, answer, is_restored_first
):
    monkeypatch.setattr(Workshop, "train", lambda *_: None)
    DetectionStore(tmp_path / "saved").keep(Decision("music", True, 0.5, 0, 1), read(demo("stop", 4)))
    client, before = visit(folder, saved_folders=[tmp_path / "saved"]), sounds_in(folder)
    review = f"/api/clips/{client.get('/api/clips').json()['waiting'][0]['id']}/review"
    client.put(review, params=answer).raise_for_status()
    copy = (takes(client)["stop"] if answer else state(client)["unknown"])[-1]
    client.delete(f"/api/takes/{copy['id']}").raise_for_status()
    (folder / "stop" / "take003.wav").write_bytes(newer := wav_bytes(read(demo("stop", 5))))
    if is_restored_first:
        client.post("/api/undo").raise_for_status()
    client.delete(review).raise_for_status()
    assert "nothing to undo" in client.post("/api/undo").text
    assert sounds_in(folder) == sorted([*before, newer])


def test_any_change_to_what_training_reads_makes_the_model_stale(folder):
    client = visit(folder)
    (folder / "_unknown_").mkdir()
    shutil.copy(demo("stop", 1), folder / "_unknown_" / "misfiled.flac")  # Training may skip it.
    assert finish(client, "train") is None and not state(client)["model"]["stale"]

    def is_stale_after(change):
        copy = shutil.copytree(folder, folder.with_name(change.__name__))
        change(copy)
        return state(visit(copy))["model"]["stale"]

    def nothing(_):
        pass

    def another_sound_to_reject(copy):
        shutil.copy(demo("lights"), copy / "_unknown_" / "misfiled.flac")

    def noise(copy):
        shutil.copytree(copy / "_unknown_", copy / "_background_noise_")

    def a_swap(copy):
        (copy / "music" / "take001.flac").rename(copy / "stop" / "take009.flac")
        (copy / "stop" / "take002.flac").rename(copy / "music" / "take009.flac")

    assert (
        list(map(is_stale_after, (nothing, another_sound_to_reject, noise, a_swap))) == [False] + [True] * 3
    )


def test_a_model_from_the_command_line_is_judged_by_what_it_remembers(folder):
    asr.train(folder, pretrained=False).save(folder / "studio.asr")
    client = visit(folder)
    assert not state(client)["model"]["stale"]
    upload(client, "_unknown_", demo("lights")).raise_for_status()
    assert state(client)["model"]["stale"]
    assert "already has" in upload(client, "_unknown_", demo("lights")).text


@pytest.mark.parametrize("pause_seconds", [0, 1])
def test_talk_is_no_take_but_a_word_in_a_long_quiet_is(folder, pause_seconds):
    client, rate = visit(folder), read(demo("stop")).sample_rate

    def in_a_room(paths, seconds):
        said = np.concatenate([np.pad(read(path).samples, seconds * rate // 2) for path in paths])
        room = np.random.default_rng(0).normal(0, 0.0005, len(said))
        return wav_bytes(Audio((said + room).astype(np.float32), rate))

    def sent(word, content):
        return client.post("/api/takes", params={"word": word, "name": "long.wav"}, content=content)

    talk = in_a_room(
        [demo(word, n) for word in ("lights", "down", "play") for n in range(1, 8)], pause_seconds
    )
    assert "long.wav: it holds" in sent("stop", talk).text
    assert sent("_unknown_", talk).is_success and sent("stop", in_a_room([demo("stop", 4)], 25)).is_success
    (folder / "music" / "talk.wav").write_bytes(talk)
    assert "one word or phrase" in takes(client)["music"][-1]["warnings"][0]


def test_a_word_cannot_take_the_place_of_a_file(folder):
    client = visit(folder)
    (folder / "notes.txt").touch()
    for word in ("Studio.asr", "notes.txt"):
        assert "spell the word another way" in client.post("/api/words", params={"word": word}).text
        assert "spell the word another way" in upload(client, word, demo("stop")).text
    (folder / "studio.asr").mkdir()  # As the release made it.
    assert "delete that word" in state(client)["problems"][0] and "delete that word" in finish(
        client, "train"
    )
    client.delete("/api/words", params={"word": "studio.asr"}).raise_for_status()
    assert not state(client)["problems"] and counts(client) == {"music": 2, "stop": 2}


def test_one_word_is_not_compared(folder):
    shutil.rmtree(folder / "music")
    assert "two words" in finish(visit(folder), "compare")
