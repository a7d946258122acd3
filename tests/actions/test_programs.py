import json
import sys
from contextlib import nullcontext
from unittest.mock import Mock

import pytest

from asr.actions import Program, programs
from asr.errors import Error, UsageError

VARIABLES = {"ASR_WORD": "echo pwned; $ASR_TAGS", "ASR_CONFIDENCE": "0.900", "ASR_TAGS": "[]"}
WORD = VARIABLES["ASR_WORD"]


def test_an_argument_that_is_just_a_name_gets_its_value(capfd, caplog):
    given = ["$ASR_WORD", "${ASR_CONFIDENCE}", "%ASR_TAGS%", "said $ASR_WORD", "$ASR_WORDS", "$HOME"]
    Program([sys.executable, "-c", "import json, sys; print(json.dumps(sys.argv[1:]))", *given]).run(
        VARIABLES
    )
    assert json.loads(capfd.readouterr().err) == [WORD, "0.900", "[]", *given[3:]]
    assert ["'said $ASR_WORD' as it stands" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(
    ("line", "printed"),
    [
        ("""sh -c 'echo "got $ASR_WORD"'""", f"got {WORD}"),
        ("""env bash -o pipefail -ec 'echo "$1"' name $ASR_WORD""", WORD),
        ("sh -c $ASR_WORD", "pwned; $ASR_TAGS"),  # The shell's own expansion, which obeys no semicolon.
    ],
)
def test_a_word_is_never_pasted_into_a_shells_script(capfd, caplog, line, printed):
    Program.of_line(line).run(VARIABLES)
    assert (capfd.readouterr().err, caplog.messages) == (f"{printed}\n", [])


@pytest.mark.parametrize("line", ["", "no-such-program", "$ASR_WORD", "echo 'open"])
def test_what_cannot_be_run_is_refused_at_once(line):
    with pytest.raises(UsageError):
        Program.of_line(line)


@pytest.mark.parametrize(
    ("program", "word", "started"),
    [("lights.CMD", "on", True), ("lights.CMD", "rock & roll", False), ("lights.exe", "rock & roll", True)],
)
def test_a_batch_file_gets_no_word_that_cmd_would_obey(monkeypatch, program, word, started):
    run = Mock(return_value=Mock(wait=lambda *_: 0))
    monkeypatch.setattr(programs, "sys", Mock(platform="win32", stderr=sys.stderr))
    monkeypatch.setattr(programs.shutil, "which", lambda _: rf"C:\bin\{program}")
    monkeypatch.setattr(programs.subprocess, "Popen", run)
    with nullcontext() if started else pytest.raises(Error, match="was not started"):
        Program.of_line(r"lights C:\log").run({"ASR_WORD": word, "ASR_TAGS": '["a"]'})
    assert [call.args[0] for call in run.call_args_list] == [[rf"C:\bin\{program}", r"C:\log"]] * started
