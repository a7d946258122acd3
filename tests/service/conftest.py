import shutil

import pytest
from service_client import WORDS
from support import DEMO

import asr
from asr.control import Choices
from asr.service import Service


@pytest.fixture(scope="session")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    for word in WORDS:
        shutil.copytree(DEMO / word, folder / word, ignore=shutil.ignore_patterns("*_f*", "*_m1_1.*"))
    asr.train(folder).save(folder / "kitchen.asr")
    return folder / "kitchen.asr"


@pytest.fixture(scope="session")
def service(model):
    return Service(Choices(model), languages=["en", "de"])
