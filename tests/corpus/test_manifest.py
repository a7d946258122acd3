import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sounds import labels, write_files

from asr.corpus import find_clips, normalize_word
from asr.errors import CorpusError


@pytest.fixture
def read(tmp_path):
    write_files(tmp_path, "a.wav", "in/b.wav")

    def read(content):
        (tmp_path / "list.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return find_clips(tmp_path / "list.csv")

    return read


@pytest.mark.parametrize(
    "content",
    [
        "path,word,speaker\na.wav,007,Zoë\nin/b.wav,NA,",
        "\ufeffFile;Label;Speaker\r\n\r\na.wav;007;Zoë\r\n;;\r\nin\\b.wav;NA\r\n",
        "CLASS\tFile Name\tspeaker_id\n007\ta.wav\tZoë\nNA\tin/b.wav\t".encode("utf-16"),
        "My words,,\n\npath,word,speaker\na.wav,007,Zoë\nin/b.wav,NA,,,".encode("cp1252"),
        'sep=;\n"path"; "word"; "speaker"\n"a.wav"; "007"; Zoe\u0308 \n"in/b.wav" ; "NA" ',
        "path,word,speaker\na.wav,007,Zoë\npath,word,speaker\nin/b.wav,NA\na.wav,007,Zoë",
    ],
    ids=range(6),
)
def test_as_spreadsheets_save_them(read, content):
    corpus = read(content)
    assert labels(corpus) == [("007", "Zoë"), ("NA", None)]
    assert all(clip.path.exists() for clip in corpus.clips) and not corpus.transcribed


def test_transcripts(read):
    corpus = read("path,text\na.wav," + "one  two " * 50)
    assert corpus.transcribed and corpus.clips[0].word == " ".join(["one two"] * 50)


def test_spans_and_reserved_labels(read):
    corpus = read(
        "path;word;start;end\na.wav;go;0,01;0,03\na.wav;_unknown_;0.03;\nin/b.wav;_background_noise_"
    )
    assert corpus.clips[0].read().seconds == 0.02
    assert corpus.clips[0].name.endswith("a.wav [0.01 s to 0.03 s]")
    assert (len(corpus.clips), len(corpus.unknown), len(corpus.noise)) == (1, 1, 1)


def test_doubtful_rows_are_named_and_skipped(read, caplog):
    assert read("path,word\na.wav,go\nc.wav,\nin/b.wav,yes\nin/b.wav,no").words == ("go",)
    assert "line 3" in caplog.text and "both 'yes' and 'no'" in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a.wav,go", "no header"),
        ("path,word\n", "no recordings"),
        ("path,word,Word\na.wav,go,no", "two columns"),
        ("path,word\na.wav,go, now", "line 2: more cells"),
        ('path,word\n\na.wav,"go\nin/b.wav,no', "line 3: a quote"),
        ('path,word\na.wav,"go\nin/b.wav,"no\n', "line 2: a quote"),
        ("path,word\na.wav,g\x1bo", "line 2: .* control character"),
        ("path,word\na.wav," + "o" * 201, "longer than 200"),
        ("path,word\nhttp://localhost/a.wav,go", "address"),
        ("path,word\ngone.wav,go", "none of the listed files"),
        ("path,word,start,end\na.wav,go,nan,1", "no audio from"),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_manifests(read, content, cause):
    with pytest.raises(CorpusError, match=f"list.csv: .*{cause}"):
        read(content)


WORDS = st.text(
    st.characters(categories="LNPS", exclude_characters="_") | st.sampled_from(' ,;"'), min_size=1
).filter(str.strip)


@given(WORDS, st.sampled_from(",;\t"), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_any_word_comes_back(tmp_path, read, word, delimiter, encoding):
    with (tmp_path / "list.csv").open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows([("path", "word"), ("a.wav", word)])
    assert find_clips(tmp_path / "list.csv").words == (normalize_word(word),)


PIECES = st.sampled_from([b"a.wav", b"go", b"1", b"-1", b",", b",", b'"', b"\n", b"\r", b"x" * 300])


@given(
    st.sampled_from([b"", b"path,word\na.wav,", b"path,text,start,end\n"]),
    st.lists(PIECES | st.binary(max_size=3)),
)
def test_any_bytes_give_clips_or_an_error(read, header, pieces):
    try:
        assert all(clip.word for clip in read(header + b"".join(pieces)).clips)
    except CorpusError as error:
        assert error.path.name == "list.csv"
