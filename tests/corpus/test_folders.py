import pytest
from sounds import labels, write_files

from asr import limits
from asr.corpus import find_clips
from asr.errors import CorpusError


@pytest.mark.parametrize(
    "expected",
    [
        {"no/a.wav": ("no", None), "yes/New Recording 2.m4a": ("yes", None)},
        {"007/1.wav": ("007", None), "电灯 开/1.wav": ("电灯 开", None)},
        {"0_ann_1.wav": ("0", "ann"), "1_bob_12.wav": ("1", "bob")},
        {"no (2).wav": ("no", None), "stop.wav": ("stop", None), "yes01.wav": ("yes", None)},
        {"3_01.wav": ("3", None), "7_01.wav": ("7", None)},
        {"clone/recordings/0_ann_1.wav": ("0", "ann"), "clone/recordings/1_ann_1.wav": ("1", "ann")},
        {"01/0_01_0.wav": ("0", "01"), "02/1_02_0.wav": ("1", "02")},
        {"zip/no/1.wav": ("no", None), "zip/yes/1.wav": ("yes", None)},
        {"go on/go_on_ann_1.wav": ("go on", "ann"), "no/no_bob_1.wav": ("no", "bob")},
        {"no/0a7c2a8d_nohash_0.wav": ("no", "0a7c2a8d")},
        {f"{word}/{name}_1.wav": (word, name) for word in ("no", "yes") for name in ("ann", "bob")},
        {
            "no_ann_1.wav": ("no", "ann"),
            "yes/take001@bob.wav": ("yes", "bob"),
            "yes_ann_1.wav": ("yes", "ann"),
        },
    ],
    ids=lambda expected: next(iter(expected)),
)
def test_layouts(tmp_path, expected):
    assert labels(find_clips(write_files(tmp_path, *expected))) == list(expected.values())


@pytest.mark.parametrize(
    "names",
    [
        ["ann/yes/1.wav", "bob/yes/1.wav"],
        ["yes/1.wav", "yes/old/1.wav"],
        ["001.wav", "002.wav"],
        ["New Recording 1.m4a", "New Recording 2.m4a"],
        ["lights_on_1.wav", "stop_1.wav"],
        ["lights_on_ann_1.wav"],
        ["train/yes1.wav", "test/no1.wav"],
        ["yes/ann1.wav", "yes/bob1.wav"],
    ],
)
def test_an_ambiguous_layout_suggests_a_pattern(tmp_path, names):
    with pytest.raises(CorpusError, match="--pattern"):
        find_clips(write_files(tmp_path, *names))


def test_word_folders_may_be_given_one_by_one(tmp_path):
    write_files(tmp_path, "yes/1.wav", "no/1.wav", "_unknown_/1.wav")
    corpus = find_clips(sorted(tmp_path.iterdir()))
    assert (corpus.words, len(corpus.unknown)) == (("no", "yes"), 1)


def test_clutter_is_skipped_but_no_recording_is(tmp_path, caplog):
    caplog.set_level("INFO")
    write_files(
        tmp_path, "yes/._1.wav", "__MACOSX/yes/1.wav", ".git/x", "yes/123", "yes/odd.txt", "whole.wav"
    )
    for name in (".DS_Store", "notes.txt", "broken.wav", "mystery.pcm"):
        (tmp_path / "yes" / name).write_text("hello")
    (tmp_path / "yes" / "loop").symlink_to(tmp_path)
    assert [clip.path.name for clip in find_clips(tmp_path).clips] == ["123", "broken.wav", "odd.txt"]
    assert "mystery.pcm" in caplog.text and "whole.wav" in caplog.text


def test_spellings_of_one_word_are_merged(tmp_path, caplog):
    caplog.set_level("INFO")
    write_files(tmp_path, "Yes1.wav", "yes2.wav", "yes3.wav", "caf\u00e91.wav", "cafe\u03012.wav")
    assert find_clips(tmp_path).words == ("café", "yes")
    assert "'Yes' as 'yes'" in caplog.text


def test_a_file_counts_once_however_it_is_reached(tmp_path):
    write_files(tmp_path / "words", "yes/1.wav", "no/1.wav")
    (tmp_path / "list.csv").write_text("path,word\nwords/no/../yes/1.wav,YES")
    assert labels(find_clips([tmp_path / "words", tmp_path / "list.csv"])) == [("no", None), ("yes", None)]


@pytest.mark.parametrize(("part", "speakers"), [("train", "a"), ("test", "b"), ("all", "abc")])
def test_speech_commands(tmp_path, part, speakers):
    write_files(tmp_path, *(f"go/{name * 8}_nohash_0.wav" for name in "abc"), "_background_noise_/tap.wav")
    (tmp_path / "testing_list.txt").write_text("go/bbbbbbbb_nohash_0.wav\n")
    (tmp_path / "validation_list.txt").write_text("go/cccccccc_nohash_0.wav\n")
    corpus = find_clips(tmp_path, part=part)
    assert labels(corpus) == [("go", name * 8) for name in speakers]
    assert corpus.noise == (tmp_path / "_background_noise_/tap.wav",)


def test_description(tmp_path):
    write_files(tmp_path, "no_ann_1.wav", "yes_ann_1.wav", "yes_bob_1.wav", "_unknown_/coughs/1.wav")
    assert find_clips(tmp_path).describe().splitlines() == [
        "Found 3 takes (names like WORD_SPEAKER_N).",
        "  2 words, 1 to 2 takes each: no, yes",
        "  2 speakers: ann, bob",
        "  1 clip to reject",
    ]


@pytest.mark.parametrize("limit", ["WORDS", "CLIPS"])
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(CorpusError, match="limit of 1"):
        find_clips(write_files(tmp_path, "yes/1.wav", "no/1.wav"))


def test_unusable_sources(tmp_path):
    write_files(tmp_path, "a.wav")
    (tmp_path / "empty").mkdir()
    for name, cause in [("gone", "no such"), ("empty", "no recordings"), ("a.wav", "give its folder")]:
        with pytest.raises(CorpusError, match=cause):
            find_clips(tmp_path / name)
