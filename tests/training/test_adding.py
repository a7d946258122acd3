"""Adding words to a trained model, and dropping them."""

import logging
import pickle
import shutil
from dataclasses import replace

import pytest
import soundfile
from small_corpus import WORDS, copied, spoken
from sounds import RATE, spaced
from support import ROOT, json_lines, run_asr

import asr
from asr.acoustic import model_file
from asr.audio import Audio

RELEASED = ROOT / "tests" / "released"
ONE_VOICE = ("m1",)


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """Two words, and a third."""
    root = tmp_path_factory.mktemp("takes")
    return copied(root / "first", ("lights", "stop"), ONE_VOICE), copied(root / "more", ("music",), ONE_VOICE)


@pytest.fixture(scope="module")
def two_words(folders):
    return asr.train(folders[0], pretrained=False, priors={"lights": 3})


@pytest.fixture(scope="module")
def with_decoys(folders, tmp_path_factory):
    """It rejects "music" and "play"."""
    folder = shutil.copytree(folders[0], tmp_path_factory.mktemp("decoys") / "takes")
    copied(folder / "_unknown_", ("music", "play"), ONE_VOICE)
    return asr.train(folder)


def heard(recognizer, words, **options):
    """After a round through the model file, which checks every part."""
    recognizer = pickle.loads(pickle.dumps(recognizer))
    return tuple(recognizer.recognize(spoken(word), RATE, **options).word for word in words)


@pytest.mark.parametrize(
    "options",
    [
        {"pretrained": False, "durations": True, "states": 9, "mixtures": 3},
        {"kind": "discrete", "cepstra": 8, "deltas": 1, "skips": False},
        {"kind": "semi-continuous"},
    ],
    ids=str,
)
def test_a_new_word_is_heard_and_has_the_models_settings(options, folders):
    more = asr.train(folders[0], **options).add(folders[1])
    assert more.words == ("lights", "stop", "music") and heard(more, WORDS, threshold=0) == WORDS
    expected = options | ({"states": dict.fromkeys(WORDS, 9)} if "states" in options else {})
    assert expected.items() <= more.info().items()


def test_old_words_keep_their_likelihoods_and_their_odds(two_words, folders):
    def likelihood_of_stop(recognizer):
        return recognizer.recognize(spoken("stop"), RATE).alternatives[0].log_likelihood

    more = two_words.add(folders[1])
    assert likelihood_of_stop(more) == pytest.approx(likelihood_of_stop(two_words), rel=0.02)
    priors = more.info()["priors"]
    assert priors["lights"] == pytest.approx(3 * priors["stop"]) and sum(priors.values()) == pytest.approx(1)


def test_counted_priors_stay_counted(tmp_path):
    copied(tmp_path / "first", ("lights",), ONE_VOICE)
    first = asr.train(copied(tmp_path / "first", ("stop",), ("m1", "m2")), kind="dhmm", priors="counted")
    more = first.add(copied(tmp_path / "more", ("music",))).info()
    assert more["priors"] == pytest.approx({"lights": 1 / 6, "stop": 2 / 6, "music": 3 / 6})
    assert more["speakers"] == 3 and more["held_out_accuracy"] is None


def test_a_sound_to_reject_can_become_a_word_and_the_others_stay(with_decoys, folders, caplog):
    assert heard(with_decoys, ["music"]) == (None,)
    with caplog.at_level(logging.WARNING, "asr"):
        more = with_decoys.add(folders[1])
    assert "forgot the sounds to reject that sound like music" in caplog.text
    assert heard(more, [*WORDS, "play"], known_voices=True) == (*WORDS, None)
    assert more.info()["unknown_takes"] >= 1
    assert tuple(one.word for one in more.listen(spaced(map(spoken, WORDS)), RATE)) == WORDS


def test_a_word_is_replaced_only_on_request(with_decoys, tmp_path):
    (copied(tmp_path, ("down",), ONE_VOICE) / "down").rename(tmp_path / "LIGHTS")
    (copied(tmp_path, ("up",), ONE_VOICE) / "up").rename(tmp_path / "higher")
    with pytest.raises(asr.UsageError, match=r"already has lights.*--replace"):
        with_decoys.add(tmp_path)
    changed = with_decoys.add(tmp_path, replace=True)
    assert changed.words == ("lights", "stop", "higher")
    assert heard(changed, ["down", "stop", "up", "lights"]) == ("lights", "stop", "higher", None)


@pytest.mark.parametrize(("old_rate", "new_rate"), [(8_000, 44_100), (16_000, 8_000)])
def test_takes_of_another_sample_rate(old_rate, new_rate, tmp_path, caplog):
    for word, rate in {"lights": old_rate, "stop": old_rate, "music": new_rate}.items():
        (folder := tmp_path / str(rate) / word).mkdir(parents=True)
        soundfile.write(folder / "1.wav", Audio(spoken(word, take=1), RATE).resampled(rate).samples, rate)
    with caplog.at_level(logging.WARNING, "asr"):
        more = asr.train(tmp_path / str(old_rate)).add(tmp_path / str(new_rate))
    assert heard(more, WORDS) == WORDS and more.info()["sample_rate"] == old_rate
    assert ("lack the treble" in caplog.text) == (new_rate < old_rate)


@pytest.mark.parametrize("name", ["1-discrete", "1-continuous", "2-two-streams", "3-whisper", "4-tiny"])
def test_a_released_model_gains_and_loses_a_word(name, tmp_path):
    old = asr.load(RELEASED / f"version-{name}.asr")
    more = old.add(copied(tmp_path, ("play",)))
    assert heard(more, [*old.words, "play"]) == (*old.words, "play")
    assert heard(more.without_words(old.words[:1]), more.words[1:]) == more.words[1:]


def test_a_word_added_to_migrated_states_is_not_given_their_allowance(tmp_path):
    asr.load(RELEASED / "version-3-whisper.asr").add(copied(tmp_path, ("play",))).save(tmp_path / "m.asr")
    model = model_file.load(tmp_path / "m.asr")
    states = model.encoder_states
    old, new = (states.directions[states.states_of(word)][0] for word in (0, model.words.index("play")))
    assert (old @ old, new @ new) == pytest.approx((states.fidelity**-2, 1), abs=1e-3)


@pytest.mark.parametrize(("name", "reason"), [("1-hybrid", "network"), ("2-phones", "of sentences")])
def test_kinds_that_cannot_add_say_why_and_can_still_drop(name, reason):
    model = asr.load(RELEASED / f"version-{name}.asr")
    with pytest.raises(asr.UsageError, match=reason):
        model.add("never read")
    kept = model.words[1:]
    assert heard(model.without_words(model.words[:1]), kept[:2], threshold=0) == kept[:2]


def test_a_model_without_its_encoder_cannot_add_and_drops_from_its_states_too(folders):
    model = model_file.load(RELEASED / "version-4-tiny.asr")
    dormant = asr.Recognizer(replace(model, encoder_states=None, dormant_states=model.encoder_states))
    with pytest.raises(asr.ModelError, match="asr encoder whisper-tiny"):
        dormant.add(folders[1])
    assert heard(dormant.without_words(model.words[:1]), model.words[1:]) == model.words[1:]


@pytest.mark.parametrize(
    ("words", "reason"),
    [(["play"], "not taught play"), (["lights", "STOP"], "no word would be left"), ("stop", "a list")],
)
def test_dropping_the_wrong_words_is_refused(two_words, words, reason):
    with pytest.raises(asr.UsageError, match=reason):
        two_words.without_words(words)


def test_the_commands(two_words, folders, tmp_path):
    def words_after(command, *arguments):
        return json_lines(run_asr(command, path, *arguments, "-o", path, "--json"))[0]["words"]

    two_words.save(path := tmp_path / "m.asr")
    assert words_after("add", folders[1]) == ["lights", "stop", "music"]
    assert words_after("vocabulary", "--drop", "lights") == ["stop", "music"]
    assert asr.load(path).with_words(["music"], only=True).words == ("music",)
