"""A sound model file is never called damaged for a fault of the machine."""

import errno

import pytest

import asr
from asr.features.encoders import Encoder


def test_a_failing_encoder_cache_is_named(model_path, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device", "cache-folder")

    monkeypatch.setattr(Encoder, "load", fail)
    with pytest.raises(asr.ModelError, match=r"encoder cannot be loaded.*No space left.*cache-folder"):
        asr.load(model_path)
