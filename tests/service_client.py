"""A service on a loopback port, and the `wyoming` package's own client to drive it."""

import asyncio
import socket

import numpy as np
from support import DEMO
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.client import AsyncTcpClient
from wyoming.ping import Ping

from asr.audio import read
from asr.service import Server

WORDS = ["lights", "music", "stop"]


def in_a_room(*parts, rate=16_000):
    """A number stands for so many seconds of quiet."""
    samples = np.concatenate([np.zeros(round(rate * p)) if np.isscalar(p) else p for p in parts])
    return samples + np.random.default_rng(0).normal(0, 0.0005, len(samples))


def spoken(*words, rate=16_000, gap=0.8):
    takes = [read(DEMO / word / f"{word}_m1_1.flac").resampled(rate).samples for word in words]
    return in_a_room(gap, *(part for take in takes for part in (take, gap)), rate=rate)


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
