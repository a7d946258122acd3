"""A browser that stays off the network, and whose fake microphone plays real speech."""

import shutil

import numpy as np
import soundfile
from playwright.sync_api import expect
from support import require

from asr.audio import read

RATE = 48_000
PATIENCE_MILLISECONDS = 120_000
FAKE_MICROPHONE = "--use-fake-ui-for-media-stream"
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


def launch(browser_type, folder, permission):
    """It hears what `say` puts in `folder`."""
    require(chromium := shutil.which("chromium"), "chromium")
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    microphone = ["--use-fake-device-for-media-stream", f"--use-file-for-fake-audio-capture={folder}/mic.wav"]
    return browser_type.launch(executable_path=chromium, args=[*OFFLINE, *microphone, permission])


def say(folder, paths):
    """Chromium reads this file each time the microphone opens, and repeats it, so no moment can be missed."""
    quiet = np.zeros(round(0.9 * RATE))
    samples = np.concatenate([part for path in paths for part in (quiet, read(path).resampled(RATE).samples)])
    room = np.random.default_rng(0).normal(0, 0.0005, len(samples))
    soundfile.write(folder / "mic.wav", 0.7 * samples + room, RATE, subtype="PCM_16")


def button(scope, name):
    return scope.get_by_role("button", name=name, exact=True)
