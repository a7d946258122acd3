"""Every kind of model on each corpus's fixed split: `kinds.py [digits] [arabic] [commands]`."""

import subprocess
import sys
import tempfile
from pathlib import Path

from common import ASR, IS_TEST, split, write_manifest

KINDS = "discrete,semi-continuous,continuous,hybrid"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for corpus in sys.argv[1:] or IS_TEST:
            known, test = (
                write_manifest(rows, Path(scratch) / f"{part}.csv") for part, rows in enumerate(split(corpus))
            )
            subprocess.run([*ASR, "compare", known, "--test", test, "--kind", KINDS], check=True)
