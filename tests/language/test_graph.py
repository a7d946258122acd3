import math
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from word_graphs import language_of

from asr.errors import LanguageError
from asr.language import split_words, word_loop, word_sequence
from asr.language.vocabulary import Vocabulary, as_field

WORDS = ["zoom", "zoom in", "in front", "Lights", "café", "007", "1", "-1", "c#", "?", "قف"]


def test_a_word_loop_allows_one_or_more_words():
    graph = word_loop(["a", "b"], [math.log(0.75), math.log(0.25)])
    expected = {"a": 12, "b": 4, "a a": 9, "a b": 3, "b a": 3, "b b": 1}
    assert language_of(graph, 2) == pytest.approx({text: n / 16 for text, n in expected.items()})


def test_a_transcript_allows_only_itself():
    assert language_of(word_sequence("lights 007 lights", WORDS)) == {"Lights 007 Lights": 1}


def test_an_empty_transcript_is_refused():
    with pytest.raises(LanguageError, match="holds no word"):
        word_sequence(" ... ", WORDS)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ZOOM \t in zoom", ["zoom in", "zoom"]),
        ("zoom in front", ["zoom", "in front"]),
        ("zoom_in zoom%20in", ["zoom in", "zoom in"]),
        ("“Lights, — zoom in!”", ["Lights", "zoom in"]),
        ("cafe\u0301 قف؟", ["café", "قف"]),
        ("c# ? -1 1.", ["c#", "?", "-1", "1"]),
        ("", []),
    ],
)
def test_text_is_split_into_words_as_they_were_taught(text, words):
    assert split_words(text, WORDS) == words


@pytest.mark.parametrize("token", ["7", "-007", ".1", "lamp"])
def test_an_untaught_word_is_named(token):
    with pytest.raises(LanguageError, match=f"'{token}' is not a taught word"):
        split_words(f"zoom in {token} lights", WORDS)


def test_overlapping_words_do_not_make_splitting_exponential():
    with pytest.raises(LanguageError, match="'b'"):
        split_words("a " * 5_000 + "b", ["a", "a a", "a a a"])


@given(st.lists(st.sampled_from(["a", "_", "%", "20", "%20", " b", "<s>", ";", "é"]), min_size=1))
def test_a_word_comes_back_from_its_field(parts):
    word = "".join(parts).strip()
    rivals = [word.replace(" ", "_"), word.replace("_", " x"), word.replace(" ", "%20")]
    assert as_field(word).split() == [as_field(word)]
    assert Vocabulary([*rivals, word]).from_field(as_field(word)) == word


def test_importing_the_package_loads_no_parser_or_optimiser():
    check = "import sys, asr.language; print({'lark', 'scipy.optimize'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "set()"
