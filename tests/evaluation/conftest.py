import pytest
from small_corpus import recordings

from asr.corpus import Clip, Corpus
from asr.words.material import read_material


@pytest.fixture(scope="session")
def material():
    clips = [Clip(path, *path.stem.split("_")[:2]) for path in recordings(words=("lights", "stop"))]
    return read_material(Corpus(tuple(clips)))
