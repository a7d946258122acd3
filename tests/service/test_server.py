"""Serving many clients, bad ones too, and starting and ending `asr serve`."""

import asyncio
import signal
import socket
import subprocess
import sys
import tracemalloc

import pytest
from service_client import WORDS, against, ask, chunks, replies, spoken, stream, transcript
from support import run_asr
from wyoming.asr import Transcribe
from wyoming.audio import AudioChunk
from wyoming.client import AsyncTcpClient
from wyoming.event import Event, async_read_event
from wyoming.ping import Ping
from wyoming.wake import Detect

from asr.service import server
from asr.service.conversation import Conversation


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
