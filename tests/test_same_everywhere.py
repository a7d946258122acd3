"""The same audio gives the same words through every command and front end, however it is cut into chunks."""

import shutil

import numpy as np
import pytest
import soundfile
from small_corpus import TAUGHT
from sounds import RATE, cut, spaced
from studio_client import HOME, visit
from support import json_lines, run_asr
from wyoming.asr import Transcribe
from wyoming.audio import AudioChunk, AudioStop
from wyoming.wake import Detect

from asr.control import Choices
from asr.service import Service
from asr.service.conversation import Conversation

SAID, EXPECTED = ("lights", "play", "music", "down"), ["lights", "music", "down"]
CLIPS = [spaced([cut(word)], 0.8) for word in SAID]
STREAM = np.concatenate(CLIPS)


def pcm(samples, size):
    raw = (32_767 * samples).astype("<i2").tobytes()
    return [raw[at : at + size] for at in range(0, len(raw), size)]


@pytest.fixture
def grammar(tmp_path):
    (tmp_path / "words.jsgf").write_text(f"public <word> = {' | '.join(TAUGHT)};")
    return tmp_path / "words.jsgf"


def test_every_command(model_path, grammar, tmp_path):
    stream, *clips = paths = [tmp_path / f"{name}.wav" for name in ("stream", *SAID)]
    for path, samples in zip(paths, (STREAM, *CLIPS), strict=True):
        soundfile.write(path, samples, RATE)
    runs = [("recognize", *clips), ("transcribe", *clips, "--grammar", grammar), ("listen", stream)]
    runs += [("listen", stream, "--grammar", grammar), ("spot", stream)]
    confidences = []
    for command, *arguments in runs:
        lines = json_lines(run_asr(command, model_path, *arguments, "--json"))
        accepted = [line for line in lines if line.get("word") or line.get("text")]
        assert [line.get("word") or line["text"] for line in accepted] == EXPECTED, command
        confidences.append([line["confidence"] for line in accepted])
    assert confidences[0] == confidences[1] and confidences[2] == confidences[3]
    assert confidences[0] == pytest.approx(confidences[2], abs=0.05)


@pytest.mark.parametrize("size", [320, 100_000])
def test_the_service(model_path, size):
    def replies(request, samples):
        conversation = Conversation(service, "satellite")
        events = [request, *(AudioChunk(RATE, 2, 1, piece) for piece in pcm(samples, size)), AudioStop()]
        return [reply.data for event in events for reply in conversation.answer(event.event())]

    service = Service(Choices(model_path))
    texts = [reply["text"] for clip in CLIPS for reply in replies(Transcribe(), clip)]
    assert texts == [word if word in TAUGHT else "" for word in SAID]
    assert [reply["name"] for reply in replies(Detect(), STREAM)] == EXPECTED


def test_the_studio(model_path, tmp_path):
    shutil.copy(model_path, tmp_path / "studio.asr")
    with visit(tmp_path).websocket_connect(f"ws://{HOME}/api/listen?rate={RATE}") as socket:
        socket.receive_json()
        for piece in pcm(STREAM, 4096):
            socket.send_bytes(piece)
        replies = [socket.receive_json() for _ in SAID]
    assert [reply["best"] for reply in replies if reply["confidence"] >= 0.5] == EXPECTED


@pytest.mark.parametrize("how", ["listen", "spot", "wake", "grammar"])
def test_the_size_of_the_chunks_never_matters(recognizer, grammar, how):
    options = {"wake": {"wake": "music"}, "grammar": {"grammar": grammar}}.get(how, {})
    hear = recognizer.spot if how == "spot" else recognizer.listen
    first, *others = (list(hear(pcm(STREAM, size), RATE, **options)) for size in (321, 5_000, 10**7))
    heard = [found.text if how == "grammar" else found.word for found in first]
    assert heard == (["down"] if how == "wake" else EXPECTED)
    assert others == [first, first]
