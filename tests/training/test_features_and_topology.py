"""The cepstra, deltas and skips that a user may choose."""

import numpy as np
import pytest
from small_corpus import WORDS, copied, recordings, spoken
from sounds import RATE, spaced

import asr
from asr.audio import Audio
from asr.features import FeatureSet, frames_of, mel_power

CHOICES = {"cepstra": 8, "deltas": 1, "skips": False}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return copied(tmp_path_factory.mktemp("takes"), voices=("m1",))


def test_fewer_cepstra_and_deltas_are_a_part_of_the_usual_features():
    power = mel_power(Audio(spoken("lights"), RATE))
    usual = frames_of(power).features.reshape(-1, 3, 13)
    fewer = frames_of(power, FeatureSet(8, 1)).features.reshape(-1, 2, 8)
    assert fewer == pytest.approx(usual[:, :2, :8], abs=1e-4)


@pytest.mark.parametrize(
    "options", [{"training": "mmi"}, {"kind": "discrete"}, {"kind": "semi-continuous"}], ids=str
)
def test_a_model_keeps_its_choices_in_every_use(options, folder, tmp_path):
    asr.train(folder, pretrained=False, **options, **CHOICES).save(tmp_path / "m.asr")
    recognizer = asr.load(tmp_path / "m.asr").adapt(folder)
    assert CHOICES.items() <= recognizer.info().items()
    said = [spoken(word) for word in WORDS]
    assert tuple(recognizer.recognize(samples, RATE).best for samples in said) == WORDS
    assert tuple(heard.word for heard in recognizer.listen(spaced(said), RATE, threshold=0.1)) == WORDS
    assert recognizer.transcribe(np.concatenate(said), RATE).text == " ".join(WORDS)


def test_only_skips_let_a_word_fit_fewer_frames_than_it_has_states(folder):
    twenty_frames = spoken("music")[RATE // 5 :][: RATE // 5]
    with_skips, without = (asr.train(folder, pretrained=False, states=30, skips=s) for s in (True, False))
    assert with_skips.recognize(twenty_frames, RATE).best in WORDS
    assert without.recognize(twenty_frames, RATE).best is None


def test_the_classifier_takes_them():
    taught, tested = (recordings(voices=("m1",), take=take) for take in (1, 2))
    classifier = asr.WordClassifier("dhmm", **CHOICES).fit(taught, WORDS)
    assert tuple(classifier.predict(tested)) == WORDS
    with pytest.raises(asr.UsageError, match="cepstra"):
        classifier.set_params(cepstra=21).fit(taught, WORDS)


@pytest.mark.parametrize(
    "options",
    [{"cepstra": 0}, {"cepstra": None}, {"deltas": 3}, {"skips": "no"}, {"deltas": 0, "sentences": True}],
    ids=str,
)
def test_impossible_choices_are_refused(options, folder):
    with pytest.raises(asr.UsageError, match=next(iter(options))):
        asr.train(folder, **options)
