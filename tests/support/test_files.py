import os
import subprocess
import sys

from asr.support.files import write_atomically

KILLED_WHILE_WRITING = """
import os, sys
from asr.support.files import write_atomically
os.fsync = lambda _: os._exit(9)
write_atomically(sys.argv[1], b"half")
"""


def test_a_later_run_clears_what_a_kill_left_and_nothing_else(tmp_path):
    def killed():
        before = set(tmp_path.iterdir())
        subprocess.run([sys.executable, "-c", KILLED_WHILE_WRITING, tmp_path / "m.asr"], check=False)
        [left] = set(tmp_path.iterdir()) - before
        return left

    abandoned, perhaps_being_written, users_own = killed(), killed(), tmp_path / ".notes.partial"
    users_own.touch()
    for path in (abandoned, users_own):
        os.utime(path, (1e9, 1e9))
    write_atomically(tmp_path / "m.asr", b"whole")
    assert set(tmp_path.iterdir()) == {tmp_path / "m.asr", perhaps_being_written, users_own}
