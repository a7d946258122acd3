import numpy as np
import pytest
import soundfile
from small_corpus import VOICES, copied, spoken
from sounds import RATE, chirp, cut, phrase, room, spaced, vowel
from support import json_lines, known_fault, run_asr, shared

import asr
from asr.acoustic import EncoderStates
from asr.acoustic.encoder_states import FILLER
from asr.audio import Audio
from asr.decoding.judge import evidence, verdict
from asr.features.encoders import DEFAULT, ENCODERS, Encoding


@pytest.fixture(scope="module")
def of_phrases(tmp_path_factory):
    folder = tmp_path_factory.mktemp("phrases")
    for text in ("lights down stop", "play music on"):
        (folder / text).mkdir()
        for voice in VOICES:
            soundfile.write(folder / text / f"{voice}.wav", phrase(text, voice), RATE)
    return asr.train(folder)


def test_every_part_of_a_phrase_must_match(of_phrases):
    assert of_phrases.recognize(phrase("lights down stop", "m3"), RATE).word == "lights down stop"
    others = ("music down stop", "lights down music", "down stop")
    results = [of_phrases.recognize(phrase(text, "m1"), RATE) for text in others]
    assert [result.word for result in results] == [None] * 3
    assert verdict.PARTLY in {result.reason for result in results}


def test_a_phrase_without_its_short_last_word_is_rejected(of_phrases):
    assert of_phrases.recognize(phrase("lights down", "m1"), RATE).word is None


@known_fault("the vowel of 'stop' stands in for that of 'on'")
def test_a_phrase_whose_short_last_word_is_changed_is_rejected(of_phrases):
    said = np.r_[phrase("play music"), np.zeros(round(0.3 * RATE)), 0.2 * cut("stop")]
    assert of_phrases.recognize(spaced([said]), RATE).word is None


@pytest.mark.parametrize(("pause", "gain"), [(0.9, 1), (0.3, 0.2)], ids=["long pause", "soft word"])
def test_a_clip_is_heard_to_the_last_word_of_its_phrase(of_phrases, pause, gain):
    said = np.r_[phrase("play music"), np.zeros(round(pause * RATE)), gain * cut("on")]
    result = of_phrases.recognize(spaced([said]), RATE)
    assert (result.word, result.end) == ("play music on", pytest.approx(1 + len(said) / RATE, abs=0.1))


@pytest.mark.parametrize(("loudness", "share"), [(1, 0.5), (1e-3, 0.99)], ids=["a word", "a breath"])
def test_only_audible_speech_beside_a_word_is_held_against_it(loudness, share):
    sounds = np.eye(8, dtype=np.float32)
    states = EncoderStates(DEFAULT, np.array([4]), sounds[:4])
    speech = Encoding.of(np.arange(8), sounds, np.ones(8), np.repeat([1, loudness], 4))
    found = evidence.of_encoder(states, speech, states.path(speech, 0), 0)
    assert found["share"] == pytest.approx(share, abs=0.01)


@pytest.mark.parametrize(
    "said", [np.arange(8), np.arange(8).repeat(2), [0, 2, 4, 6, 7]], ids=["usual", "drawn out", "hurried"]
)
def test_the_gain_of_a_word_does_not_depend_on_its_pace(said):
    sounds = np.eye(8, dtype=np.float32)
    states, speech = EncoderStates(DEFAULT, np.array([8]), sounds), Encoding.of_sure(sounds[said])
    assert evidence.of_encoder(states, speech, states.path(speech, 0), 0)["gain"] == pytest.approx(1 - FILLER)


@known_fault("the word itself matches less well after the murmur")
def test_a_faint_murmur_beside_a_word_is_not_held_against_it(recognizer):
    word, other = cut("stop"), cut("music")[::-1]

    def heard(decibels):
        murmur = other * word.std() / other.std() * 10 ** (decibels / 20)
        return recognizer.recognize(np.r_[murmur, word], RATE).word

    assert (heard(-28), heard(0)) == ("stop", None)


@pytest.mark.parametrize("rate", [8_000, RATE])
def test_talk_in_the_background_is_told_from_noise(rate):
    word = np.pad(cut("stop"), RATE // 2)
    talk = np.resize(phrase("play up music down lights", "f2"), len(word))

    def talk_in(background):
        samples = word + 0.2 * cut("stop").std() / background.std() * background
        audio = Audio(samples.astype(np.float32), RATE).resampled(rate)
        return evidence.talk_in(ENCODERS[DEFAULT].encode(audio).encoding)

    assert talk_in(room(len(word) / RATE)) < 0.5 < talk_in(talk)


def test_a_rejection_says_why(recognizer, model_path, tmp_path):
    assert recognizer.recognize(spoken("on"), RATE).reason is None
    soundfile.write(tmp_path / "whistle.wav", spaced([chirp()]), RATE)
    assert verdict.UNLIKE in run_asr("recognize", model_path, tmp_path / "whistle.wav").stdout
    (record,) = json_lines(run_asr("recognize", model_path, tmp_path / "whistle.wav", "--json"))
    assert (record["word"], record["reason"]) == (None, verdict.UNLIKE)


def test_a_sound_that_suits_two_words_alike_is_between_them(tmp_path):
    folder = copied(tmp_path / "words", ["on", "stop"])
    (copied(tmp_path / "more", ["on"]) / "on").rename(folder / "twin")
    for number, path in enumerate(sorted((folder / "twin").iterdir())):
        path.rename(path.with_name(f"{number}.flac"))
    assert asr.train(folder).recognize(spoken("on"), RATE, threshold=1).reason == verdict.BETWEEN


def test_a_taught_word_among_the_sounds_to_reject_is_named_and_skipped(tmp_path, caplog):
    folder = copied(tmp_path, ["on", "stop"])
    (folder / "_unknown_").mkdir()
    for voice in VOICES[:2]:
        soundfile.write(folder / "_unknown_" / f"slip-{voice}.wav", spoken("stop", voice), RATE)
    soundfile.write(folder / "_unknown_" / "music.wav", spoken("music"), RATE)
    recognizer = asr.train(folder)
    assert f"slip-{VOICES[0]}.wav" in caplog.text and "music.wav" not in caplog.text
    assert recognizer.recognize(spoken("stop", VOICES[0]), RATE).word == "stop"


def test_adapting_skips_a_misfiled_word_that_the_new_takes_lack(recognizer, tmp_path, caplog):
    folder = copied(tmp_path, ["on", "stop"])
    (folder / "stop").rename(folder / "_unknown_")
    adapted = recognizer.adapt(folder)
    assert caplog.text.count("sounds like 'stop'") == len(VOICES)
    assert adapted.info()["unknown_takes"] == 0
    assert [adapted.recognize(spoken("stop", voice), RATE).word for voice in VOICES] == ["stop"] * len(VOICES)


def test_known_voices_keep_out_a_guest_until_the_model_is_adapted_to_them(tmp_path):
    recognizer = asr.train(copied(tmp_path / "teacher", voices=["m1"]))
    own, guest = (spaced([spoken("music", voice)]) for voice in ("m1", "f2"))
    assert recognizer.recognize(own, RATE, known_voices=True).word == "music"
    assert recognizer.recognize(guest, RATE, threshold=0.01).word == "music"
    assert recognizer.recognize(guest, RATE, threshold=0.01, known_voices=True).reason == verdict.STRANGER
    for hear in (recognizer.listen, recognizer.spot):
        assert [heard.start < 2 for heard in hear([own, guest], RATE, threshold=0.01, known_voices=True)] == [
            True
        ]
    adapted = recognizer.adapt(copied(tmp_path / "guest", voices=["f2"]))
    assert adapted.recognize(guest, RATE, known_voices=True).word == "music"


def test_where_words_have_melodies_of_their_own_another_melody_is_another_word(tmp_path):
    taught = {"rising": ([110, 170], 600), "falling": ([180, 105], 1500), "dipping": ([160, 105, 160], 2400)}
    for word, (hertz, formant) in taught.items():
        (tmp_path / word).mkdir()
        for shift in (0.94, 1, 1.06):
            soundfile.write(
                tmp_path / word / f"{shift}.wav",
                spaced([vowel(np.multiply(hertz, shift), formant)], 0.3),
                RATE,
            )
    recognizer = asr.train(tmp_path)
    answers = [
        recognizer.recognize(spaced([vowel(hertz)], 0.3), RATE).word for hertz in ([113, 172], [172, 113])
    ]
    assert answers == ["rising", None]


@pytest.mark.parametrize("space", [" ", "-"])
def test_a_long_phrase_may_be_said_with_another_intonation(tmp_path, space):
    def gliding(samples, semitones):
        times = np.cumsum(2 ** (np.linspace(-semitones, semitones, len(samples)) / 12))
        return spaced([np.interp(times[times < len(samples)], np.arange(len(samples)), samples)], 0.3)

    rising, falling = "lights down stop music", "play off on up"
    for text, way in ((rising, 1), (falling, -1)):
        (folder := tmp_path / text.replace(" ", space)).mkdir()
        for take, semitones in ((1, 3), (2, 2.7), (1, 3.3)):
            samples = gliding(phrase(text, take=take), way * semitones)
            soundfile.write(folder / f"{semitones}.wav", samples, RATE)
    heard = asr.train(tmp_path).recognize(gliding(phrase(rising), -1.5), RATE)
    assert heard.word == rising.replace(" ", space)


def test_a_spotted_words_gain_is_over_its_own_steps_however_often_it_is_asked():
    spotted = evidence.as_found({"gain": 0.2, "share": 0.5}, adjoining=1)
    assert spotted["gain"] == evidence.as_if_whole(spotted)["gain"] == 0.4


@pytest.mark.parametrize("voice", VOICES)
def test_adapting_learns_sounds_to_reject_and_a_rejection_names_them(recognizer, tmp_path, voice):
    folder, rhyme = copied(tmp_path, ["on"]), spoken("off", voice)
    (folder / "_unknown_").mkdir()
    soundfile.write(folder / "_unknown_" / "rhyme.wav", rhyme, RATE)
    adapted = recognizer.adapt(folder)
    before, after = (model.recognize(rhyme, RATE) for model in (recognizer, adapted))
    assert before.reason != verdict.DECOY
    assert adapted.info()["unknown_takes"] == 1
    assert (after.word, after.reason) == (None, verdict.DECOY)


def test_the_encoder_names_a_guests_words_where_mfccs_fail(tmp_path):
    digits = shared("corpora/digits")
    rows = [f"{digits}/{word}_jackson_{take}.wav,{word}\n" for word in range(10) for take in (3, 4, 5)]
    (tmp_path / "clips.csv").write_text("path,word\n" + "".join(rows))
    guests = [path for name in ("lucas", "theo") for path in sorted(digits.glob(f"?_{name}_[67].wav"))]

    def n_right(pretrained):
        recognizer = asr.train(tmp_path / "clips.csv", pretrained=pretrained)
        return sum(recognizer.recognize(path).best == path.name[0] for path in guests)

    assert n_right(True) >= max(0.9 * len(guests), n_right(False) + 3)


def test_evaluate_gives_accepted_and_right_and_plots_the_trade_off(model_path, tmp_path):
    folder = copied(tmp_path / "test", ["on", "stop", "play"], take=2)
    report = tmp_path / "report.html"
    (record,) = json_lines(
        run_asr("evaluate", model_path, folder, "--threshold", 1, "--json", "--report", report)
    )
    assert (record["accuracy"], record["accepted_and_right"]) == (1, 0)
    assert record["thresholds"][0]["accepted_and_right"] == pytest.approx(1)
    assert "The trade-off" in report.read_text("utf-8")
