from pathlib import Path

import pytest

from asr.errors import LanguageError
from asr.language import split_words
from asr.language.lexicon import Lexicon, read_lexicon, read_word_list
from asr.language.transcripts import spoken_words


@pytest.fixture
def lexicon_of(tmp_path):
    def read(text):
        (tmp_path / "words.dic").write_text(text, encoding="utf-8")
        return read_lexicon(tmp_path / "words.dic")

    return read


def spelled(lexicon):
    return {word: [" ".join(way) for way in ways] for word, ways in lexicon}


def test_cmudict_with_variants_stress_and_comments(lexicon_of):
    text = ";;; a comment\nREAD  R EH1 D\nREAD(1)  R IY1 D # verb\nREAD(2) R IY0 D\n\n#HASH  HH AE1 SH\n"
    lexicon = lexicon_of(text)
    assert spelled(lexicon) == {"read": ["R EH D", "R IY D"], "#hash": ["HH AE SH"]}
    assert lexicon.find("Read").word == "read"


def test_kaldi_with_probabilities_tabs_and_any_script(lexicon_of):
    text = "Straße 1.0 ˈʃ t r a s ə\nStraße 0.25 0.5 1.0 1.0 s t r a s ə\nzoom in\tz u m I n\nقف 1 q i f\n"
    lexicon = lexicon_of(text)
    assert spelled(lexicon) == {
        "Straße": ["ʃ t r a s ə", "s t r a s ə"],
        "zoom in": ["z u m I n"],
        "قف": ["q i f"],
    }
    assert lexicon.find("STRASSE") and lexicon.find("Zoom  In")
    assert spelled(Lexicon(lexicon.text)) == spelled(lexicon)


def test_tones_are_not_stress(lexicon_of):
    assert spelled(lexicon_of("妈 m a1\n马 m a3\n")) == {"妈": ["m a1"], "马": ["m a3"]}


def test_every_missing_word_is_named_at_once(lexicon_of):
    with pytest.raises(LanguageError, match=r"words.dic: the lexicon lacks 2 words: maybe, no$"):
        lexicon_of("yes Y EH S").entries_of(["no", "YES", "maybe"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "no pronunciation"), ("a AH\nb\n", "line 2: expected a word"), ("a 0.5", "line 1")],
)
def test_a_bad_file_is_refused_with_its_line(lexicon_of, text, cause):
    with pytest.raises(LanguageError, match=cause):
        lexicon_of(text)


def test_the_whole_of_cmudict():
    folder = Path(pytest.importorskip("pocketsphinx").get_model_path())
    lexicon = read_lexicon(folder / "en-us" / "cmudict-en-us.dict")
    assert len(lexicon) > 120_000
    assert len(lexicon.find("tomato").pronunciations) == 2


def test_a_word_list(tmp_path):
    (tmp_path / "list.txt").write_text(" stop\r\n\r\nzoom in\n")
    assert read_word_list(tmp_path / "list.txt") == ["stop", "zoom in"]


def test_punctuation_is_not_spoken_unless_the_lexicon_has_it(lexicon_of):
    text = "<s> «Oh, it's -5» — a. # </s>"
    assert spoken_words(text) == ["Oh", "it's", "5", "a", "#"]
    assert spoken_words("a. -5 b.", lexicon_of("a. EY")) == ["a.", "-5", "b"]


@pytest.mark.parametrize("between", [" 1.0\t", "\t1.0\t", " 1\t", " 0.5 0.2 1.3 1e-05\t", "\t1.0E+00 "])
def test_probabilities_may_stand_on_either_side_of_a_tab(lexicon_of, between):
    lexicon = lexicon_of(f"one{between}W AH N\nzoom in 0.9\tZ UW M\n")
    assert spelled(lexicon) == {"one": ["W AH N"], "zoom in": ["Z UW M"]}


def test_a_number_in_a_word_is_no_probability(lexicon_of):
    assert set(spelled(lexicon_of("channel 1\tCH W\nweb 2.0\tW T\nup\tAH P"))) == {
        "channel 1",
        "web 2.0",
        "up",
    }


@pytest.mark.parametrize(("listed", "typed"), ["'’", "’'", "'ʼ"])
def test_any_apostrophe_finds_the_word(lexicon_of, listed, typed):
    words = [f"it{listed}s", f"{listed}em"]
    lexicon, text = lexicon_of(f"{words[0]} IH T S\n{words[1]} AH M\nem EH M"), f"It{typed}s {typed}em"
    assert [lexicon.find(word).word for word in spoken_words(f"{text}!", lexicon)] == words
    assert split_words(text, words) == words


@pytest.mark.parametrize(
    "marker", ["[noise]", "<COUGH>", "[door slams].", "{laugh}", "++UM++", "!SIL", "<unk>"]
)
def test_a_marker_is_no_word(lexicon_of, marker):
    text = f"{marker} go {marker}{marker} on{marker}"
    assert spoken_words(text) == split_words(text, ["go", "on"]) == ["go", "on"]
    assert list(spelled(lexicon_of(f"{marker}\tSPN\ngo G OW"))) == ["go"]


def test_a_sound_that_was_taught_under_a_markers_name_is_still_found():
    assert split_words("[click] [noise] go", ["go", "[click]"]) == ["[click]", "go"]


def test_the_stop_that_ends_a_sentence_makes_no_abbreviation(lexicon_of):
    lexicon = lexicon_of("in IH N\nin. IH N CH\nmr. M IH S T ER\nc S IY\nc# S IY SH AA R P")
    assert spoken_words("Mr., c#, in.", lexicon) == ["Mr.", "c#", "in"]
    assert split_words("mr. in.", ["in", "in.", "mr."]) == ["mr.", "in"]
