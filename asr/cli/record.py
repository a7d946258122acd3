"""Getting takes: `asr record`, `asr split` and `asr devices`."""

import shlex
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from asr.cli import options, terminal
from asr.support.wording import count

if TYPE_CHECKING:
    from asr.audio import Samples
    from asr.recording import GuidedRecording, SavedTake

Folder = Annotated[Path, Argument(metavar="FOLDER", help="Takes go into FOLDER/WORD/.")]
Words = Annotated[list[str], Argument(metavar="WORD", help="Quote a word that holds spaces.")]
Speaker = Annotated[str | None, Option(help="Who is speaking.")]


def record(
    folder: Folder,
    words: Words,
    takes: Annotated[int, Option(min=1, max=1000, help="Takes per word, counting those already there.")] = 5,
    speaker: Speaker = None,
    device: options.Device = None,
    json: options.Json = False,
) -> None:
    """Record takes of each word from the microphone. Running it again continues."""
    from asr.audio import open_microphone
    from asr.recording import GuidedRecording, TakeStore, missing_takes

    store = TakeStore(folder)
    prompts = missing_takes(store, words, takes, speaker)
    if not prompts:
        terminal.tell(f"Every word already has {count(takes, 'take')}. For more, raise --takes.")
        return
    with open_microphone(device) as microphone:
        store.check_writable()
        recording = GuidedRecording(store, prompts, speaker, microphone.sample_rate)
        try:
            _converse(recording, microphone.chunks, takes, json)
        finally:
            left = len(prompts) - len(recording.saved)
            advice = f"The same command records the other {left}." if left else next_step(folder)
            terminal.tell(f"Saved {count(len(recording.saved), 'take')}. {advice}")


def split(
    audio: Annotated[Path, Argument(metavar="AUDIO", help="One word repeated, or the words read in order.")],
    folder: Folder,
    words: Words,
    takes: Annotated[int | None, Option(min=1, help="How often each word is said, as a check.")] = None,
    speaker: Speaker = None,
    pause: Annotated[float, Option(min=0.1, max=5, help="The seconds of quiet that end a word.")] = 0.3,
    json: options.Json = False,
) -> None:
    """Cut one long recording into takes."""
    from asr.recording import TakeStore, split_recording

    saved = split_recording(audio, TakeStore(folder), words, speaker=speaker, takes=takes, pause=pause)
    for take in saved:
        _report(take, json, f"{take.start:7.2f} to {take.end:7.2f} s  {take.path}")
    terminal.tell(f"Saved {count(len(saved), 'take')}. {next_step(folder)}")


def devices(json: options.Json = False) -> None:
    """List the microphones."""
    from asr.audio import list_devices
    from asr.audio.cards import busy_microphones

    found = list_devices()
    for name in busy_microphones():
        terminal.tell(f"Busy, and so not listed: {name}")
    if json:
        for device in found:
            terminal.show_json(asdict(device))
        return
    rows = [(d.name + " (default)" * d.default, d.number, d.sample_rate, d.channels) for d in found]
    terminal.show_table(("Microphone", "Number", "Rate (Hz)", "Channels"), rows)


def _converse(recording: "GuidedRecording", chunks: Iterator["Samples"], takes: int, json: bool) -> None:
    from asr.cli.prompter import keyboard, screen

    with keyboard() as pressed, screen(recording, takes, keys=bool(pressed)) as draw:
        for chunk in chunks:
            if take := recording.hear(chunk):
                _report(take, json, f"saved {take.path}")
            # Someone at a keyboard gets the chance to redo the last take too.
            finished = _obey(pressed(), recording, json) if pressed else recording.prompt is None
            if finished:
                return
            draw(chunk)


def _obey(key: str, recording: "GuidedRecording", json: bool) -> bool:
    """Returns whether to stop."""
    match key.lower():
        case "r" if take := recording.redo():
            if json:
                terminal.show_json({"path": str(take.path), "deleted": True})
            else:
                terminal.show(f"deleted {take.path}")
        case "s":
            recording.skip()
        case " ":
            recording.toggle_pause()
        case "\n" | "\r":
            return recording.prompt is None
    return key.lower() == "q"


def _report(take: "SavedTake", json: bool, line: str) -> None:
    if json:
        times = {"start": round(take.start, 3), "end": round(take.end, 3)}
        terminal.show_json(asdict(take) | times | {"path": str(take.path)})
    else:
        terminal.show(line)
    for warning in take.warnings:
        terminal.tell(f"warning: {take.path}: {warning}")


def next_step(folder: Path) -> str:
    return f"Next: asr train {shlex.quote(str(folder))} -o words.asr"
