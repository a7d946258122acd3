"""Linux's sound cards. PortAudio leaves one that another program holds out of its list, without a word."""

import re
from contextlib import suppress
from pathlib import Path

ALSA, NODES = Path("/proc/asound"), Path("/dev/snd")


def busy_microphones() -> list[str]:
    """Under the names that PortAudio would give them."""
    names = []
    with suppress(OSError):
        cards = dict(re.findall(r"(?m)^ *(\d+) \[.*?\]: .*? - (.*)$", _text(ALSA / "cards")))
        for capture in sorted(ALSA.glob("card[0-9]*/pcm*c")):
            states = [_text(status).strip() for status in capture.glob("sub*/status")]
            if states and "closed" not in states:
                info = dict(re.findall(r"(?m)^(\w+): (.*)$", _text(capture / "info")))
                card, device = info.get("card"), info.get("device")
                names.append(f"{cards.get(card)}: {info.get('name')} (hw:{card},{device})")
    return names


def plugged_in() -> list[str]:
    return sorted(node.name for node in NODES.glob("pcm*c"))


def _text(path: Path) -> str:
    return path.read_text("utf-8", "replace")
