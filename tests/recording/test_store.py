import errno
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path, PureWindowsPath
from unittest.mock import Mock

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from sounds import RATE, chirp, labels, write_files

from asr.audio import Audio
from asr.corpus import find_clips, normalize_word
from asr.errors import CorpusError
from asr.recording import TakeStore

TAKE = Audio(chirp(0.05), RATE)
AWKWARD = [
    "../x",
    "..",
    "CON",
    "nul.txt",
    "a/b",
    "a\\b",
    "C:",
    ".hidden",
    "_private_",
    "__MACOSX",
    "etc.",
    "%2F",
]
TEXT = st.text(st.characters(categories="LNPS") | st.sampled_from("%2F._@ "), max_size=12).filter(str.strip)


def check_round_trip(folder, word, speaker):
    store = TakeStore(folder)
    path = store.save(word, TAKE, speaker)
    assert path.resolve().parent.parent == folder.resolve()
    assert labels(find_clips(folder)) == [(normalize_word(word), speaker and normalize_word(speaker))]
    assert (store.count(word, speaker), store.count(word, "someone else")) == (1, 0)
    return path


@pytest.mark.parametrize("text", AWKWARD)
def test_awkward_words_and_speakers_come_back(tmp_path, text):
    name = check_round_trip(tmp_path, text, text).parent.name
    assert PureWindowsPath(name).name == name
    assert name.split(".")[0].upper() not in ("", "CON", "NUL") and not name.endswith(".")


@given(TEXT, st.none() | TEXT)
@example("語" * 200, None)
@example("/" * 200, "a.b")
def test_any_word_and_speaker_come_back(tmp_path_factory, word, speaker):
    assert check_round_trip(tmp_path_factory.mktemp("takes"), word, speaker).exists()


def test_an_existing_folder_is_continued(tmp_path):
    store = TakeStore(write_files(tmp_path, "Yes/take007.wav", "Yes/memo.m4a"))
    assert store.save("yes", TAKE) == tmp_path / "Yes" / "take008.wav"
    assert (store.count("YES"), store.words()) == (3, ["Yes"])


@pytest.mark.parametrize("links", [True, False])
def test_writers_never_overwrite_each_other(tmp_path, monkeypatch, links):
    if not links:
        monkeypatch.setattr(Path, "hardlink_to", Mock(side_effect=PermissionError))
    with ThreadPoolExecutor(4) as pool:
        paths = list(pool.map(lambda _: TakeStore(tmp_path).save("go", TAKE), range(20)))
    assert sorted(paths) == sorted((tmp_path / "go").iterdir())


def test_a_full_disk_leaves_no_half_take(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", Mock(side_effect=OSError(errno.ENOSPC, "No space left")))
    with pytest.raises(CorpusError, match="No space left"):
        TakeStore(tmp_path).save("go", TAKE)
    assert not list((tmp_path / "go").iterdir())


def test_only_takes_can_be_discarded(tmp_path):
    store = TakeStore(write_files(tmp_path, "other.wav") / "takes")
    store.discard(store.save("go", TAKE))
    with pytest.raises(CorpusError, match="not a take"):
        store.discard(store.folder / ".." / "other.wav")
    assert store.count("go") == 0


@pytest.mark.parametrize("label", ["_unknown_", "_Unknown_"])
def test_sounds_to_reject_join_those_that_an_earlier_version_filed(tmp_path, caplog, label):
    caplog.set_level("INFO")
    write_files(tmp_path, "stop/take001.wav", "%5Funknown_/take001.wav", "%5Fsilence_/take001.wav")
    write_files(tmp_path, "_rejected_/near.wav")
    store = TakeStore(tmp_path)
    assert store.save(label, TAKE).parent == tmp_path / "_unknown_"
    assert (store.count(label), store.words()) == (2, ["stop"])
    corpus = find_clips(tmp_path)
    assert (corpus.words, len(corpus.unknown), len(corpus.noise)) == (("stop",), 2, 1)
    assert "%5Funknown_ is read as _unknown_, which holds sounds to reject" in caplog.text


def test_a_pattern_may_find_the_label_of_sounds_to_reject(tmp_path):
    corpus = find_clips(write_files(tmp_path, "stop-1.wav", "_unknown_-1.wav"), pattern="{word}-{take}")
    assert (corpus.words, len(corpus.unknown)) == (("stop",), 1)
