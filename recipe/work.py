"""The folder that the stages share. A file there is whole or absent, so every stage resumes."""

import os
import pickle
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).resolve().parents[1] / "benchmarks"))
from common import CACHE

from asr.support.forking import in_processes

WORK = Path(os.environ.get("ASR_RECIPE") or CACHE.with_name("recipe"))
PACKAGE = Path(__file__).resolve().parents[1] / "asr"


def kept(name: str) -> Any:
    return pickle.loads((WORK / f"{name}.pickle").read_bytes())


def has(name: str) -> bool:
    return (WORK / f"{name}.pickle").exists()


def keep(name: str, content: Any) -> None:
    partial = WORK / f"{name}.partial"
    partial.parent.mkdir(parents=True, exist_ok=True)
    partial.write_bytes(pickle.dumps(content))
    partial.replace(partial.with_suffix(".pickle"))


def make_missing(names: Sequence[str], make: Callable[[str], Any]) -> None:
    """On every core."""

    def made(name: str) -> str:
        began = time.process_time()
        keep(name, make(name))
        return f"{name}: {time.process_time() - began:.0f} s"

    for line in in_processes(made, [name for name in names if not has(name)], per_job=1):
        print(line, flush=True)
