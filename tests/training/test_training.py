import shutil

import numpy as np
import pytest
import soundfile
from small_corpus import ALL_VOICES, copied, recordings, spoken
from sounds import RATE, chirp, spaced

import asr
from asr.acoustic import activations_of
from asr.audio import read
from asr.training import fit, network, trials
from asr.training.learners import MixtureLearner
from asr.training.settings import Settings
from asr.training.training_set import find_training_set

WORDS, VOICES = ("lights", "music", "on"), ("m1", "m2", "m3")


@pytest.fixture
def folder(tmp_path):
    return copied(tmp_path / "words", WORDS, VOICES)


def answers(recognizer, voices=VOICES):
    return [recognizer.recognize(spoken(word, voice), RATE).best for word in WORDS for voice in voices]


def saved(recognizer, path):
    recognizer.save(path)
    return path.read_bytes()


@pytest.mark.parametrize(
    "settings",
    [
        {"kind": "chmm", "states": 6, "mixtures": 3},
        {"kind": "dhmm", "codebook_size": 16},
        {"kind": "semi-continuous", "training": "viterbi"},
        {"kind": "hybrid", "durations": True},
        {"training": "mmi"},
    ],
    ids=str,
)
def test_every_kind_recognises_rejects_listens_transcribes_and_reloads(folder, tmp_path, settings):
    trained = asr.train(folder, **settings)
    trained.save(tmp_path / "m.asr")
    loaded = asr.load(tmp_path / "m.asr")
    assert answers(loaded) == [word for word in WORDS for _ in VOICES]
    assert loaded.recognize(spoken("on"), RATE) == trained.recognize(spoken("on"), RATE)
    stream = spaced([spoken("music"), chirp(), spoken("lights")])
    assert [heard.word for heard in loaded.listen(stream, RATE)] == ["music", "lights"]
    assert loaded.transcribe(np.concatenate([spoken("lights"), spoken("on")]), RATE).text == "lights on"
    for size in settings.keys() & {"mixtures", "codebook_size", "durations", "training"}:
        assert loaded.info()[size] == settings[size]


@pytest.mark.parametrize("kind", ["continuous", "discrete"])
def test_the_seed_alone_decides_the_model_on_any_number_of_cores(folder, tmp_path, monkeypatch, kind):
    first = saved(asr.train(folder, kind=kind), tmp_path / "m.asr")
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setattr("asr.training.batches.MEMORY_BYTES", 0)  # Nor does it matter where the features wait.
    assert saved(asr.train(folder, kind=kind), tmp_path / "m.asr") == first
    assert saved(asr.train(folder, kind=kind, seed=1), tmp_path / "m.asr") != first


@pytest.mark.parametrize("words", [WORDS, WORDS[:1]])
def test_one_take_per_word_is_enough(tmp_path, words):
    recognizer = asr.train(copied(tmp_path, words, ["m1"]))
    assert [recognizer.recognize(spoken(word), RATE).word for word in words] == list(words)
    assert recognizer.recognize(spaced([chirp()]), RATE).word is None


def test_a_phrase_with_a_pause_in_it_is_learned_whole(tmp_path):
    def phrase(second, voice):
        return np.concatenate([spoken("lights", voice), np.zeros(RATE // 10), spoken(second, voice)])

    for second in ("up", "music"):
        (tmp_path / second).mkdir()
        for voice in VOICES:
            soundfile.write(tmp_path / second / f"{voice}.wav", phrase(second, voice), RATE)
    recognizer = asr.train(tmp_path)
    for second in ("up", "music"):
        result = recognizer.recognize(phrase(second, "m4"), RATE)
        assert (result.word, result.end - result.start > 0.8) == (second, True)


def test_the_best_word_is_the_argmax_with_its_prior(folder):
    shutil.copy(recordings(["on"], ["m4"])[0], folder / "on")
    assert asr.train(folder, priors="counted").info()["priors"] == pytest.approx(
        {"lights": 0.3, "music": 0.3, "on": 0.4}
    )
    assert asr.train(folder, priors={"ON": 0.8}).info()["priors"]["music"] == pytest.approx(0.1)

    shutil.copytree(folder / "on", folder / "twin")
    for favourite, other in (("on", "twin"), ("twin", "on")):
        result = asr.train(folder, priors={favourite: 1e100, other: 1}).recognize(spoken("on"), RATE)
        assert result.best == result.alternatives[0].word == favourite


def test_a_word_recorded_at_a_low_rate_makes_a_narrowband_model(folder):
    for path in (folder / "on").iterdir():
        soundfile.write(path, read(path).resampled(8000).samples, 8000)
    recognizer = asr.train(folder)
    assert recognizer.info()["sample_rate"] == 8000
    assert answers(recognizer, ["m1"]) == list(WORDS)


def test_bad_takes_are_named_and_skipped_until_a_word_has_none(folder, caplog):
    (folder / "on" / "broken.wav").write_text("<html>")
    soundfile.write(folder / "on" / "silent.wav", np.zeros(RATE), RATE)
    soundfile.write(folder / "on" / "short.wav", chirp(0.02), RATE)
    assert asr.train(folder).info()["takes"]["on"] == 3
    for fragment in ("broken.wav", "silent.wav: the take is silent", "short.wav: the take is too short"):
        assert fragment in caplog.text
    for path in (folder / "on").glob("*.flac"):
        path.unlink()
    with pytest.raises(asr.CorpusError, match="no usable take is left of 1 word: on"):
        asr.train(folder)


def test_mislabelled_and_cut_takes_and_twin_words_are_pointed_out(tmp_path, caplog):
    folder = copied(tmp_path, WORDS, ALL_VOICES[5:])
    soundfile.write(folder / "lights" / "slip.wav", spoken("music"), RATE)
    whole = spoken("lights", "m2")
    soundfile.write(folder / "lights" / "half.wav", whole[: np.abs(whole).argmax() + 800], RATE)
    (folder / "awn").mkdir()
    for path in recordings(["on"], ALL_VOICES[5:], take=2):
        shutil.copy(path, folder / "awn" / path.name.replace("on", "awn"))
    asr.train(folder)
    warnings = "\n".join(record.message for record in caplog.records if record.levelname == "WARNING")
    assert "slip.wav: labelled 'lights' but sounds like 'music'" in warnings
    assert "half.wav: looks cut off" in warnings
    assert "'awn' and 'on' are often confused" in warnings
    assert "lights_m" not in warnings


def test_unknown_clips_lower_the_confidence_in_their_like(tmp_path):
    folder = copied(tmp_path, ("lights", "music", "stop"), ALL_VOICES[5:])
    before = asr.train(folder)
    (folder / "_unknown_").mkdir()
    for path in recordings(["up", "off"], ALL_VOICES[5:]):
        shutil.copy(path, folder / "_unknown_")
    after = asr.train(folder)
    strangers = [spoken(word, voice) for word in ("up", "off") for voice in VOICES]
    old, new = (sum(r.recognize(clip, RATE).confidence for clip in strangers) for r in (before, after))
    assert after.words == before.words
    assert new < 0.8 * old


def test_the_users_noise_is_trained_on(folder, tmp_path):
    time = np.arange(3 * RATE) / RATE
    siren = (0.006 * np.sin(2 * np.pi * 900 * time + 80 * np.sin(2 * np.pi * 3 * time))).astype(np.float32)
    soundfile.write(tmp_path / "siren.wav", siren, RATE)
    clip = spaced([spoken("music")], gap=0.3)
    clip += siren[: len(clip)]
    plain, prepared = (
        asr.train(folder, noise=noise, pretrained=False).recognize(clip, RATE)
        for noise in ((), tmp_path / "siren.wav")
    )
    assert prepared.best == "music"
    assert prepared.alternatives[0].log_likelihood > plain.alternatives[0].log_likelihood + 100
    with pytest.raises(asr.CorpusError, match="no noise recording"):
        asr.train(folder, noise=tmp_path / "absent")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"kind": "neural"}, "no kind of model"),
        ({"kind": "dhmm", "mixtures": 2}, "no mixtures"),
        ({"codebook_size": 64}, "no codebook"),
        ({"kind": "hybrid", "training": "mmi"}, "mmi"),
        ({"states": 0}, "states must be"),
        ({"priors": {"on": -1}}, "positive"),
        ({"priors": {"sideways": 1}}, "sideways"),
    ],
)
def test_senseless_settings_are_refused(folder, settings, cause):
    with pytest.raises(asr.UsageError, match=cause):
        asr.train(folder, **settings)


@pytest.mark.parametrize(
    ("kind", "words"),
    [("continuous", WORDS), ("continuous", WORDS[:2]), ("dhmm", WORDS), ("hybrid", WORDS[:2])],
)
def test_adapting_fits_a_new_voice_better_and_keeps_every_word(folder, tmp_path, kind, words):
    base = asr.train(folder, kind=kind)
    adapted = base.adapt(copied(tmp_path / "her", words, ["f4"]))
    old, new = (
        r.recognize(spoken("lights", "f4"), RATE).alternatives[0].log_likelihood for r in (base, adapted)
    )
    assert new > old
    assert answers(adapted, ["f4"]) == list(WORDS)
    with pytest.raises(asr.CorpusError, match="not taught stop"):
        base.adapt(copied(tmp_path / "more", ["on", "stop"], ["f4"]))


def test_no_copy_of_a_held_out_take_is_trained_on_before_its_trial(folder, monkeypatch):
    training_set, heard, tried = find_training_set(folder), [], []
    by_word, begin, try_takes = (
        list(training_set.by_word().values()),
        MixtureLearner.begin,
        trials.try_takes,
    )

    def noting_begin(learner, batches):
        heard.append({by_word[batch.word][index] for batch in batches for index in batch.takes})
        return begin(learner, batches)

    def noting_trials(model, takes, held_out):
        tried.append(set(takes))
        return try_takes(model, takes, held_out)

    monkeypatch.setattr(MixtureLearner, "begin", noting_begin)
    monkeypatch.setattr(trials, "try_takes", noting_trials)
    fit(training_set, Settings())
    assert len(tried) == 3
    assert heard == [set(training_set.takes) - takes for takes in tried]


def test_the_networks_gradients_match_finite_differences():
    rng = np.random.default_rng(0)
    layers = [rng.normal(size=shape) for shape in ((4, 5), (6, 5), (6, 3))]
    inputs, labels = rng.normal(size=(7, 3)), rng.integers(3, size=7)
    smoothing = network.LABEL_SMOOTHING
    targets = (1 - smoothing) * np.eye(3)[labels] + smoothing / 3

    def loss():
        logits = activations_of(layers, inputs)[-1]
        return -(targets * (logits - np.logaddexp.reduce(logits, axis=1, keepdims=True))).sum()

    for layer, gradient in zip(layers, network.gradients(layers, inputs, labels), strict=True):
        for index in np.ndindex(layer.shape):
            before = loss()
            layer[index] += 1e-7
            assert (loss() - before) / 1e-7 == pytest.approx(gradient[index], abs=1e-3)
            layer[index] -= 1e-7
