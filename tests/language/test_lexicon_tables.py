"""Lexicons as spreadsheets save them and people type them."""

import pytest

from asr.errors import LanguageError
from asr.language.lexicon import read_lexicon


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "words.csv").write_text(text, encoding="utf-8")
        return {word: [" ".join(way) for way in ways] for word, ways in read_lexicon(tmp_path / "words.csv")}

    return read


@pytest.mark.parametrize("delimiter", ",;|")
@pytest.mark.parametrize(
    "text",
    [
        "free,f r iy\nzoom in,z uw m\n",
        "free, f r iy\nzoom in , z uw m\n",
        "free,f,r,iy,\nzoom in,z,uw,m,\n",
        '"free","f r iy"\n,\n"zoom in","z uw m"\n',
        ",free,0.5,f r iy,,\n,zoom in,1,z uw m,,\n",
        "sep=,\nWord,Pronunciation\nfree,f r iy\nzoom in,z uw m\n",
        "My words,,\n\nnote,phones,word\nas in beer,f r iy,free\n,z uw m,zoom in\n",
    ],
)
def test_a_table_gives_its_words(read, text, delimiter):
    assert read(text.replace(",", delimiter)) == {"free": ["f r iy"], "zoom in": ["z uw m"]}


@pytest.mark.parametrize(
    "text",
    [
        "free;0,5;f r iy",
        "free: f r iy",
        "free = f r iy",
        '"free"\t"f r iy"',
        "word phones\nfree f r iy",
        "word\tphones\tnote\nfree\tf r iy\tas in beer",
    ],
)
def test_other_ways_to_set_a_word_apart(read, text):
    assert read(text) == {"free": ["f r iy"]}


def test_punctuation_in_a_plain_lexicons_words_stays(read):
    assert read(",comma k aa\n;semi s eh\n1,000 th aw\n") == {
        ",comma": ["k aa"],
        ";semi": ["s eh"],
        "1,000": ["th aw"],
    }
    assert read('tag t a: k |\nja\t"j a: |\n') == {"tag": ["t a: k |"], "ja": ['"j a: |']}


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("zoom in,z uw m\n", 1),
        ("free f,r,iy\n", 1),
        ("two,t uw\nfree,f r iy,as in beer\n", 2),
        ("two,t uw\none,w ah n\nfree f r iy\n", 3),
    ],
)
def test_a_line_with_two_readings_is_refused(read, text, line):
    with pytest.raises(LanguageError, match=rf"words.csv: line {line}: .*comma"):
        read(text)


def test_one_line_of_a_table_among_plain_ones_is_named(read, caplog):
    read("two t uw\none w ah n\nfree,f r iy\n")
    assert "free,f" in caplog.text
