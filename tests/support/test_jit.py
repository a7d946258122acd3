"""Compiled code is kept on disk only to save time, so no state of that folder may fail a command."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import logging, sys
from asr.support.jit import kernel

@kernel
def doubled(number):
    return 2 * number

if sys.argv[1:]:  # As on a full disk, no file can grow.
    import resource, signal
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
print(doubled(21), "cached" if doubled.stats.cache_hits else "compiled")
"""


def run(folder, *arguments):
    if not (program := folder / "program.py").exists():
        program.write_text(PROGRAM)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    done = subprocess.run(
        [sys.executable, program, *arguments], env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done


def test_a_damaged_cache_is_made_again(tmp_path):
    run(tmp_path)
    for pattern in ("*.nbi", "*.nbc"):
        (damaged,) = tmp_path.rglob(pattern)
        damaged.write_bytes(b"")
        assert run(tmp_path).stdout == "42 compiled\n"
    assert run(tmp_path).stdout == "42 cached\n"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_cache_is_named_and_the_work_is_done(tmp_path):
    done = run(tmp_path, "full")
    assert done.stdout == "42 compiled\n"
    assert str(tmp_path / "cache") in done.stderr
    assert "cannot keep compiled code here: File too large" in done.stderr
