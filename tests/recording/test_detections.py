"""The folder that `--save` fills."""

import os
import shutil
from dataclasses import replace

import numpy as np
import pytest

from asr.audio import Audio, read, wav_bytes
from asr.errors import CorpusError
from asr.recording import Decision, DetectionStore, RecentSound, clip_cap, saved_clips

RATE = 16_000
SECOND = Audio(np.full(RATE, 0.25, np.float32), RATE)
ROOM_FOR_THREE = 3.5 * len(wav_bytes(SECOND)) / 1e6
STOP = Decision("stop", True, 0.9, 3.0, 3.5)
NEAR = Decision("stop", False, 0.3, 5.0, 5.5, reason="between two words")


def as_the_release_saved(folder):
    path = folder / "hey%2Fyou" / "20250101-120000-at-7.25s-0123abcd.wav"
    path.parent.mkdir()
    path.write_bytes(wav_bytes(SECOND))
    os.utime(path, (0, 0))
    return path


@pytest.mark.parametrize("word", ["stop", "../up", "_rejected_", "ض" * 150, "a long phrase " * 30])
def test_a_clip_comes_back_with_its_decision(tmp_path, word):
    store, decisions = DetectionStore(tmp_path), [replace(STOP, best=word), replace(NEAR, best=word)]
    accepted, rejected = (store.keep(decision, SECOND) for decision in decisions)
    assert store.keep(replace(NEAR, confidence=0.001), SECOND) is None
    assert {clip.decision() for clip in saved_clips(tmp_path)} == set(decisions)
    assert rejected.path.parent == tmp_path / "_rejected_" != accepted.path.parent
    assert np.array_equal(read(accepted.path).samples, SECOND.samples)


def test_a_spotted_word_keeps_more_of_what_came_before_it(tmp_path):
    store, sound = DetectionStore(tmp_path), RecentSound(RATE)
    sound.append(np.linspace(0, 0.5, 5 * RATE, dtype=np.float32))
    for spotted, start in [(False, 2.7), (True, 2.0)]:
        audio = read(store.keep_from(replace(STOP, spotted=spotted), sound).path)
        assert (10 * audio.samples[0], audio.seconds) == pytest.approx((start, 3.8 - start), abs=0.001)


def test_only_its_own_oldest_unreviewed_clips_make_way(tmp_path):
    released, store = as_the_release_saved(tmp_path), DetectionStore(tmp_path, ROOM_FOR_THREE)
    reviewed, moved = store.keep(STOP, SECOND), store.keep(STOP, SECOND)
    reviewed.review_path.write_text("{}")
    for path in (moved.path, moved.decision_path):
        shutil.move(path, released.parent)
    (take := tmp_path / "stop" / "take001.wav").write_bytes(wav_bytes(SECOND))
    later = []
    for number in range(6):  # As after a restart, each time.
        later.append(DetectionStore(tmp_path, ROOM_FOR_THREE).keep([STOP, NEAR][number % 2], SECOND))
        os.utime(later[-1].path, (number + 4e9,) * 2)
    kept = {released, released.parent / moved.path.name, reviewed.path, take, *(c.path for c in later[3:])}
    assert set(tmp_path.rglob("*.wav")) == kept
    assert not any(clip.decision_path.exists() for clip in later[:3])


@pytest.mark.parametrize("record", [None, "", "[]", '{"best": 3}'])
def test_a_clip_with_no_usable_record_was_heard_as_its_folders_word(tmp_path, record):
    path = as_the_release_saved(tmp_path)
    if record is not None:
        path.with_suffix(".json").write_text(record)
    [clip] = saved_clips(tmp_path)
    assert clip.decision() == Decision("hey/you", True, None, 7.25, None, spotted=record is None)


def test_the_folder_is_tried_at_the_start(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(CorpusError, match="clips: cannot keep clips here: a file is in the way"):
        DetectionStore(tmp_path / "file" / "clips")


def test_a_later_failure_warns_once_and_saving_resumes(tmp_path, caplog):
    store = DetectionStore(tmp_path)
    (tmp_path / "stop").touch()
    assert [store.keep(STOP, SECOND) for _ in range(3)] == [None] * 3
    assert len(caplog.records) == 1 and "listening goes on" in caplog.text
    (tmp_path / "stop").unlink()
    assert saved_clips(tmp_path) == [] and store.keep(STOP, SECOND).path.exists()


def test_what_a_killed_listener_left_is_cleared(tmp_path):
    store = DetectionStore(tmp_path)
    whole, orphan, being_written = (store.keep(STOP, SECOND) for _ in range(3))
    partial, notes = tmp_path / "stop" / ".0123456789abcdef.partial", tmp_path / "stop" / "notes.json"
    for path in (partial, notes, whole.decision_path, orphan.decision_path):
        path.touch()
        os.utime(path, (1e9, 1e9))
    orphan.path.unlink()
    being_written.path.unlink()
    DetectionStore(tmp_path)
    assert set(tmp_path.glob("*/*")) == {whole.path, whole.decision_path, being_written.decision_path, notes}


def test_the_cap_follows_other_listeners_and_reviews(tmp_path):
    stores, clips = [DetectionStore(tmp_path, ROOM_FOR_THREE) for _ in range(2)], []
    for number in range(7):
        clips.append(stores[number % 2].keep(STOP, SECOND))
        os.utime(clips[-1].path, (1e9 + number,) * 2)
        if number == 5:
            clips[4].review_path.write_text("{}")
    assert saved_clips(tmp_path) == clips[3:]


def test_a_clip_reviewed_since_the_last_look_never_makes_way(tmp_path, monkeypatch):
    store = DetectionStore(tmp_path, ROOM_FOR_THREE)
    monkeypatch.setattr(clip_cap, "CHECKED_PER_CLIP", 1)
    clips = [store.keep(STOP, SECOND) for _ in range(3)]
    for clip in clips:
        clip.review_path.write_text("{}")
    store.keep(STOP, Audio(np.tile(SECOND.samples, 3), RATE))
    assert all(clip.path.exists() for clip in clips)


def test_the_work_for_a_clip_does_not_grow_with_the_folder(tmp_path, monkeypatch):
    def files_looked_at(n_saved):
        (folder := tmp_path / str(n_saved) / "stop").mkdir(parents=True)
        for number in range(n_saved):
            for extension in ("wav", "json"):
                (folder / f"20250101-120000-at-1.00s-{number:08x}.{extension}").touch()
        store, looks = DetectionStore(folder.parent), []
        store.keep(STOP, SECOND)

        def counting(real, n_files):
            return lambda *arguments, **options: looks.append(n_files) or real(*arguments, **options)

        with monkeypatch.context() as patch:
            for name, n_files in {"stat": 1, "access": 1, "listdir": n_saved, "scandir": n_saved}.items():
                patch.setattr(os, name, counting(getattr(os, name), n_files))
            assert all(store.keep(STOP, SECOND) for _ in range(3))
        return sum(looks)

    assert files_looked_at(3_000) < 2 * files_looked_at(300)
