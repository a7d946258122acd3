"""Faults that a real device will not produce on demand. tests/cli/test_record.py uses real PortAudio."""

import sys
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest

from asr import audio
from asr.audio import cards, devices, microphone
from asr.errors import AudioError


@pytest.fixture
def portaudio(monkeypatch, tmp_path):
    found = [("Speakers", 0), ("USB Headset", 2), ("USB Webcam", 1)]
    fake = Mock(PortAudioError=RuntimeError, default=SimpleNamespace(device=(2, 0)))
    fake.query_devices.return_value = [
        {"name": name, "max_input_channels": channels, "default_samplerate": 48e3} for name, channels in found
    ]
    monkeypatch.setitem(sys.modules, "sounddevice", fake)
    monkeypatch.setitem(sys.modules, "pulsectl", None)
    monkeypatch.setattr(cards, "ALSA", tmp_path)
    monkeypatch.setattr(cards, "NODES", tmp_path)
    return fake


def plug_in(portaudio, *names, rate=48e3):
    portaudio.query_devices.return_value = [
        {"name": name, "max_input_channels": 1, "default_samplerate": rate} for name in names
    ]


@pytest.mark.parametrize(("wanted", "number", "channels"), [(None, 2, 1), ("1", 1, 2), ("headset", 1, 2)])
def test_a_device_is_opened_as_it_is(portaudio, wanted, number, channels):
    with audio.open_microphone(wanted) as stream:
        opened = portaudio.InputStream.call_args.kwargs
    assert (opened["device"], opened["channels"], stream.sample_rate) == (number, channels, 48_000)
    portaudio.InputStream.return_value.close.assert_called_once()


@pytest.mark.parametrize(
    ("wanted", "cause"), [("usb", "several"), ("0", "no microphone"), ("x", "no microphone")]
)
def test_a_bad_choice_lists_the_devices(portaudio, wanted, cause):
    with pytest.raises(AudioError, match=rf"{cause}.* 1 \(USB Headset\)"), audio.open_microphone(wanted):
        pass


FULL_NAME = "Microphone Array (Realtek(R) Audio)"


@pytest.mark.parametrize("listed", [[FULL_NAME[:31]], [FULL_NAME[:31], FULL_NAME]])
@pytest.mark.parametrize("wanted", [FULL_NAME, "realtek"])
def test_a_name_that_windows_cut_short_still_matches(portaudio, listed, wanted):
    portaudio.query_devices.return_value = [
        {"name": name, "max_input_channels": 1, "default_samplerate": 48e3} for name in ["Webcam", *listed]
    ]
    assert devices.choose_device(wanted).name in listed


@pytest.mark.parametrize(("first", "hints"), [(0, 1), (1e-4, 0)])
def test_a_microphone_that_gives_only_zeros_is_named_once(portaudio, caplog, first, hints):
    with audio.open_microphone(None) as stream:
        receive = portaudio.InputStream.call_args.kwargs["callback"]
        for level in [first] + [0] * 9:
            receive(
                np.full((48_000, 1), level, np.float32), 48_000, None, SimpleNamespace(input_overflow=False)
            )
            next(stream.chunks)
    assert caplog.text.count("only zeros") == hints


def test_no_device(portaudio):
    portaudio.query_devices.return_value = []
    with pytest.raises(AudioError, match="plug one in"):
        audio.list_devices()


def test_a_busy_device(portaudio):
    portaudio.InputStream.side_effect = RuntimeError("Device unavailable", -9985)
    with pytest.raises(AudioError, match="'USB Webcam' is busy"), audio.open_microphone(None):
        pass


def test_a_card_that_portaudio_leaves_out_for_being_busy_is_named(portaudio, tmp_path, caplog):
    (tmp_path / "card1/pcm0c/sub0").mkdir(parents=True)
    (tmp_path / "cards").write_text(
        " 1 [Yeti           ]: USB-Audio - Blue Yeti\n      Blue at usb-1, full speed\n"
    )
    (tmp_path / "card1/pcm0c/info").write_text("card: 1\ndevice: 0\nid: USB Audio\nname: USB Audio\n")
    (tmp_path / "card1/pcm0c/sub0/status").write_text("state: RUNNING\nowner_pid   : 7\n")
    plug_in(portaudio, "Webcam: USB Audio (hw:2,0)")
    for wanted in ("yeti", "usb audio"):
        with pytest.raises(AudioError, match=r"'Blue Yeti: USB Audio \(hw:1,0\)' is busy"):
            devices.choose_device(wanted)
    assert devices.choose_device("webcam").number == 0 and not caplog.messages
    assert devices.choose_device("0") == devices.choose_device(None)
    assert caplog.text.count("is busy, so this is 'Webcam") == 2
    (tmp_path / "card1/pcm0c/sub0/status").write_text("closed\n")
    assert cards.busy_microphones() == []


def test_a_card_comes_back_under_another_number_and_its_twin_is_not_taken_for_it(
    portaudio, monkeypatch, tmp_path
):
    for name in ("_STALL_SECONDS", "_CHECK_SECONDS", "_RETRY_SECONDS"):
        monkeypatch.setattr(microphone, name, 0.01)
    plug_in(portaudio, "Mic (hw:1,0)", "Mic (hw:2,0)")
    with audio.open_microphone("1", reopen=True) as stream:
        plug_in(portaudio, "Mic (hw:1,0)")
        assert not np.concatenate([next(stream.chunks) for _ in range(20)]).any()
        assert portaudio.InputStream.call_count == 1
        assert sum(call[0] == "_initialize" for call in portaudio.mock_calls) == 5

        def speak():
            receive = portaudio.InputStream.call_args.kwargs["callback"]
            for _ in range(2):
                receive(
                    np.full((16_000, 1), 0.5, np.float32), 16_000, None, SimpleNamespace(input_overflow=False)
                )

        portaudio.InputStream.return_value.start = speak
        (tmp_path / "pcmC3D0c").touch()
        plug_in(portaudio, "Mic (hw:1,0)", "Webcam (hw:2,0)", "Mic (hw:3,0)", rate=16e3)
        assert (
            max(len(next(stream.chunks)) for _ in range(2)) > 40_000
        )  # A second, at the rate that the stream began with.
    assert portaudio.InputStream.call_args.kwargs["device"] == 2


def test_dropped_sound_and_a_device_that_goes_away(portaudio, monkeypatch, caplog):
    monkeypatch.setattr(microphone, "_STALL_SECONDS", 0.01)
    with audio.open_microphone(None) as stream:
        receive = portaudio.InputStream.call_args.kwargs["callback"]
        receive(np.zeros((960, 1), np.float32), 960, None, SimpleNamespace(input_overflow=True))
        assert len(next(stream.chunks)) == 960
        with pytest.raises(AudioError, match="still plugged in"):
            next(stream.chunks)
    assert "dropped" in caplog.text


def test_no_portaudio(tmp_path, monkeypatch):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    with pytest.raises(AudioError, match="apt install libportaudio2"):
        audio.list_devices()
