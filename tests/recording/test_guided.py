import numpy as np
import pytest
from sounds import RATE, chirp, room, spaced

from asr.errors import AudioError
from asr.recording import TakeStore
from asr.recording.guided import GuidedRecording, Prompt, missing_takes


@pytest.fixture
def store(tmp_path):
    return TakeStore(tmp_path)


@pytest.fixture
def recording(store):
    return GuidedRecording(store, missing_takes(store, ["yes", "no", "YES"], 2, "ann"), "ann", RATE)


def hear(recording, samples):
    takes = map(recording.hear, np.array_split(samples, len(samples) // 320))
    return [take.word for take in takes if take]


def test_it_goes_round_the_words_and_a_second_run_continues(store, recording):
    assert hear(recording, spaced([chirp()] * 3)) == ["yes", "no", "yes"]
    assert missing_takes(store, ["yes", "no"], 2, "ann") == [Prompt("no", 2)]
    assert len(missing_takes(store, ["yes", "no"], 2, "bob")) == 4


def test_redo_deletes_the_last_take_and_ignores_the_key(store, recording):
    hear(recording, spaced([chirp()] * 2))
    assert not recording.redo().path.exists()
    assert hear(recording, np.concatenate([chirp(0.2), room(1)])) == []
    assert (recording.prompt, store.count("yes", "ann")) == (Prompt("no", 1), 1)


def test_nothing_is_kept_while_paused_or_skipped(recording):
    recording.toggle_pause()
    assert hear(recording, spaced([chirp()])) == []
    recording.toggle_pause()
    recording.skip()
    assert hear(recording, spaced([chirp()])) == ["no"]


def test_a_breath_is_no_take(recording):
    assert hear(recording, spaced([chirp(), chirp(level=0.01), chirp()])) == ["yes", "no"]


def test_chatter_is_no_take(recording, caplog):
    assert hear(recording, spaced([np.tile(chirp(0.3), 16)])) == []
    assert "say just the word" in caplog.text


def test_a_muted_microphone_gets_a_hint_and_then_an_error(recording, caplog):
    with pytest.raises(AudioError, match="no word was heard"):
        hear(recording, np.zeros(61 * RATE, np.float32))
    assert caplog.text.count("muted") == 1
