import pytest
from hypothesis import given
from hypothesis import strategies as st
from sounds import labels, write_files

from asr.corpus import find_clips
from asr.corpus.patterns import Pattern
from asr.errors import CorpusError, UsageError


@pytest.mark.parametrize(
    ("pattern", "path", "expected"),
    [
        ("{speaker}/{word}/*", "ann/go on/1.wav", ("go on", "ann")),
        ("{speaker}\\{word}\\*.wav", "ann/go/1.WAV", ("go", "ann")),
        ("{word}_{speaker}_{take}", "go_on_ann_12.m4a", ("go_on", "ann")),
        ("{word}_*", "go_ann_12.wav", ("go", None)),
        ("{word}{take}", "go012.wav", ("go", None)),
        ("{word}", "3.5.wav", ("3.5", None)),
        ("**/{word}/*", "a/b/go/1.wav", ("go", None)),
        ("**/{word}/*", "go/1.wav", ("go", None)),
        ("{word}/**", "go/a/b.wav", ("go", None)),
        ("[a]({word})", "[a](go).wav", ("go", None)),
        ("{word}/*", "a/b/c.wav", None),
        ("*_" * 15 + "{word}!", "_" * 200, None),
    ],
    ids=lambda value: str(value)[:30],
)
def test_matching(pattern, path, expected):
    assert Pattern(pattern).match(path) == expected


@pytest.mark.parametrize(
    "pattern", ["", "*", "{word", "{label}", "{word}/{word}", "{word}{speaker}", "{word}*"]
)
def test_bad_patterns(pattern):
    with pytest.raises(UsageError, match="an example is"):
        Pattern(pattern)


def test_what_does_not_fit_is_named(tmp_path, caplog):
    write_files(tmp_path, "ann/go/1.wav", "stray.wav")
    assert labels(find_clips(tmp_path, pattern="{speaker}/{word}/*")) == [("go", "ann")]
    assert "stray.wav" in caplog.text
    with pytest.raises(CorpusError, match="fits none"):
        find_clips(tmp_path, pattern="x/{word}")


PIECES = st.sampled_from(
    ["{word}", "{speaker}", "{take}", "*", "**", "/", "_", "{", "}", "(", "\\", ".", "a"]
)


@given(st.lists(PIECES), st.lists(PIECES), st.text("a1_/.(\n", max_size=30))
def test_any_pattern_is_refused_or_finds_part_of_a_name(before, after, path):
    try:
        match = Pattern("".join([*before, "{word}", *after])).match(path)
    except UsageError as error:
        assert "pattern" in str(error)
    else:
        assert match is None or (match[0] and any(match[0] in name for name in path.split("/")))
