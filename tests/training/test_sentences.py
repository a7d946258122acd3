import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile
import soxr
from small_corpus import ALL_VOICES, copied, recordings, spoken
from sounds import RATE
from support import run_asr

import asr
from asr.acoustic import WordModels, model_file
from asr.acoustic.sentence_parts import parts_of, with_parts
from asr.acoustic.vocabulary import with_lexicon, with_words
from asr.audio import Audio, read
from asr.decoding.alignment import align
from asr.features import Sound, mel_power
from asr.language.lexicon import Lexicon
from asr.training import Settings, Take, TrainingSet, adapt, find_training_set, fit_sentences

WORDS = ("lights", "music", "stop", "down")
LEXICON = Lexicon(
    "lights L AY T S\nmusic M Y UW Z IH K\nstop S T AA P\ndown D AW N\ndown D AA N\n"
    "tights T AY T S\nzoo Z UW\nvision V IH ZH AH N\n<unk> SPN"
)


def joined(takes, pause=0.0):
    tight = [take[slice(*np.flatnonzero(np.abs(take) > 0.005)[[0, -1]])] for take in takes]
    samples = np.pad(np.concatenate([np.pad(take, (0, int(pause * RATE))) for take in tight]), RATE // 5)
    return samples + np.random.default_rng(0).normal(0, 2e-4, len(samples)).astype(np.float32)


def said(text, voice="m1", pause=0.0):
    return joined([spoken(word, voice) for word in text.split()], pause)


def muffled(text):
    return np.convolve(said(text, "f3"), np.ones(4) / 4).astype(np.float32)


def take_of(samples, text, name="take"):
    return Take.of(Audio(samples, RATE), text, None, name)


def sentences(words, n_sentences=36):
    rng, takes = np.random.default_rng(0), []
    for number, voice in enumerate(np.resize(ALL_VOICES, n_sentences)):
        chosen = rng.choice(words, rng.integers(1, 5)).tolist()
        parts = [read(recordings([word], [voice])[0]).resampled(RATE).samples for word in chosen]
        takes.append(take_of(joined(parts, rng.choice([0, 0.15])), " ".join(chosen), f"take{number}"))
    return takes


def heard(model, samples, **options):
    return asr.Recognizer(model).transcribe(samples, RATE, **options).text


@pytest.fixture(scope="module")
def two_words():
    return sentences(["music", "stop"], 24)


@pytest.fixture(scope="module")
def words_model(two_words):
    return fit_sentences(TrainingSet(two_words), Settings())


@pytest.fixture(scope="module")
def phones_model():
    return fit_sentences(TrainingSet(sentences(WORDS)), Settings(), LEXICON)


@pytest.mark.parametrize("voice", ["f2", "m3"])
def test_two_dozen_sentences_teach_two_words(words_model, voice):
    text = "stop music music stop stop"
    assert heard(words_model, said(text, voice)) == heard(words_model, said(text, voice, 0.3)) == text


def test_a_voice_a_quarter_higher_than_any_in_training(words_model):
    assert (
        heard(words_model, soxr.resample(said("music stop music", "f1"), 1.25 * RATE, RATE))
        == "music stop music"
    )


@pytest.mark.parametrize(
    "settings",
    [
        Settings("hybrid"),
        Settings("discrete"),
        Settings("semi-continuous"),
        Settings(training="viterbi", states=7),
    ],
    ids=lambda settings: settings.kind,
)
def test_every_kind_learns_from_sentences(two_words, settings):
    model = fit_sentences(TrainingSet(two_words), replace(settings, durations=True))
    assert heard(model, said("stop music stop")) == "stop music stop"
    model = adapt(model, TrainingSet([take_of(said("music stop", "f3"), "music stop")]))
    assert heard(model, said("stop music", "f3")) == "stop music"
    assert settings.states is None or model.word_models.sizes.tolist() == [7, 7]


def test_sentences_that_will_not_align_are_named_and_left_out(two_words, caplog):
    odd = [
        take_of(said("stop"), "stop music " * 20 + "never", "short"),
        take_of(said("music music music"), "stop", "wrong"),
        take_of(said("stop"), "...", "wordless"),
        take_of(said("stop music"), "Stop, MUSIC!", "typed"),
    ]
    model = fit_sentences(TrainingSet(two_words + odd), Settings())
    assert sorted(message.split()[1] for message in caplog.messages) == ["short:", "wordless:", "wrong:"]
    assert model.words == ("music", "stop")


def test_whole_words_have_an_encoder_which_adapts_too(words_model):
    adapted = adapt(words_model, TrainingSet([take_of(said("music stop stop", "f3"), "music stop stop")]))
    old, new = words_model.encoder_states, adapted.encoder_states
    assert all((old.means[old.states_of(word)] != new.means[new.states_of(word)]).any() for word in (0, 1))
    assert heard(adapted, said("stop music", "f3")) == "stop music"


def test_sounds_to_reject_lower_the_confidence_in_their_like(words_model, two_words):
    def confidence(model):
        clips = (said(word, voice) for word in ("up", "off") for voice in ("m1", "m2", "f1"))
        return sum(asr.Recognizer(model).transcribe(clip, RATE).confidence for clip in clips)

    clips = (read(path).resampled(RATE).samples for path in recordings(["up", "off"], ALL_VOICES))
    after = fit_sentences(TrainingSet(two_words, [take_of(clip, "") for clip in clips]), Settings())
    assert confidence(after) < 0.8 * confidence(words_model)
    assert heard(after, said("stop music"), threshold=after.calibration.threshold) == "stop music"


def test_sounds_to_reject_make_phones_wary_but_never_deaf(tmp_path, caplog):
    (copied(tmp_path, ["music"]) / "_unknown_").mkdir()
    for voice in ALL_VOICES[:4]:  # Nothing could be more like a word.
        soundfile.write(tmp_path / "_unknown_" / f"{voice}.wav", said("stop", voice), RATE)
    unknown = find_training_set(tmp_path, sentences=True).unknown
    model = fit_sentences(TrainingSet(sentences(WORDS), unknown), Settings(), LEXICON)
    assert model.summary.unknown_takes == 4 and model.calibration.offset < 0
    assert heard(model, said("down music"), threshold=model.calibration.threshold) == "down music"
    assert "sounds to reject still pass" in caplog.text


def test_what_cannot_work_is_refused(two_words):
    with pytest.raises(asr.UsageError, match="mmi"):
        fit_sentences(TrainingSet(two_words), Settings(training="mmi"))
    with pytest.raises(asr.LanguageError, match="lacks 2 words: music, stop"):
        fit_sentences(TrainingSet(two_words), Settings(), Lexicon("go G OW"))


def test_a_small_lexicons_words_are_active_if_their_phones_were_heard(phones_model):
    assert set(phones_model.words) == {*WORDS, "tights", "zoo"}
    assert heard(phones_model, said("down lights stop music")) == "down lights stop music"


def test_words_are_added_without_training(phones_model, words_model):
    model = with_words(phones_model, ["Halt", "music"], Lexicon("halt s t aa p"), only=True)
    assert heard(model, said("stop music")) == "Halt music"
    with pytest.raises(
        asr.LanguageError, match=r"never heard 3 phones \(AH, V, ZH\), so it cannot say vision"
    ):
        with_words(phones_model, ["vision"])
    with pytest.raises(asr.UsageError, match="trained with a lexicon"):
        with_words(words_model, ["zoo"])


@pytest.mark.parametrize(
    ("option", "content"),
    [("grammar", "public <zoo> = (halt | down)+ {tights};"), ("lm", "Halt, down!\ndown down halt\n" * 9)],
)
def test_a_grammar_or_examples_choose_among_a_large_lexicon(phones_model, tmp_path, option, content):
    large = Lexicon(LEXICON.text + "\nhalt S T AA P" + "".join(f"\nword{n} Z UW" for n in range(2000)))
    model = with_words(with_lexicon(with_words(phones_model, WORDS, only=True), large), ["down"], only=True)
    (tmp_path / "language.txt").write_text(content)
    assert heard(model, said("stop down"), threshold=0, **{option: tmp_path / "language.txt"}) == "halt down"


def test_phones_fill_their_words(phones_model):
    found = align(phones_model, Sound.of(Audio(said("stop lights", pause=0.4), RATE)), "Stop, lights.")
    assert " ".join(phone.word for phone in found.phones) == "S T AA P L AY T S"
    assert [(word.start, word.end) for word in found.words] == [
        (found.phones[first].start, found.phones[first + 3].end) for first in (0, 4)
    ]
    assert found.words[1].start == pytest.approx(len(said("stop")) / RATE + 0.2, abs=0.08)
    with pytest.raises(asr.LanguageError, match=r"blorf, vision$"):
        align(phones_model, Sound.of(Audio(said("stop"), RATE)), "vision stop blorf")
    with pytest.raises(asr.AudioError, match="too short"):
        align(phones_model, Sound.of(Audio(said("stop"), RATE)), "music " * 30)


def test_adapting_fits_words_that_the_voice_did_not_say(phones_model):
    def childlike(text):
        return soxr.resample(said(text, "f3"), 1.3 * RATE, RATE)

    def fit(model):
        models = model.word_models
        scores = models.emissions.log_scores(
            models.frames_of(mel_power(Audio(childlike("lights"), RATE))).features
        )
        return models.log_likelihoods(scores)[model.words.index("lights")]

    takes = [take_of(childlike(text), text) for text in ("music stop down", "down music", "stop stop")]
    assert fit(adapt(phones_model, TrainingSet(takes))) > fit(phones_model)
    with pytest.raises(asr.CorpusError, match="not taught sideways"):
        adapt(phones_model, TrainingSet([take_of(said("stop"), "stop sideways")]))


def test_a_first_pass_fits_the_speaker_with_no_transcript(phones_model, recognizer):
    def fit(adapted):
        return adapted.recognize(muffled("lights"), RATE).alternatives[0].log_likelihood

    base = asr.Recognizer(phones_model)
    adapted = base.adapt_to_speaker(map(muffled, ["music stop down", "down lights music", "stop stop"]), RATE)
    assert fit(adapted) > fit(base)
    assert adapted.transcribe(muffled("lights down"), RATE).text == "lights down"
    assert fit(base.adapt_to_speaker([np.zeros(RATE)], RATE)) == fit(base)
    with pytest.raises(asr.UsageError, match="--sentences"):
        recognizer.adapt_to_speaker([muffled("stop")], RATE)


def test_transcribe_and_evaluate_adapt_and_pass_over_a_broken_file(phones_model, tmp_path):
    model, clip, broken = tmp_path / "phones.asr", tmp_path / "a.wav", tmp_path / "b.wav"
    model_file.save(phones_model, model)
    soundfile.write(clip, muffled("stop down"), RATE)
    broken.write_text("<html>")
    plain, adapted = (
        run_asr("transcribe", model, broken, clip, "--json", *more) for more in ([], ["--adapt"])
    )
    failure, found = map(json.loads, adapted.stdout.splitlines())
    assert (adapted.returncode, "error" in failure, found["text"]) == (1, True, "stop down")
    assert adapted.stdout != plain.stdout
    (tmp_path / "test.csv").write_text("path,word,speaker\nb.wav,stop,her\na.wav,stop down,her\n")
    scored = run_asr("evaluate", model, tmp_path / "test.csv", "--adapt")
    assert "error rate is 0.0% over 2 words" in " ".join(scored.stdout.split()) and "b.wav" in scored.stderr


def plain(models):
    return WordModels(models.sizes, models.stay, models.emissions)


def test_a_saved_model_hears_the_same_and_keeps_its_lexicon(phones_model):
    again = model_file.from_bytes(model_file.to_bytes(phones_model))
    assert again.word_models.pronunciations == phones_model.word_models.pronunciations
    assert again.word_models.lexicon.text == LEXICON.text
    before, after = (
        asr.Recognizer(model).transcribe(said("down stop"), RATE) for model in (phones_model, again)
    )
    assert before == after and after.text == "down stop"


def test_the_commands(phones_model, tmp_path):
    model, clip = tmp_path / "phones.asr", tmp_path / "my take.wav"
    model_file.save(phones_model, model)
    soundfile.write(clip, said("stop down"), RATE)
    clip.with_suffix(".txt").write_text("Halt down.")
    (tmp_path / "more.dic").write_text("HALT  S T AA1 P")
    assert run_asr("align", model, clip).returncode == 1
    assert run_asr("vocabulary", model, "--lexicon", tmp_path / "more.dic", "-o", model).returncode == 0
    lines = run_asr("align", model, clip, "--phones", "--format", "ctm").stdout.splitlines()
    assert [line.split()[4] for line in lines][:5] == ["S", "T", "AA", "P", "D"]


@pytest.mark.parametrize(
    "name", ["tree/roots", "pronunciations/phones", "pronunciations/lengths", "projection"]
)
def test_damaged_parts_are_refused(phones_model, name):
    parts = parts_of(phones_model.word_models)
    parts.arrays[name] = parts.arrays[name][1:] if name == "projection" else parts.arrays[name] + 50
    with pytest.raises(asr.ModelError, match="damaged"):
        with_parts(plain(phones_model.word_models), parts)
