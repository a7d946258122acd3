"""What the service answers to commands, wake words and descriptions."""

import re
import shutil

import numpy as np
import pytest
from service_client import WORDS, against, ask, chunks, in_a_room, replies, spoken, stream, transcript
from sounds import chime, chirp, spaced
from support import DEMO
from virtual_microphone import wait_until
from wyoming.asr import Transcribe
from wyoming.audio import AudioStart
from wyoming.client import AsyncTcpClient
from wyoming.event import Event
from wyoming.info import Describe, Info
from wyoming.ping import Ping
from wyoming.wake import Detect

import asr
from asr.audio import read
from asr.control import Choices
from asr.features import frames_of, mel_power, word_span
from asr.recording import saved_clips
from asr.service import Service, commands, handover
from asr.service.conversation import Conversation


@pytest.fixture(scope="module")
def assistant(model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wake")
    shutil.copytree(DEMO / "music", folder / "hey you", ignore=shutil.ignore_patterns("*_f*", "*_m1_1.*"))
    asr.train(folder).save(folder / "wake.asr")
    return Service(Choices(model, wake_model=folder / "wake.asr"))


def bare(word):
    """With no silence on either side."""
    audio = read(DEMO / word / f"{word}_m1_1.flac").resampled(16_000)
    power = mel_power(audio)
    start, end = word_span(power, frames_of(power))
    return audio.samples[160 * start : 160 * end]


async def until_answered(port, request, audio):
    """As Home Assistant does it: a connection of its own, and no stop. It leaves at the first answer."""
    async with AsyncTcpClient("127.0.0.1", port) as client:
        await client.write_event(request.event())
        await client.write_event(AudioStart(16_000, 2, 1).event())
        for count, chunk in enumerate(audio, 1):
            await client.write_event(chunk)
            await client.write_event(Ping().event())  # In place of waiting for real time to pass.
            if (reply := await client.read_event()).type != "pong":
                return reply.data, count / 100
    return None, None


def microphone(samples):
    return iter(chunks(samples, size=320))


def command_in(service, samples):
    """The text, and the seconds of audio after which it came."""
    data, seconds = against(service, lambda port: until_answered(port, Transcribe(), microphone(samples)))
    return data["text"], seconds


@pytest.mark.parametrize("before", [0, 2])
def test_a_command_is_answered_soon_after_its_end_without_a_stop(service, before):
    text, seconds = command_in(service, in_a_room(before, bare("stop"), 3))
    assert text == "stop" and seconds < before + len(bare("stop")) / 16_000 + 0.6


def test_a_command_is_answered_while_talk_goes_on(service):
    talk = 0.15 * np.tile(np.concatenate([bare(word)[::-1] for word in WORDS]), 8)
    text, seconds = command_in(service, in_a_room(1, bare("lights"), 4)[:80_000] + talk[:80_000])
    assert text == "lights" and seconds < 2.5


def test_a_chime_does_not_end_the_wait_for_a_command(service):
    assert command_in(service, in_a_room(chirp(), 2, bare("stop"), 1))[0] == "stop"


def test_the_wait_for_a_command_ends(service):
    assert command_in(service, in_a_room(12)) == ("", pytest.approx(commands.WAIT_SECONDS, abs=0.1))
    text, seconds = command_in(service, in_a_room(0.5, chirp(), 6))
    assert text == "" and seconds < 1.5 + commands.PATIENCE_SECONDS
    text, seconds = command_in(service, in_a_room(*[chirp(), 0.2] * 50))
    assert text == "" and seconds < commands.LONGEST_SECONDS + 0.1


def test_a_stream_has_one_transcript_however_it_ends(service):
    events = stream(Transcribe(), spoken("stop", "music")) + stream(Transcribe(), bare("lights"))
    assert replies(service, events) == transcript("stop") + transcript("lights")


@pytest.mark.parametrize("pause", [0, 1])
def test_a_wake_word_of_one_model_and_then_a_command_of_another(assistant, pause, monkeypatch):
    monkeypatch.setattr(handover, "FRESH_SECONDS", 60)  # The machine may be busy.
    audio = microphone(in_a_room(1, bare("music"), pause, bare("stop"), 5))

    async def scenario(port):
        [reply] = await ask(port, [Describe().event()])
        [offered] = Info.from_event(Event(*reply)).wake[0].models
        detection, _ = await until_answered(port, Detect([offered.name]), audio)
        command, _ = await until_answered(port, Transcribe(language="en"), audio)
        return detection["name"], command["text"]

    assert against(assistant, scenario) == ("hey you", "stop")


def test_a_chime_between_the_wake_word_and_the_command_hides_neither(assistant, monkeypatch):
    monkeypatch.setattr(handover, "FRESH_SECONDS", 60)
    ding = 1.5 * chime() * bare("stop").std() / chime().std()
    audio = microphone(in_a_room(1, bare("music"), 0.4, ding, 0.2, bare("stop"), 5))

    async def scenario(port):
        detection, _ = await until_answered(port, Detect(), audio)
        command, _ = await until_answered(port, Transcribe(language="en"), audio)
        return detection["name"], command["text"]

    assert against(assistant, scenario) == ("hey you", "stop")


def test_sound_is_handed_over_once_and_only_where_it_surely_belongs(monkeypatch):
    clock, sounds = [0], handover.Handover()
    monkeypatch.setattr(handover, "monotonic", lambda: clock[0])
    sounds.offer("kitchen", "home", "a sound")
    assert [sounds.take(host) for host in ("other", "home", "home")] == [None, "a sound", None]
    for satellite in ("kitchen", "hall"):
        sounds.offer(satellite, "home", "a sound")
    assert sounds.take("home") is None
    sounds.offer("kitchen", "home", "a sound")
    clock[0] += 2 * handover.FRESH_SECONDS
    assert sounds.take("home") is None


def test_describe_offers_speech_and_a_wake_model_per_word(service):
    [reply] = replies(service, [Event("from-the-future"), Describe().event()])
    info = Info.from_event(Event(*reply))
    assert [(m.name, m.languages, m.installed) for m in info.asr[0].models] == [
        ("kitchen", ["en", "de"], True)
    ]
    assert [(m.name, m.phrase) for m in info.wake[0].models] == [(word, word) for word in WORDS]
    [program] = info.asr
    assert not program.requires_external_vad
    assert not program.prefers_auto_gain_enabled and not program.prefers_noise_reduction_enabled


@pytest.mark.parametrize(
    "rate, width, channels", [(16_000, 2, 1), (22_050, 1, 1), (44_100, 3, 2), (48_000, 4, 6)]
)
def test_any_format_is_converted_even_when_chunks_split_frames(service, rate, width, channels):
    events = stream(Transcribe(), spoken("music", rate=rate), rate, width, channels, size=10_001)
    assert replies(service, events) == transcript("music")


@pytest.mark.parametrize(
    "samples", [[], np.zeros(16_000), spaced([chirp()])], ids=["none", "silence", "tone"]
)
def test_rejected_audio_gives_an_empty_transcript(service, samples):
    assert replies(service, stream(Transcribe(), samples)) == transcript("")


def test_a_grammar_gives_sentences(model, tmp_path):
    grammar = tmp_path / "kitchen.jsgf"
    grammar.write_text("#JSGF V1.0; grammar kitchen; public <order> = stop (music | lights);")
    events = stream(Transcribe(), spoken("stop", "music", gap=0.2)) + stream(Transcribe(), spaced([chirp()]))
    service = Service(Choices(model, grammar=grammar))
    assert replies(service, events) == transcript("stop music") + transcript("")
    text, seconds = command_in(service, in_a_room(bare("stop"), 0.1, bare("lights"), 5))
    assert text == "stop lights" and seconds < 2.5


def test_wake_words_are_detected_without_a_stop_and_on_the_clients_clock(service):
    audio = chunks(spoken("lights", "stop", "music"), size=3200)
    for index, chunk in enumerate(audio):
        chunk.data["timestamp"] = 50_000 + 100 * index
    [(kind, detection)] = replies(service, [Detect(["STOP"]).event(), *audio])
    assert (kind, detection["name"]) == ("detection", "stop")
    assert abs(detection["timestamp"] - 50_000 - len(spoken("lights", "stop")) / 16) < 900


def test_not_detected_ends_only_a_stream_without_a_detection(service):
    events = stream(Detect(), spoken("lights", "music")) + stream(Detect(["stop"]), spoken("music"))
    found = [(kind, data.get("name")) for kind, data in replies(service, events)]
    assert found == [("detection", "lights"), ("detection", "music"), ("not-detected", None)]


def test_a_renamed_wake_word_is_warned_of_and_heard_once_it_is_back(model, assistant, tmp_path, caplog):
    shutil.copy(model, tmp_path / "wake.asr")
    service = Service(Choices(model, wake_model=tmp_path / "wake.asr"))
    conversation = Conversation(service, "satellite")

    def answers(events):
        return [(reply.type, reply.data["name"]) for event in events for reply in conversation.answer(event)]

    with service.control.running():
        assert answers([Detect(["hey you"]).event(), *chunks(spoken("music", gap=2))]) == []
        shutil.copy(assistant.control.setup.choices.wake_model, tmp_path / "wake.asr")
        wait_until(lambda: service.info.wake[0].models[0].name == "hey you")
        assert answers(chunks(spoken("music"))) == [("detection", "hey you")]
    assert caplog.text.count("satellite waits for 'hey you', which is not a wake word here") == 1


def test_it_acts_keeps_clips_and_logs_why(model, tmp_path, caplog, capfd):
    caplog.set_level("INFO")
    (tmp_path / "a.toml").write_text('words.stop.run = "echo did $ASR_WORD"\nwords.lights.threshold = 1')
    service = Service(Choices(model, actions=tmp_path / "a.toml"), save=tmp_path / "clips")
    requests = [
        (Detect(["music"]), spoken("music")),
        (Transcribe(), spoken("lights", "stop")),
        (Transcribe(), in_a_room(1)),
    ]
    with service.control.running():
        replies(service, [event for request in requests for event in stream(*request)])
    assert capfd.readouterr().err == "did stop\n"
    lines = [re.sub(r" \(.*?\)", "", line).removeprefix("127.0.0.1: ") for line in caplog.messages]
    assert re.fullmatch(
        r"connected;wake: music;rejected: lights: [a-z ]+;stop;no command was heard", ";".join(lines)
    )
    decisions = {(clip.decision().best, clip.decision().accepted) for clip in saved_clips(tmp_path / "clips")}
    assert decisions == {("music", True), ("lights", False), ("stop", True)}
