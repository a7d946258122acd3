from asr.support.watching import Changes


def test_a_change_is_reported_once_when_the_writing_has_stopped(tmp_path):
    model, other = tmp_path / "model", tmp_path / "other"
    model.write_text("old")
    changes = Changes([model, other])
    assert changes.settled() == set()
    for written in ("n", "ne", "newer"):
        model.write_text(written)
        assert changes.settled() == set()
    assert [changes.settled(), changes.settled()] == [{model}, set()]
    model.rename(other)
    assert [changes.settled(), changes.settled()] == [set(), {model, other}]
