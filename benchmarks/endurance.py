"""Hours of audio through `asr listen --actions`, while its files are replaced: `endurance.py [HOURS]`.

Every word starts a program and publishes to a private mosquitto on loopback. It needs Linux.
"""

import json
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path

import numpy as np
from common import ASR, header, own_voices, show, trained
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from sounds import RATE, in_turn, levelled, samples_of

import asr

LEVEL, NOISE, GAP_SECONDS = 0.1, 0.001, 2.5
CHANGE_SECONDS = 300  # Of audio, between one replaced file and the next.
SURE = 0.9  # Only takes that both models are so sure of are said, since recognition is not on trial here.


def in_a_room(takes: list[tuple[str, np.ndarray]]) -> np.ndarray:
    samples, _ = in_turn(takes, cycle([GAP_SECONDS]))
    return samples + np.random.default_rng(0).normal(0, NOISE, len(samples))


def sure_takes(
    models: list[asr.Recognizer], takes: list[tuple[str, np.ndarray]]
) -> list[tuple[str, np.ndarray]]:
    def is_sure(word: str, take: np.ndarray) -> bool:
        sound = in_a_room([(word, take)])
        return all(
            [heard.word for heard in model.listen([sound], RATE, threshold=SURE)] == [word]
            for model in models
        )

    return [take for take in takes if is_sure(*take)]


@contextmanager
def broker(messages: list[str]) -> Iterator[int]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    # Without a configuration file it listens on loopback alone.
    command = [shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-p", str(port)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            time.sleep(1)
            client = Client(CallbackAPIVersion.VERSION2)
            client.on_message = lambda _, __, message: messages.append(message.payload.decode())
            client.connect("127.0.0.1", port)
            client.subscribe("#")
            client.loop_start()
            yield port
            time.sleep(1)
            client.disconnect()
        finally:
            process.terminate()


def actions_text(words: tuple[str, ...], port: int, topic: str) -> str:
    action = f'run = ["echo", "ran", "$ASR_WORD"]\nmqtt.topic = "{topic}"\n'
    return f'mqtt.url = "mqtt://127.0.0.1:{port}"\n' + "".join(
        f'[words."{word}"]\n{action}' for word in words
    )


def resident_megabytes(pid: int) -> int:
    return int(re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) // 1000


def main(hours: float, folder: Path) -> None:
    fold = own_voices("digits")[0]
    models = [trained(fold.taught), trained(fold.taught[1:])]
    takes = sure_takes(
        models, [(row.word, LEVEL * levelled(samples_of(row.path))) for row in fold.tested[::4]]
    )
    loop = (32767 * in_a_room(takes)).astype("<i2").tobytes()
    model, actions, messages, notices = folder / "words.asr", folder / "actions.toml", [], []
    with broker(messages) as port, (folder / "heard").open("w") as heard:
        changes = cycle(
            [
                lambda: models[1].save(model),
                lambda: actions.write_text(actions_text(models[0].words, port, "second")),
                lambda: model.write_bytes(b"not a model"),
                lambda: models[0].save(model),
                lambda: actions.write_text("[words.untaught]"),
                lambda: actions.write_text(actions_text(models[0].words, port, "first")),
            ]
        )
        models[0].save(model)
        actions.write_text(actions_text(models[0].words, port, "first"))
        command = [*ASR, "listen", model, "-", "--rate", str(RATE), "--actions", actions, "--json"]
        listener = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=heard, stderr=subprocess.PIPE)
        reader = threading.Thread(target=lambda: notices.extend(map(bytes.decode, listener.stderr)))
        reader.start()
        header("Audio", "Memory", "Open files", "Times real time")
        said, seconds, began = [], 0, time.perf_counter()
        while seconds < 3600 * hours:
            said += [word for word, _ in takes]
            for first in range(0, len(loop), 2 * RATE):
                listener.stdin.write(loop[first : first + 2 * RATE].ljust(2 * RATE, b"\0"))
                seconds += 1
                if seconds % CHANGE_SECONDS == 0:
                    next(changes)()
                if seconds % round(3600 * hours / 8) == 0:
                    n_files = len(list(Path(f"/proc/{listener.pid}/fd").iterdir()))
                    speed = f"{seconds / (time.perf_counter() - began):.0f}"
                    show(f"{seconds / 3600:g} h", f"{resident_megabytes(listener.pid)} MB", n_files, speed)
        listener.stdin.close()
        listener.wait()
        reader.join()
    printed = [json.loads(line)["word"] for line in (folder / "heard").read_text().splitlines()]
    report(said, printed, messages, notices)


def report(said: list[str], printed: list[str], messages: list[str], notices: list[str]) -> None:
    ran = [line.split()[1] for line in notices if line.startswith("ran ")]
    n_taken, n_refused = (sum(sign in line for line in notices) for sign in ("Took up", "keeping the old"))
    header("Said", "Printed", "Programs run", "Messages", "Files taken up", "Bad files refused")
    show(len(said), len(printed), len(ran), len(messages), n_taken, n_refused)
    others = [
        line for line in notices if not re.match("ran |Took up|Compiling|warning: keeping the old", line)
    ]
    if others or not (said == printed == messages and sorted(ran) == sorted(said)):
        sys.exit("".join(["Commands were lost, repeated or changed.\n", *others[:10]]))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(float(sys.argv[1]) if sys.argv[1:] else 8, Path(scratch))
