import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from sounds import labels, write_files

from asr.corpus import find_clips
from asr.errors import AudioError, CorpusError

FILES = {
    "wav.scp": "r1 audio/my take.wav\n",
    "segments": "u1 r1 0.00 0.02\nu2 r1 0.02 -1\n",
    "text": "u1 yes\nu2\tno\n",
    "utt2spk": "u1 ann\nu2 u2\n",
}


@pytest.fixture
def read(tmp_path):
    folder = write_files(tmp_path, "audio/my take.wav") / "data" / "train"
    folder.mkdir(parents=True)

    def read(changes):
        for name, text in (FILES | changes).items():
            if text is not None:
                (folder / name).write_text(text, encoding="utf-8")
        return find_clips(folder)

    return read


def test_segments_and_speakers(read):
    corpus = read({})
    assert labels(corpus) == [("yes", "ann"), ("no", None)]
    assert [clip.read().seconds for clip in corpus.clips] == [0.02, 0.03]
    assert not corpus.transcribed


def test_the_two_sides_of_a_call_are_told_apart_by_their_channel(read, tmp_path):
    soundfile.write(tmp_path / "audio" / "my take.wav", np.full((800, 2), [0.25, -0.5]), 8000)
    left, right = read({"segments": "u1 r1 0 0.1 0\nu2 r1 0 0.1 1\n"}).clips
    assert (set(left.read().samples), set(right.read().samples)) == ({0.25}, {-0.5})
    with pytest.raises(AudioError, match="no channel 2: it has 2 channels"):
        read({"segments": "u1 r1 0 0.1 2\n"}).clips[0].read()


def test_markers_are_no_words(read):
    corpus = read({"text": "u1 [door slams] yes <cough>\nu2 [noise]\n"})
    assert (corpus.words, len(corpus.unknown), corpus.transcribed) == (("yes",), 1, False)


def test_whole_recordings_with_transcripts(read, caplog):
    corpus = read({"segments": None, "utt2spk": None, "text": "r1 go on\nr2 stop"})
    assert corpus.transcribed and labels(corpus) == [("go on", None)]
    assert "without audio: r2" in caplog.text


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("wav.scp", "r1 sox a.wav -t wav - | ", "line 1: commands are never run"),
        ("wav.scp", "r1 all.ark:17", "path of an audio file"),
        ("text", None, "cannot be read"),
        ("text", "u1 yes\nu1 no", "lines 1 and 2 disagree"),
        ("segments", "u1 r9 0 1", "not in wav.scp"),
        ("segments", "u1 r1 2 1", "no audio from 2 to 1"),
        ("segments", "u1 r1 0", "a start and an end"),
        ("segments", "u1 r1 0 1 B", "must be a number"),
    ],
)
def test_bad_directories(read, name, text, cause):
    with pytest.raises(CorpusError, match=f"{name}: .*{cause}"):
        read({name: text})


PIECES = st.sampled_from(["u1 ", "r1 ", "0 ", "1e999 ", "-1", "|", "\n", "x" * 300]) | st.text(max_size=3)


@given(st.sampled_from(list(FILES)), st.booleans(), st.lists(PIECES).map("".join))
def test_any_text_gives_clips_or_an_error(read, name, append, text):
    try:
        assert all(clip.word and clip.start >= 0 for clip in read({name: FILES[name] * append + text}).clips)
    except CorpusError as error:
        assert error.path is not None
