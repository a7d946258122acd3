"""Models as each format version wrote them, trained on the demo recordings. Never remake one: add another.

Their words must stay. Their confidences may change.
"""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from sounds import RATE, chirp, spaced
from support import DEMO

import asr
from asr.audio import read

HERE = Path(__file__).parent
ANSWERS = {
    name: own
    for path in sorted(HERE.glob("*answers.json"))
    for name, own in json.loads(path.read_text()).items()
}


def words_accepted(name):
    return {
        clip: answer["word"]
        for clip, answer in ANSWERS[name].items()
        if answer["word"] == Path(clip).parent.name
    }


def test_every_model_has_answers():
    assert sorted(ANSWERS) == sorted(path.name for path in HERE.glob("*.asr"))


@pytest.mark.parametrize("name", ANSWERS)
def test_a_released_model_gives_its_words_and_is_saved_in_the_present_format(name, tmp_path):
    old = asr.load(HERE / name)
    old.save(tmp_path / name)
    assert json.loads(zipfile.ZipFile(tmp_path / name).read("model.json"))["version"] == 3
    new = asr.load(tmp_path / name)
    for clip, expected in ANSWERS[name].items():
        result = new.recognize(DEMO / clip)
        assert result == old.recognize(DEMO / clip)
        if expected["word"] or Path(clip).parent.name not in new.words:
            assert result.word in (expected["word"], words_accepted(name).get(clip))
        if clip in words_accepted(name):
            assert new.transcribe(DEMO / clip).text == result.word == expected["word"]


@pytest.mark.parametrize("name", ANSWERS)
def test_a_released_model_listens_spots_and_follows_a_grammar(name, tmp_path):
    recognizer, said = asr.load(HERE / name), words_accepted(name)
    stream = spaced([chirp(), *(read(DEMO / clip).resampled(RATE).samples for clip in said)])
    (tmp_path / "words.jsgf").write_text(f"public <word> = {' | '.join(recognizer.words)};")
    assert said
    assert [heard.word for heard in recognizer.listen(stream, RATE)] == list(said.values())
    assert [heard.text for heard in recognizer.listen(stream, RATE, grammar=tmp_path / "words.jsgf")] == list(
        said.values()
    )
    spotted = [heard.word for heard in recognizer.spot(stream, RATE)]
    once_spotted = {word for answer in ANSWERS[name].values() for word in answer.get("spotted", ())}
    assert spotted and spotted == [word for word in said.values() if word in {*spotted, *once_spotted}]


def test_an_older_model_refuses_known_voices_and_says_why():
    with pytest.raises(asr.UsageError, match="train it again"):
        asr.load(HERE / "version-2-two-streams.asr").recognize(np.zeros(RATE), RATE, known_voices=True)
