from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asr.corpus import Clip, cross_validation_folds
from asr.errors import CorpusError


def clips_of(words, speakers, takes=1):
    return [Clip(Path(), word, speaker) for word in words for speaker in speakers for _ in range(takes)]


def test_speakers_are_kept_apart():
    clips = clips_of("xy", "abcdef", 2)
    tests, description = cross_validation_folds(clips, 3, 0)
    assert [len({clips[index].speaker for index in test}) for test in tests] == [2, 2, 2]
    assert "by speaker" in description


@pytest.mark.parametrize(
    "clips",
    [clips_of("xy", [None], 6), clips_of("xy", "ab", 3), clips_of("x", "abc", 2) + clips_of("y", "a", 6)],
)
def test_otherwise_takes_are_shared_out(clips):
    tests, description = cross_validation_folds(clips, 3, 0)
    assert [sorted(clips[index].word for index in test) for test in tests] == [list("xxyy")] * 3
    assert "by take" in description


def test_single_takes_cannot_be_tested():
    with pytest.raises(CorpusError, match="two takes"):
        cross_validation_folds(clips_of("xy", "a"), 5, 0)


@given(st.lists(st.tuples(st.sampled_from("wxyz"), st.sampled_from("abcde")), min_size=5), st.integers(2, 9))
def test_every_fold_trains_every_word(pairs, n_folds):
    clips = [Clip(Path(), *pair) for pair in pairs]
    tests, _ = folds = cross_validation_folds(clips, n_folds, 1)
    words = [clip.word for clip in clips]
    assert folds == cross_validation_folds(clips, n_folds, 1)
    assert sorted(i for test in tests for i in test) == [i for i, w in enumerate(words) if words.count(w) > 1]
    for test in tests:
        assert test and {word for index, word in enumerate(words) if index not in test} == set(words)
