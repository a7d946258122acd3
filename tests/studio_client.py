"""Using the studio's server as its page does."""

import time

from fastapi.testclient import TestClient
from support import DEMO

from asr.studio import create_app

HOME = "127.0.0.1:8765"


def visit(folder, token=None, host=HOME, saved_folders=()):
    return TestClient(create_app(folder, token, saved_folders), base_url=f"http://{host}")


def state(client):
    return client.get("/api/state").json()


def takes(client):
    return {entry["word"]: entry["takes"] for entry in state(client)["words"]}


def counts(client):
    return {word: len(own) for word, own in takes(client).items()}


def demo(word, number=1):
    return DEMO / word / f"{word}_m{number}_1.flac"


def upload(client, word, path):
    return client.post("/api/takes", params={"word": word, "name": path.name}, content=path.read_bytes())


def settle(client):
    """The error of the job that is under way, once it has ended."""
    while (status := client.get("/api/job").json())["running"]:
        time.sleep(0.05)
    return status["error"]


def finish(client, job):
    client.post("/api/job", params={"name": job}).raise_for_status()
    return settle(client)
