import signal

import pytest
from hypothesis import HealthCheck, settings
from small_corpus import ALL_VOICES, TAUGHT, copied

import asr

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, and what the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def recognizer(tmp_path_factory):
    """Five words from each demo voice's first take, which leaves the second takes for testing."""
    return asr.train(copied(tmp_path_factory.mktemp("taught"), TAUGHT, ALL_VOICES))


@pytest.fixture(scope="session")
def model_path(recognizer, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "words.asr"
    recognizer.save(path)
    return path
