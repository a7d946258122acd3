"""The service on a loopback port, driven by the `wyoming` package's own client."""

import asyncio
import re
import shutil
import signal
import socket
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from sounds import chirp, spaced
from support import DEMO, run_asr
from virtual_microphone import wait_until
from wyoming.asr import Transcribe
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.client import AsyncTcpClient
from wyoming.event import Event, async_read_event
from wyoming.info import Describe, Info
from wyoming.ping import Ping
from wyoming.wake import Detect

import asr
from asr.audio import read
from asr.control import Choices
from asr.corpus.detections import saved_clips
from asr.features import frames_of, mel_power, word_span
from asr.service import Server, Service, commands, handover, server
from asr.service.conversation import Conversation

WORDS = ["lights", "music", "stop"]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    for word in WORDS:
        shutil.copytree(DEMO / word, folder / word, ignore=shutil.ignore_patterns("*_f*"))
    asr.train(folder).save(folder / "kitchen.asr")
    return folder / "kitchen.asr"


@pytest.fixture(scope="module")
def service(model):
    return Service(Choices(model), languages=["en", "de"])


@pytest.fixture(scope="module")
def assistant(model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wake")
    shutil.copytree(DEMO / "music", folder / "hey you", ignore=shutil.ignore_patterns("*_f*"))
    asr.train(folder).save(folder / "wake.asr")
    return Service(Choices(model, wake_model=folder / "wake.asr"))


def bare(word):
    """With no silence on either side."""
    audio = read(DEMO / word / f"{word}_m1_1.flac").resampled(16_000)
    power = mel_power(audio)
    start, end = word_span(power, frames_of(power))
    return audio.samples[160 * start : 160 * end]


def in_a_room(*parts):
    """A number stands for so many seconds of quiet."""
    samples = np.concatenate([np.zeros(round(16_000 * p)) if np.isscalar(p) else p for p in parts])
    return samples + np.random.default_rng(0).normal(0, 0.0005, len(samples))


def spoken(*words, rate=16_000, gap=0.8):
    quiet = np.zeros(round(gap * rate))
    takes = [read(DEMO / word / f"{word}_m1_1.flac").resampled(rate).samples for word in words]
    samples = np.concatenate([quiet, *(part for take in takes for part in (take, quiet))])
    return samples + np.random.default_rng(0).normal(0, 0.0005, len(samples))


def chunks(samples, rate=16_000, width=2, channels=1, size=2048):
    whole = np.rint(np.repeat(samples, channels) * (2 ** (8 * width - 1) - 1)).astype("<i4") + 128 * (
        width == 1
    )
    data = whole.view(np.uint8).reshape(-1, 4)[:, :width].tobytes()
    return [
        AudioChunk(rate, width, channels, data[at : at + size]).event() for at in range(0, len(data), size)
    ]


def stream(request, samples, rate=16_000, width=2, channels=1, size=2048):
    audio = chunks(samples, rate, width, channels, size)
    return [request.event(), AudioStart(rate, width, channels).event(), *audio, AudioStop().event()]


async def ask(port, events):
    """Every reply to `events`. A ping marks the end, since the service answers in order."""
    async with AsyncTcpClient("127.0.0.1", port) as client:
        for event in [*events, Ping().event()]:
            await client.write_event(event)
        replies = []
        while (reply := await client.read_event()) and reply.type != "pong":
            replies.append(reply)
        return [(reply.type, reply.data) for reply in replies]


def against(service, scenario):
    async def run():
        faults = []
        asyncio.get_running_loop().set_exception_handler(lambda _, fault: faults.append(fault))
        listener = socket.create_server(("127.0.0.1", 0))
        running = await Server(service).start(listener)
        outcome = await asyncio.wait_for(scenario(listener.getsockname()[1]), 120)
        running.close()
        assert not faults
        return outcome

    return asyncio.run(run())


def replies(service, events):
    return against(service, lambda port: ask(port, events))


def transcript(text):
    return [("transcript", {"text": text})]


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


def test_twenty_streams_at_once_get_the_answers_of_one_alone(service):
    requests = [stream(request, spoken(word)) for word in WORDS for request in (Transcribe(), Detect())]

    async def scenario(port):
        alone = [await ask(port, events) for events in requests]
        return alone, await asyncio.gather(*(ask(port, requests[index % 6]) for index in range(20)))

    alone, together = against(service, scenario)
    assert alone[::2] == [transcript(word) for word in WORDS]
    assert together == [alone[index % 6] for index in range(20)]


@pytest.mark.parametrize(
    "events, cause",
    [
        ([Event("detect", {"names": 7})], "list of words"),
        ([Event("audio-chunk", {"rate": 16_000}, b"00")], "must give its rate"),
        ([AudioChunk(16_000, 2.5, 1, b"00").event()], "whole numbers"),
        ([AudioChunk(0, 2, 1, b"00").event()], "sample rate"),
        ([AudioChunk(16_000, 0, 1, b"00").event()], "bytes are not supported"),
        ([AudioChunk(rate, 2, 1, b"00").event() for rate in (16_000, 8_000)], "format changed"),
        ([AudioChunk(16_000, 2, 1, bytes(server.PART_BYTES + 2)).event()], "larger than the limit"),
    ],
)
def test_a_bad_request_is_explained(service, events, cause):
    [(kind, data)] = replies(service, events)
    assert kind == "error" and cause in data["text"]


def test_clients_that_stall_babble_or_vanish_do_not_disturb_another(service):
    garbage = [b"\xff\xfe\n", b"[1]\n", b"{}\n", b'{"type": "ping", "data": 3}\n', b"[" * 50_000 + b"\n"]
    garbage += [b'{"type": "ping", "payload_length": "x"}\n', b"x" * 2 * server.HEADER_BYTES]
    unfinished = b'{"type": "audio-chunk", "payload_length": 100}\nhalf'

    async def scenario(port):
        clients = [await asyncio.open_connection("127.0.0.1", port) for _ in range(len(garbage) + 2)]
        for (_, writer), data in zip(clients, [*garbage, unfinished, unfinished], strict=True):
            writer.write(data)
        clients[-1][1].transport.abort()
        answer = await ask(port, stream(Transcribe(), spoken("stop")))
        return answer, {(await async_read_event(reader)).type for reader, _ in clients[:-2]}

    assert against(service, scenario) == (transcript("stop"), {"error"})


def test_a_silent_client_is_dropped(service, monkeypatch):
    monkeypatch.setattr(server, "IDLE_SECONDS", 0.05)

    async def scenario(port):
        async with AsyncTcpClient("127.0.0.1", port) as client:
            return await client.read_event()

    assert against(service, scenario) is None


def test_a_muted_satellite_is_kept(service, monkeypatch):
    async def scenario(port):
        async with AsyncTcpClient("127.0.0.1", port) as muted:
            for event in (Detect().event(), Ping().event()):
                await muted.write_event(event)
            await muted.read_event()
            with monkeypatch.context() as patch:
                patch.setattr(server, "IDLE_SECONDS", 0.05)
                await muted.write_event(Event("from-the-future"))
                await asyncio.sleep(0.3)
            for event in chunks(spoken("stop")):
                await muted.write_event(event)
            return (await muted.read_event()).data["name"]

    assert against(service, scenario) == "stop"


def test_clients_beyond_the_limit_are_refused(service, monkeypatch):
    monkeypatch.setattr(server, "MOST_CLIENTS", 1)

    async def scenario(port):
        async with AsyncTcpClient("127.0.0.1", port) as first, AsyncTcpClient("127.0.0.1", port) as second:
            await first.write_event(Ping().event())
            return (await first.read_event()).type, await second.read_event()

    assert against(service, scenario) == ("pong", None)


def test_an_endless_wake_stream_keeps_nothing(service):
    conversation, audio = Conversation(service, "satellite"), chunks(spoken("stop"), size=16_000)
    conversation.answer(Detect().event())

    def detections(rounds):
        return sum(len(conversation.answer(chunk)) for _ in range(rounds) for chunk in audio)

    tracemalloc.start()
    try:
        detections(30)  # Its buffers reach their size.
        before, _ = tracemalloc.get_traced_memory()
        assert detections(30) == 30
        after, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert after - before < 1_000_000  # The audio alone would be 4 MB.


def test_the_command_serves_until_interrupted(model):
    command = [sys.executable, "-m", "asr", "serve", model, "--uri", "tcp://127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            line = next(line for line in process.stderr if line.startswith("Serving"))
            port = int(line.partition("127.0.0.1:")[2].partition(".")[0])
            with socket.create_connection(("127.0.0.1", port)):  # A client that stays must not hold it up.
                assert asyncio.run(ask(port, stream(Transcribe(), spoken("stop")))) == transcript("stop")
                taken = run_asr("serve", model, "--uri", f"tcp://127.0.0.1:{port}")
                process.send_signal(signal.SIGINT)
                assert process.wait(60) == 0
                *connections, command = process.stderr.read().splitlines()
                assert connections == ["127.0.0.1: connected"] * 2 and command.startswith("127.0.0.1: stop (")
        finally:
            process.kill()
    assert taken.returncode == 1 and "already in use" in taken.stderr


def test_the_command_refuses_a_bad_address_or_grammar(model, tmp_path):
    assert run_asr("serve", model, "--uri", "127.0.0.1").returncode == 2
    done = run_asr("serve", model, "--uri", "tcp://127.0.0.1:0", "--grammar", tmp_path / "lost.jsgf")
    assert done.returncode == 1 and "lost.jsgf" in done.stderr


@pytest.mark.parametrize("command, module", [("serve", "wyoming"), ("studio", "fastapi")])
def test_a_missing_extra_names_its_install_command(command, module, tmp_path):
    script = f"import sys; sys.modules['{module}'] = None; from asr.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", script, command, tmp_path], capture_output=True, text=True)
    assert done.returncode == 1 and f"pip install '.[{command}]'" in done.stderr
