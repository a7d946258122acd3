import shutil
import subprocess
import sys
from importlib import metadata

import librosa
import numpy as np
import onnx
import onnxruntime
import pytest
from small_corpus import copied, spoken
from sounds import RATE

import asr
from asr.audio import Audio
from asr.features import Span
from asr.features.encoders import DEFAULT, ENCODERS, Excerpt, speech_embedding, whisper
from asr.features.encoders.speech_embedding_graph import as_trained

WORD = spoken("music")
GOOGLE = ENCODERS["speech-embedding"]


@pytest.fixture
def google_folder(tmp_path):
    (tmp_path / "google").mkdir()
    shutil.copy(speech_embedding.installed_copy(), tmp_path / "google")
    return tmp_path / "google"


def test_googles_network_run_along_the_signal_gives_its_windowed_result():
    frames = np.random.default_rng(0).uniform(-2, 4, (200, 32)).astype(np.float32)
    windowed = onnxruntime.InferenceSession(
        as_trained(onnx.load(speech_embedding.installed_copy())).SerializeToString()
    )
    ends = np.arange(76, len(frames) + 1, 4)
    expected = windowed.run(None, {"input_1": np.stack([frames[end - 76 : end, :, None] for end in ends])})[0]
    session, found = GOOGLE.session("running"), []
    names = [value.name for value in session.get_inputs()]
    memories = [np.zeros(value.shape, np.float32) for value in session.get_inputs()[1:]]
    for piece in np.split(frames, [4, 40, 120]):
        vectors, *memories = session.run(None, dict(zip(names, [piece[None, None], *memories], strict=True)))
        found.append(vectors[0, :, :, 0].T)
    assert np.concatenate(found)[ends // 4 - 1] == pytest.approx(expected.reshape(len(ends), -1), abs=1e-3)


def test_each_network_gets_the_bands_that_it_was_trained_on():
    assert speech_embedding.band_edges() == pytest.approx(
        librosa.mel_frequencies(34, fmin=60, fmax=3800, htk=True)
    )
    window, bank = np.hanning(401)[:-1], librosa.filters.mel(sr=RATE, n_fft=400, n_mels=80)
    expected = bank @ np.abs(np.fft.rfft(WORD[4600:5000] * window)) ** 2
    assert whisper.mel_power(WORD)[30] == pytest.approx(expected, rel=1e-2, abs=1e-6 * expected.max())


@pytest.mark.parametrize("name", [DEFAULT, GOOGLE.name])
def test_the_gain_does_not_matter_and_the_word_does(name):
    loud, faint, other = (
        ENCODERS[name].encode(Excerpt(Audio(samples, RATE), Span(10, 50))).vectors
        for samples in (WORD, WORD * np.float32(1e-4), spoken("down"))
    )
    assert (loud * faint).sum(axis=1).min() > 0.97
    assert (loud * other).sum(axis=1).mean() < 0.5


def test_a_model_may_hold_two_encoders_and_needs_the_folder_no_more(tmp_path, google_folder):
    asr.train(copied(tmp_path / "takes"), encoder=["openai/whisper-tiny", google_folder]).save(
        tmp_path / "m.asr"
    )
    shutil.rmtree(google_folder)
    recognizer = asr.load(tmp_path / "m.asr")
    assert recognizer.info()["encoders"] == ["speech-embedding", "whisper-tiny"]
    assert recognizer.recognize(WORD, RATE).word == "music"
    assert [heard.word for heard in recognizer.spot(np.pad(WORD, RATE), RATE)] == ["music"]


def test_an_export_that_has_its_rectifier_is_the_same_network(tmp_path):
    onnx.save(as_trained(onnx.load(speech_embedding.installed_copy())), tmp_path / "other.onnx")
    assert GOOGLE.graphs_from(tmp_path / "other.onnx") == GOOGLE.graphs_from(
        speech_embedding.installed_copy()
    )


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("notes.txt", "holds neither"),
        ("model.safetensors", "damaged, or is not"),
        ("a.onnx", "is not Google's"),
    ],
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


def test_the_weights_package_is_pinned_to_the_version_that_messages_name():
    assert metadata.version(speech_embedding.PACKAGE) == speech_embedding.VERSION


@pytest.mark.parametrize(("pretrained", "imported"), [(False, []), (True, ["onnxruntime"])])
def test_a_cached_encoder_needs_only_its_runtime(recognizer, tmp_path, pretrained, imported):
    program = f"""import asr, sys
asr.train(sys.argv[1], pretrained={pretrained})
print(*{{"onnxruntime", "onnx", "huggingface_hub", "torch", "livekit"}} & sys.modules.keys())"""
    command = [sys.executable, "-c", program, copied(tmp_path, ["on", "stop"], ["m1"])]
    assert subprocess.check_output(command, text=True).split() == imported
