import json
import sys
from contextlib import nullcontext
from unittest.mock import Mock

import pytest

from asr.actions import Program, Said, programs
from asr.errors import Error, UsageError

WORD = "echo pwned; $ASR_TAGS"
SAID = Said(WORD, 0.9)


def test_an_argument_that_is_just_a_name_gets_its_value(capfd, caplog):
    given = ["$ASR_WORD", "${ASR_CONFIDENCE}", "%ASR_TAGS%", "said $ASR_WORD", "$ASR_WORDS", "$HOME"]
    Program([sys.executable, "-c", "import json, sys; print(json.dumps(sys.argv[1:]))", *given]).run(SAID)
    assert json.loads(capfd.readouterr().err) == [WORD, "0.900", "[]", *given[3:]]
    assert [message.split("'")[1] for message in caplog.messages] == given[3:]


@pytest.mark.parametrize(
    ("line", "printed"),
    [
        ("""sh -c 'echo "got $ASR_WORD"'""", f"got {WORD}"),
        ("""env bash -o pipefail -ec 'echo "$1"' name $ASR_WORD""", WORD),
        ("""nice -n 1 /bin/sh -c 'echo "$0"' $ASR_WORD""", WORD),
        ("sh -c $ASR_WORD", "pwned; $ASR_TAGS"),  # The shell's own expansion, which obeys no semicolon.
    ],
)
def test_a_word_is_never_pasted_into_a_shells_script(capfd, caplog, line, printed):
    Program.of_line(line).run(SAID)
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
        Program.of_line(r"lights C:\log").run(Said(word, 1, ["a"]))
    assert [call.args[0] for call in run.call_args_list] == [[rf"C:\bin\{program}", r"C:\log"]] * started


@pytest.fixture
def arguments_of(monkeypatch):
    """What a program would be started with."""
    start = Mock(return_value=Mock(wait=lambda *_: 0))
    monkeypatch.setattr(programs.shutil, "which", lambda name: name)
    monkeypatch.setattr(programs.subprocess, "Popen", start)

    def arguments_of(line):
        Program.of_line(line).run(SAID)
        return start.call_args.args[0]

    return arguments_of


@pytest.mark.parametrize(
    "start",
    [
        "mosquitto_pub -t home/cmd -m",
        "feed fish",
        "feed pets/fish --food",
        "notify-send dash -u low",
        "sh lights.sh -c",
        "bash -o errexit lights.sh",
        "pwsh lights.ps1",
        "powershell -NoProfile -File lights.ps1 -c",
    ],
)
def test_a_word_follows_an_argument_that_only_looks_like_a_shell_with_code(arguments_of, caplog, start):
    assert (arguments_of(f"{start} $ASR_WORD"), caplog.messages) == ([*start.split(), WORD], [])


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("cmd /c echo %ASR_WORD%", None),
        ("start cmd.exe /Q /C echo $ASR_WORD", "%ASR_WORD%"),
        ("powershell echo $ASR_WORD", "$env:ASR_WORD"),
        ("pwsh -Com echo $ASR_WORD", "$env:ASR_WORD"),
        ("sudo -u ann fish -c %ASR_WORD%", "$ASR_WORD"),
    ],
)
def test_a_script_gets_no_word_and_is_told_its_shells_spelling(arguments_of, caplog, line, advice):
    assert arguments_of(line) == line.split()
    assert [message.split()[-1] for message in caplog.messages] == ([advice] if advice else [])


@pytest.mark.parametrize(
    ("line", "arguments"),
    [
        ("say “hello there” twice", ["hello there", "twice"]),
        ("say ‘it’s on’ „gut so“", ["it’s on", "gut so"]),
        ("say --text=“it's ‘on’”", ["--text=it's ‘on’"]),
        ("say it’s the dogs’ bowl", ["it’s", "the", "dogs’", "bowl"]),
        ("say '“as it is”'", ["“as it is”"]),
        ("say\u00a0ten 'a\u00a0b'", ["ten", "a\u00a0b"]),
        ("sh -c “echo ‘a  b’”", ["-c", "echo 'a  b'"]),
    ],
)
def test_curly_quotes_hold_an_argument_together(arguments_of, line, arguments):
    assert arguments_of(line)[1:] == arguments


@pytest.mark.parametrize(
    "syntax",
    ["~", "~/a.wav", ">", ">>log", "2>&1", "<", "&&", "||", "|", "&", "a;", "$HOME/a", "$(date)", "a/*.mp3"],
)
def test_what_only_a_shell_would_read_gets_a_warning(arguments_of, caplog, syntax):
    assert arguments_of(f"play a {syntax}") == ["play", "a", syntax]
    assert [f"play gets {syntax!r} as it stands; no shell" in message for message in caplog.messages] == [
        True
    ]


def test_text_and_real_scripts_get_no_such_warning(arguments_of, caplog):
    arguments_of("say 'rock && roll > jazz' '<b>on</b>' 'http://localhost/?a=1&b=2' $5 a~b '->'")
    arguments_of("sh -c 'date>~/log'")
    assert not caplog.messages
