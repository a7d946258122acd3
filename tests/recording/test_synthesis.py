import json
import os
import shutil
import zipfile

import pytest
from small_corpus import copied, recordings
from support import json_lines, require, run_asr

import asr
from asr.corpus import find_clips
from asr.errors import CorpusError, UsageError
from asr.recording import TakeStore, synthesis
from asr.training import find_training_set


@pytest.fixture(autouse=True)
def espeak():
    require(shutil.which("espeak-ng"), "espeak-ng")


def made(folder, *words, language="en"):
    return list(synthesis.synthesize(TakeStore(folder), words, language))


def test_the_command_writes_marked_takes_once(tmp_path):
    lines = json_lines(run_asr("synthesize", tmp_path, "--language", "ru_RU", "--json", "--", "Свет", "-w x"))
    clips = find_clips(tmp_path).clips
    assert sorted((line["path"], line["word"], line["speaker"]) for line in lines) == sorted(
        (str(clip.path), clip.word, clip.speaker) for clip in clips
    )
    assert {clip.word for clip in clips} == {"Свет", "-w x"} and len({clip.speaker for clip in clips}) >= 10
    assert all(clip.speaker.startswith("synthetic-ru-") for clip in clips)
    assert lines[0]["pronunciation"].startswith("sv")
    assert made(tmp_path, "свет", language="ru") == []


@pytest.mark.parametrize(
    ("word", "language", "error", "complaint"),
    [
        ("go", "German", UsageError, r"no language with the code 'German'; it has de \(German\)"),
        ("go", "../en", UsageError, "no language with the code"),
        ("_unknown_", "en", UsageError, "sounds that are no word"),
        ("…", "en", CorpusError, "says nothing for '…'"),
        ("中文语音识别" * 3, "en", CorpusError, "give its own language"),
    ],
)
def test_what_cannot_be_said_is_refused_and_leaves_nothing(tmp_path, word, language, error, complaint):
    with pytest.raises(error, match=complaint):
        made(tmp_path, word, language=language)
    assert not list(tmp_path.iterdir())


def test_without_espeak_it_says_how_to_get_it(tmp_path):
    done = run_asr("synthesize", tmp_path / "words", "go", env=os.environ | {"PATH": str(tmp_path)})
    assert done.returncode == 1 and "apt install espeak-ng" in done.stderr


def test_they_give_way_to_a_persons_takes_and_stay_on_the_disk(tmp_path):
    n_voices = len(made(tmp_path, "lights", "music", "stop")) // 3
    copied(tmp_path, ["music"], ["m1"])
    copied(tmp_path, ["stop"], ["m1", "m2", "m3"])
    by_word = find_training_set(tmp_path).by_word()
    assert [len(by_word[word]) for word in ("lights", "music")] == [n_voices, 1 + n_voices * 2 // 3]
    assert [take.name.rpartition(os.sep)[2] for take in by_word["stop"]] == [
        path.name for path in recordings(["stop"], ["m1", "m2", "m3"])
    ]
    assert len(TakeStore(tmp_path).takes("stop")) == 3 + n_voices


def test_a_model_knows_which_words_were_typed_until_a_person_says_them(tmp_path):
    def shares(recognizer):
        recognizer.save(path := tmp_path / "model.asr")
        header = json.loads(zipfile.ZipFile(path).read("model.json"))
        return dict(zip(header["words"], header["summary"]["synthetic"], strict=True))

    made(tmp_path / "typed", "on")
    mixed = asr.train(copied(tmp_path / "mine", ["music", "stop"])).add(tmp_path / "typed")
    assert shares(mixed) == {"music": 0, "stop": 0, "on": 1}
    assert shares(mixed.without_words(["music"])) == {"stop": 0, "on": 1}
    assert shares(asr.train(copied(tmp_path / "typed", ["stop"]))) == {"on": 1, "stop": 0}
    assert shares(mixed.adapt(copied(tmp_path / "said", ["on"]))) == {"music": 0, "stop": 0, "on": 0}
