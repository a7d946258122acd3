"""Models as each format version wrote them, trained on the demo recordings. Never remake one: add another."""

import json
from pathlib import Path

import pytest
from support import DEMO

import asr

HERE = Path(__file__).parent
ANSWERS = json.loads((HERE / "answers.json").read_text())


@pytest.mark.parametrize("name", ANSWERS)
def test_a_released_model_gives_the_answers_that_it_gave(name, tmp_path):
    asr.load(HERE / name).save(tmp_path / name)
    for recognizer in (asr.load(HERE / name), asr.load(tmp_path / name)):
        for clip, expected in ANSWERS[name].items():
            result = recognizer.recognize(DEMO / clip)
            assert (result.word, result.best) == (expected["word"], expected["best"])
            assert result.confidence == pytest.approx(expected["confidence"], abs=0.02)
            assert result.alternatives[0].log_likelihood == pytest.approx(expected["log_likelihood"], abs=2)
