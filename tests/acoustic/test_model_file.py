import errno
import io
import json
import os
import pickle
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small_corpus import recordings, spoken
from sounds import RATE

import asr
from asr.acoustic.model_file import VERSION

WORD = spoken("on")
JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=5) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=5,
)


def members_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def npy(array):
    content = io.BytesIO()
    np.save(content, array)
    return content.getvalue()


def refused_or_works(content, folder):
    """Whether a model was refused. One that loads must work."""
    (folder / "m.asr").write_bytes(content)
    try:
        recognizer = asr.load(folder / "m.asr")
    except asr.ModelError as error:
        assert "m.asr" in str(error)
        return True
    result = recognizer.recognize(WORD, RATE)
    json.dumps(
        [recognizer.info(), result.confidence, [vars(a) for a in result.alternatives]], allow_nan=False
    )
    return False


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (pickle.dumps({"words": []}), "not a model"),
        (zipped({"word/document.xml": ""}), "not a model"),
        (zipped({"model.json": json.dumps({"format": "asr-model", "version": VERSION + 1})}), "newer asr"),
    ],
)
def test_foreign_and_newer_files_are_named(tmp_path, content, cause):
    (tmp_path / "m.asr").write_bytes(content)
    with pytest.raises(asr.ModelError, match=f"m.asr: .*{cause}"):
        asr.load(tmp_path / "m.asr")


def test_pickled_and_oversized_arrays_are_refused(model_path, tmp_path):
    members = members_of(model_path)
    boast = members["stay.npy"].replace(b",), }" + b" " * 12, b"000000000000,), }")
    for stay in (npy(np.array([print], object)), boast):
        assert refused_or_works(zipped(members | {"stay.npy": stay}), tmp_path)


@settings(max_examples=60)
@given(st.data())
def test_a_cut_or_flipped_file_never_gives_another_answer(recognizer, model_path, tmp_path, data):
    content = bytearray(model_path.read_bytes())
    position = data.draw(st.integers(0, len(content) - 1))
    assert refused_or_works(content[:position], tmp_path)
    content[position] ^= data.draw(st.integers(1, 255))
    if not refused_or_works(content, tmp_path):
        assert asr.load(tmp_path / "m.asr").recognize(WORD, RATE) == recognizer.recognize(WORD, RATE)


@settings(max_examples=150)
@given(st.data(), JSON_VALUES)
def test_any_header_value_is_refused_or_works(model_path, tmp_path, data, value):
    members = members_of(model_path)
    header = json.loads(members["model.json"])
    part = data.draw(st.sampled_from([header, header["summary"]]))
    key = data.draw(st.sampled_from(sorted(part)))
    part[key] = value
    refused = refused_or_works(zipped(members | {"model.json": json.dumps(header)}), tmp_path)
    assert refused or key not in ("format", "kind", "sample_rate")


@settings(max_examples=150)
@given(st.data(), st.sampled_from([0, -1, 1e-30, 1e30, np.nan]), st.sampled_from(["f4", "f8", "i8", ">f4"]))
def test_any_array_is_refused_or_works(model_path, tmp_path, data, value, dtype):
    members = members_of(model_path)
    name = data.draw(st.sampled_from(sorted(members.keys() - {"model.json"})))
    array = np.load(io.BytesIO(members[name])).astype(float)
    array.flat[data.draw(st.integers(0, array.size - 1))] = value
    reshape = data.draw(st.sampled_from([np.asarray, np.ravel, np.transpose, lambda a: a[1:]]))
    with np.errstate(all="ignore"):
        content = zipped(members | {name: npy(reshape(array).astype(dtype))})
    assert (
        refused_or_works(content, tmp_path)
        or not np.isnan(value)
        or dtype == "i8"
        or len(reshape(array)) < len(array)
    )


@pytest.mark.parametrize(
    ("failure", "raised", "cause"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), asr.ModelError, "No space left"),
        (KeyboardInterrupt(), KeyboardInterrupt, None),
    ],
)
def test_a_failed_save_leaves_the_old_model_whole(recognizer, tmp_path, monkeypatch, failure, raised, cause):
    def fail(_):
        assert (tmp_path / "m.asr").read_bytes() == b"old"  # What a kill at this moment would leave.
        raise failure

    (tmp_path / "m.asr").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised, match=cause):
        recognizer.save(tmp_path / "m.asr")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_pickles_hold_the_model_file_and_name_no_inner_module(recognizer):
    paths = recordings(["on", "stop"])
    classifier = asr.WordClassifier().fit(paths, [path.parent.name for path in paths])
    for content in map(pickle.dumps, (recognizer, classifier)):
        assert b"model.json" in content
        assert b"asr." not in content
    assert pickle.loads(pickle.dumps(recognizer)).recognize(WORD, RATE) == recognizer.recognize(WORD, RATE)
    assert pickle.loads(pickle.dumps(classifier)).predict(paths[:1]).tolist() == ["on"]
