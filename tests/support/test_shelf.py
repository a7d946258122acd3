import tempfile

import numpy as np

from asr.support.shelf import Shelf, Shelved


def test_what_exceeds_the_room_comes_back_from_disk():
    shelf, arrays = Shelf(100), [np.random.default_rng(n).random((n, 3)) for n in (2, 5, 1)]
    first, *later = map(shelf.put, arrays)
    assert first is arrays[0]
    for stored, array in zip(later, arrays[1:], strict=True):
        assert isinstance(stored, Shelved) and np.array_equal(stored.fetch(), array)


def test_with_no_temporary_folder_all_stays_in_memory(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    array = np.ones(3)
    assert Shelf(0).put(array) is array
