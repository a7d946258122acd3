"""Models as each format version wrote them, trained on the demo recordings. Never remake one: add another.

Their words must stay. Their confidences may change.
"""

import json
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from sounds import RATE, chirp, spaced
from support import DEMO

import asr
from asr.acoustic import model_file
from asr.audio import Audio, read
from asr.audio.pace import at_pace
from asr.decoding.judge.verdict import STRANGER

HERE = Path(__file__).parent
ANSWERS = {
    name: own
    for path in sorted(HERE.glob("*answers.json"))
    for name, own in json.loads(path.read_text()).items()
}
# The release accepted every clip of a word that its model was taught, and no other.
TAUGHT = {name: [clip for clip, answer in own.items() if answer["word"]] for name, own in ANSWERS.items()}
UNTAUGHT = {name: [clip for clip in own if clip not in TAUGHT[name]] for name, own in ANSWERS.items()}


def said_in(clip):
    return Path(clip).parent.name


def stream_of(clips):
    return spaced([chirp(), *(read(DEMO / clip).resampled(RATE).samples for clip in clips)])


@cache
def spotted_by(name):
    return [heard.word for heard in asr.load(HERE / name).spot(stream_of(TAUGHT[name]), RATE)]


def test_every_model_has_answers():
    assert sorted(ANSWERS) == sorted(path.name for path in HERE.glob("*.asr"))
    assert all(TAUGHT.values()) and all(UNTAUGHT.values())


@pytest.mark.parametrize("name", ANSWERS)
def test_a_released_model_gives_its_words_and_is_saved_in_the_present_format(name, tmp_path):
    old = asr.load(HERE / name)
    old.save(tmp_path / name)
    assert json.loads(zipfile.ZipFile(tmp_path / name).read("model.json"))["version"] == model_file.VERSION
    new = asr.load(tmp_path / name)
    for clip in TAUGHT[name]:
        assert new.recognize(DEMO / clip).word == new.transcribe(DEMO / clip).text == said_in(clip)
    for clip in UNTAUGHT[name]:
        assert said_in(clip) not in new.words and new.recognize(DEMO / clip).word is None
    for clip in ANSWERS[name]:
        assert new.recognize(DEMO / clip) == old.recognize(DEMO / clip)


@pytest.mark.parametrize("name", ANSWERS)
def test_a_released_model_listens_and_follows_a_grammar(name, tmp_path):
    recognizer, stream, said = asr.load(HERE / name), stream_of(TAUGHT[name]), [*map(said_in, TAUGHT[name])]
    (grammar := tmp_path / "words.jsgf").write_text(f"public <word> = {' | '.join(recognizer.words)};")
    assert [heard.word for heard in recognizer.listen(stream, RATE)] == said
    assert [heard.text for heard in recognizer.listen(stream, RATE, grammar=grammar)] == said


@pytest.mark.parametrize(
    ("name", "word"), [(name, said_in(clip)) for name in TAUGHT for clip in TAUGHT[name]]
)
def test_a_released_model_spots_each_word_once(name, word):
    assert spotted_by(name).count(word) == 1


@pytest.mark.parametrize("name", ANSWERS)
def test_a_released_model_spots_only_what_was_said_and_in_its_order(name):
    said = map(said_in, TAUGHT[name])
    assert all(word in said for word in spotted_by(name))  # Each search goes on from the last find.


@pytest.mark.parametrize("how", ["listen", "spot"])
@pytest.mark.parametrize("name", ANSWERS)
def test_a_released_model_ignores_an_untaught_word_in_a_stream(name, how):
    found = getattr(asr.load(HERE / name), how)(stream_of([*TAUGHT[name], *UNTAUGHT[name]]), RATE)
    assert [heard.word for heard in found if heard.end > len(stream_of(TAUGHT[name])) / RATE] == []


def test_a_model_without_embeddings_still_knows_its_teachers_voices():
    recognizer, clip = asr.load(HERE / "version-3-whisper.asr"), TAUGHT["version-3-whisper.asr"][0]
    taught = read(DEMO / clip).resampled(RATE)
    higher = at_pace(Audio(taught.samples, RATE * 3 // 2).resampled(RATE), 2 / 3)
    heard = [
        recognizer.recognize(audio.samples, RATE, threshold=0, known_voices=True)
        for audio in (taught, higher)
    ]
    assert [result.reason for result in heard] == [None, STRANGER]


def test_an_older_model_refuses_known_voices_and_says_why():
    with pytest.raises(asr.UsageError, match="train it again"):
        asr.load(HERE / "version-2-two-streams.asr").recognize(np.zeros(RATE), RATE, known_voices=True)
