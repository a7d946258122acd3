"""What Windows and macOS do, as far as it can be acted out here."""

import errno
import os
import socket
from unittest.mock import Mock

import pytest
import soundfile
from small_corpus import copied
from support import DEMO, run_asr

import asr
from asr.audio import decoders, read
from asr.cli import hosting
from asr.errors import Error


@pytest.mark.parametrize("code_page", ["cp1252", "cp932"])
def test_labels_are_utf8_whatever_the_code_page(tmp_path, code_page):
    copied(tmp_path / "takes", ("lights", "stop"), ("f1", "m1"))
    (tmp_path / "takes" / "stop").rename(tmp_path / "takes" / "停é")
    asr.train(tmp_path / "takes").save(tmp_path / "model.asr")
    arguments = "transcribe", tmp_path / "model.asr", DEMO / "stop" / "stop_f1_1.flac", "--format", "audacity"
    assert run_asr(*arguments, env=os.environ | {"PYTHONIOENCODING": code_page}).stdout.endswith("\t停é\n")


@pytest.mark.parametrize("number", [errno.EADDRINUSE, 10013])
def test_a_busy_port_is_explained_in_the_systems_own_words(monkeypatch, number):
    failure = OSError(number, "Its own words (while attempting to bind on address ('127.0.0.1', 80))")
    monkeypatch.setattr(socket, "create_server", Mock(side_effect=failure))
    with pytest.raises(Error, match="port 80: Its own words; stop the program"):
        hosting.listen_on("127.0.0.1", 80)


def test_libsndfile_gets_no_descriptor_on_windows_where_it_would_not_close_it(monkeypatch):
    path = DEMO / "stop" / "stop_f1_1.flac"
    expected = soundfile.read(path, dtype="float32")[0]
    monkeypatch.setattr(decoders, "sys", Mock(platform="win32"))
    monkeypatch.setattr(soundfile, "SoundFile", Mock(wraps=soundfile.SoundFile))
    assert read(path).samples.tolist() == expected.tolist()
    assert [isinstance(call.args[0], int) for call in soundfile.SoundFile.call_args_list] == [False]
