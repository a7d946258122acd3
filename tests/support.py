"""What tests in every folder share."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
DEMO = ROOT / "recordings" / "demo"
SHARED = ROOT.parent / "shared"


def require(present, what):
    """Skip for a user who lacks something optional. CI has everything, so there it is a failure."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def shared(name):
    require((SHARED / name).exists(), f"the real recordings in ../shared/{name}")
    return SHARED / name


def known_fault(reason):
    """For a right expectation that the product misses. Once it is met, the test fails until this goes."""
    return pytest.mark.xfail(reason=reason, raises=AssertionError, strict=True)


def run_asr(*arguments, **options):
    """Run the command as a user would. No input may ever end in a traceback."""
    command = [sys.executable, "-m", "asr", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, **options)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def json_lines(done):
    return [json.loads(line, parse_constant=pytest.fail) for line in done.stdout.splitlines()]
