import subprocess
import sys

import librosa
import numpy as np
import pytest
from small_corpus import copied, spoken
from sounds import RATE, chime, cut, phrase, room
from support import known_fault, shared

import asr
from asr.acoustic.encoder_states import unit
from asr.audio import Audio, read
from asr.features.encoders import DEFAULT, ENCODERS, EncoderStream
from asr.features.encoders.adapter import FOLDER
from asr.features.encoders.encoder import STEP_SAMPLES
from asr.features.encoders.log_mel import mel_power

WORD = spoken("music")


def encoded(samples, name=DEFAULT):
    return ENCODERS[name].encode(Audio(samples.astype(np.float32), RATE)).encoding


def cosine(one, other):
    """Over the foreground of the first."""
    n_steps = min(len(one.vectors), len(other.vectors))
    products = unit(one.vectors[:n_steps]) * unit(other.vectors[:n_steps])
    return np.average(products.sum(axis=1), weights=one.weights[:n_steps])


@pytest.mark.parametrize("name", ENCODERS)
def test_an_embedding_follows_the_speaker_and_not_the_word(name):
    def embedding(word, speaker):
        (path,) = shared("corpora/digits").rglob(f"{word}_{speaker}_0.*")
        return ENCODERS[name].encode(read(path)).speaker

    speakers, words = ("george", "jackson", "lucas", "theo"), "0479"
    embeddings = np.array([embedding(word, speaker) for speaker in speakers for word in words])
    cosines = embeddings @ embeddings.T - 2 * np.eye(len(embeddings))
    is_same_speaker = cosines.argmax(axis=1) // len(words) == np.arange(len(embeddings)) // len(words)
    assert is_same_speaker.mean() >= 0.75  # By chance, a fifth.


def test_whisper_gets_the_bands_that_it_was_trained_on():
    window, bank = np.hanning(401)[:-1], librosa.filters.mel(sr=RATE, n_fft=400, n_mels=80)
    expected = bank @ np.abs(np.fft.rfft(WORD[4600:5000] * window)) ** 2
    assert mel_power(WORD)[30] == pytest.approx(expected, rel=1e-2, abs=1e-6 * expected.max())


@pytest.mark.parametrize("name", ENCODERS)
def test_the_gain_does_not_matter_and_the_word_does(name):
    loud, faint, other = (encoded(samples, name) for samples in (WORD, WORD * 1e-4, spoken("down")))
    assert cosine(loud, faint) > 0.97
    assert cosine(loud, other) < 0.5


SOFT_START = known_fault("80 ms of a first word that is 6 dB softer pass for background")


@pytest.mark.parametrize(
    ("speaker", "digits"), [("theo", "305"), pytest.param("nicolas", "157", marks=SOFT_START)]
)
def test_the_first_word_of_a_phrase_that_is_cut_tight_is_speech(speaker, digits):
    paths = [next(shared("corpora/digits").rglob(f"{digit}_{speaker}_1.wav")) for digit in digits]
    words = [read(path).resampled(RATE).samples for path in paths]
    assert encoded(np.concatenate(words)).is_speech()[: len(words[0]) // STEP_SAMPLES].mean() > 0.8


def test_both_encoders_speak_of_one_space():
    base, tiny = ENCODERS
    same, other = (cosine(encoded(WORD, base), encoded(word, tiny)) for word in (WORD, spoken("down")))
    assert same > other + 0.4


def test_noise_makes_the_vectors_less_sure():
    word = cut("music")
    clean, noisy = (encoded(word + room(len(word) / RATE, share * word.std())) for share in (0, 2))
    assert noisy.sureness.mean() < 0.9 * clean.sureness.mean()


@pytest.mark.parametrize("name", ENCODERS)
def test_a_word_is_foreground_and_a_chime_as_loud_or_a_pause_is_not(name):
    parts = [chime() * cut("stop").std() / chime().std(), np.zeros(RATE // 2), cut("stop")]
    foreground = encoded(np.concatenate(parts), name).foreground
    of_chime, of_pause, of_word = np.split(foreground, np.cumsum([*map(len, parts)])[:-1] // STEP_SAMPLES)
    assert of_chime.mean() < 0.2 and of_pause.mean() < 0.2 and of_word.mean() > 0.7


@pytest.mark.parametrize("n_steps", [4, 8, 13])
def test_a_stream_gives_nearly_the_clips_vectors_after_its_lag(n_steps):
    samples, size = np.pad(phrase("lights down music"), RATE // 2), n_steps * STEP_SAMPLES
    stream = EncoderStream(ENCODERS[DEFAULT])
    chunks = samples[: len(samples) // size * size].reshape(-1, size)
    vectors = np.concatenate([stream.push(Audio(chunk, RATE))[0] for chunk in chunks])
    whole = encoded(samples)
    cosines = [cosine(whole, whole._replace(vectors=vectors[lag:])) for lag in range(8)]
    assert np.argmax(cosines) == EncoderStream.LAG_STEPS and max(cosines) > 0.8


def test_each_adapter_is_small():
    assert [(FOLDER / f"{name}.npz").stat().st_size < 3e6 for name in ENCODERS] == [True, True]


def test_a_model_of_the_small_encoder_names_it_and_hears(tmp_path):
    asr.train(copied(tmp_path / "takes"), encoder="openai/whisper-tiny").save(tmp_path / "m.asr")
    recognizer = asr.load(tmp_path / "m.asr")
    assert recognizer.info()["encoders"] == ["whisper-tiny"]
    assert recognizer.recognize(WORD, RATE).word == "music"
    assert [heard.word for heard in recognizer.spot(np.pad(WORD, RATE), RATE)] == ["music"]


@pytest.mark.parametrize("others", [[], ["whisper-tiny"]])
def test_googles_folder_is_still_accepted_with_a_notice(tmp_path, caplog, others):
    (tmp_path / "embedding_model.onnx").write_bytes(b"never read")
    recognizer = asr.train(copied(tmp_path / "takes", ["on", "stop"]), encoder=[tmp_path, *others])
    assert recognizer.info()["encoders"] == [DEFAULT]
    assert f"{DEFAULT} serves in its place" in caplog.text
    assert ("one encoder" in caplog.text) == bool(others)


@pytest.mark.parametrize(
    ("name", "cause"), [("notes.txt", "does not hold"), ("model.safetensors", "damaged, or is not")]
)
def test_a_folder_of_other_weights_is_refused(tmp_path, name, cause):
    (tmp_path / name).write_bytes(b"something else")
    with pytest.raises(asr.ModelError, match=f"{tmp_path.name}.*{cause}"):
        asr.train(copied(tmp_path / "takes"), encoder=tmp_path)


@pytest.mark.parametrize(
    "options", [{"encoder": "whisper-huge"}, {"encoder": 3}, {"encoder": DEFAULT, "pretrained": False}]
)
def test_a_choice_that_makes_no_sense_is_refused(tmp_path, options):
    with pytest.raises(asr.UsageError, match="encoder"):
        asr.train(copied(tmp_path), **options)


@pytest.mark.parametrize(("pretrained", "imported"), [(False, []), (True, ["onnxruntime"])])
def test_a_cached_encoder_needs_only_its_runtime(recognizer, tmp_path, pretrained, imported):
    program = f"""import asr, sys
asr.train(sys.argv[1], pretrained={pretrained})
print(*{{"onnxruntime", "onnx", "huggingface_hub", "torch"}} & sys.modules.keys())"""
    command = [sys.executable, "-c", program, copied(tmp_path, ["on", "stop"], ["m1"])]
    assert subprocess.check_output(command, text=True).split() == imported
