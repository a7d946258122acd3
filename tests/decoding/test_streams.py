"""Spotting, and listening in a busy room."""

import shutil

import numpy as np
import pytest
import soundfile
from small_corpus import ALL_VOICES, copied, spoken
from sounds import RATE, chime, cut, room, spaced
from support import ROOT, json_lines, run_asr

import asr
from asr.decoding.judge import verdict
from asr.features.encoders import EncoderStream
from asr.support.recent import Recent


def run_together(text, voice="m1", pause=0.0):
    """The samples, and the time at which each word ends."""
    parts = [np.pad(cut(word, voice), (0, int(pause * RATE))) for word in text.split()]
    samples = np.pad(np.concatenate(parts), RATE)
    return samples + room(len(samples) / RATE)[: len(samples)], 1 - pause + np.cumsum(
        [*map(len, parts)]
    ) / RATE


def words(events):
    return [heard.word for heard in events]


@pytest.fixture(scope="module")
def wake_folder(tmp_path_factory):
    return copied(tmp_path_factory.mktemp("wake"), ["music"], ALL_VOICES[:10])


@pytest.fixture(scope="module")
def wake(wake_folder):
    return asr.train(wake_folder)


def test_recent_rows_keep_their_numbers():
    recent = Recent(10)
    for piece in np.array_split(np.arange(1000), 77):
        recent.append(piece)
        assert recent.between(recent.end - 10, recent.end + 5).tolist() == list(range(recent.end))[-10:]


def test_a_word_inside_speech_is_found_once_and_promptly_whatever_the_chunks(wake):
    samples, ends = run_together("play up music down lights stop music off", "m7")
    handed_out = []

    def chunks():
        for first in range(0, len(samples), 160):
            handed_out.append((first + 160) / RATE)
            yield samples[first : first + 160]

    found = [(heard, handed_out[-1]) for heard in wake.spot(chunks(), RATE)]
    assert [heard.end for heard, _ in found] == pytest.approx(ends[[2, 6]], abs=0.2)
    assert all(now - end <= 0.5 for (_, now), end in zip(found, ends[[2, 6]], strict=True))
    faint = [(h.start, h.end) for h in wake.spot([0.01 * samples], RATE)]  # Its room is below the last bit.
    assert np.array(faint) == pytest.approx(np.array([(h.start, h.end) for h, _ in found]), abs=0.05)
    for pieces in ([samples], np.array_split(samples, 7)):
        assert [(h.start, h.end) for h in wake.spot(pieces, RATE)] == [(h.start, h.end) for h, _ in found]


def test_the_encoder_does_no_work_on_a_quiet_room(wake, monkeypatch):
    blocks, push = [], EncoderStream.push
    monkeypatch.setattr(EncoderStream, "push", lambda self, block: blocks.append(block) or push(self, block))
    assert words(wake.spot(spaced([cut("music")], 10), RATE)) == ["music"]
    assert 0 < sum(block.seconds for block in blocks) < 2


def test_a_wake_word_and_its_command_share_one_encoding(recognizer, monkeypatch):
    samples, blocks, push = run_together("music down up play stop")[0], [], EncoderStream.push
    monkeypatch.setattr(EncoderStream, "push", lambda self, block: blocks.append(block) or push(self, block))
    list(recognizer.listen(samples, RATE, wake="music"))
    assert sum(block.seconds for block in blocks) == pytest.approx(len(samples) / RATE - 2, abs=0.5)


def test_a_chime_after_the_wake_word_does_not_hide_the_command(recognizer):
    samples = spaced([np.r_[cut("music"), np.zeros(RATE // 3), chime(), np.zeros(RATE // 5), cut("down")]])
    assert words(recognizer.listen(samples, RATE, wake="music")) == ["down"]


@pytest.mark.parametrize(("rule", "pause"), [("lights on [music]", 0.7), ("lights on music", 1.1)])
def test_the_rest_of_a_sentence_is_waited_for(recognizer, tmp_path, rule, pause):
    (grammar := tmp_path / "g.jsgf").write_text(f"public <a> = {rule};")
    samples = spaced([np.r_[cut("lights"), cut("on"), np.zeros(int(pause * RATE)), cut("music")]])
    assert [said.text for said in recognizer.listen(samples, RATE, grammar=grammar)] == ["lights on music"]


def test_bytes_of_odd_lengths_and_a_word_at_the_very_end(wake):
    raw = (32_000 * np.pad(cut("music"), (RATE, 0))).astype("<i2").tobytes()
    assert words(wake.spot([raw[at : at + 1023] for at in range(0, len(raw), 1023)], RATE)) == ["music"]
    assert words(wake.spot([np.zeros(3 * RATE), room(3, 0.1)], RATE)) == []


def test_only_the_wanted_words_are_spotted(recognizer):
    samples, _ = run_together("up music play lights up")
    assert words(recognizer.spot(samples, RATE, words=["LIGHTS"])) == ["lights"]
    with pytest.raises(asr.UsageError, match="not taught sideways"):
        recognizer.spot(samples, RATE, words=["sideways"])


def test_what_it_fired_on_is_saved_and_can_be_taught_away(wake, wake_folder, tmp_path):
    threshold = 0.01
    wake.save(tmp_path / "wake.asr")
    near_miss = np.concatenate([cut("music")[: -RATE // 8], cut("lights")[RATE // 8 :]])
    samples = spaced([near_miss])
    soundfile.write(tmp_path / "long.wav", samples, RATE)
    options = "--threshold", threshold, "--save", tmp_path / "fired", "--json"
    (fired,) = json_lines(run_asr("spot", tmp_path / "wake.asr", tmp_path / "long.wav", *options))
    assert fired.keys() == {"word", "confidence", "start", "end"}
    (saved,) = (tmp_path / "fired" / "music").glob("*.wav")
    assert f"-at-{fired['start']:.2f}s-" in saved.name
    folder = shutil.copytree(wake_folder, tmp_path / "again")
    (tmp_path / "fired" / "music").rename(folder / "_unknown_")
    wiser = asr.train(folder)
    assert words(wiser.spot(samples, RATE, threshold=threshold)) == []
    assert words(wiser.spot(spaced([spoken("music", "m7")]), RATE)) == ["music"]


@pytest.mark.parametrize("source", ["mfccs", "version 1"])
def test_a_model_without_an_encoder_spots_and_says_that_retraining_helps(tmp_path, caplog, source):
    if source == "mfccs":
        recognizer = asr.train(copied(tmp_path), pretrained=False)
    else:
        recognizer = asr.load(ROOT / "tests" / "released" / "version-1-continuous.asr")
    word = recognizer.words[0]
    assert words(recognizer.spot(spaced([spoken(word)]), RATE)) == [word]
    assert "--pretrained" in caplog.text


def test_commands_in_quick_succession_are_all_heard(recognizer):
    text = "lights down music stop lights on"
    assert words(recognizer.listen(run_together(text, pause=0.18)[0], RATE)) == text.split()


@pytest.mark.parametrize(("pause", "expected"), [(0.35, ["music"]), (1.5, ["music", "stop"])])
def test_a_far_fainter_sound_counts_as_breath_only_right_after_a_word(recognizer, pause, expected):
    samples = np.pad(np.concatenate([cut("music"), np.zeros(int(pause * RATE)), cut("stop") / 30]), RATE)
    assert words(recognizer.listen([samples], RATE)) == expected


def test_commands_are_heard_over_talk_and_the_talk_is_not(recognizer):
    samples = spaced([spoken("lights"), spoken("music"), spoken("down")], gap=1.5)
    talk = np.concatenate([cut(word, "f2")[::-1] for word in ("play", "up", "off", "music", "stop")])
    samples += 0.2 * np.abs(samples).max() / np.abs(talk).max() * np.resize(talk, len(samples))
    assert words(recognizer.listen(samples, RATE)) == ["lights", "music", "down"]


@pytest.mark.parametrize(
    ("text", "pause", "expected"),
    [("lights music down stop", 1, ["down"]), ("music lights", 0.02, ["lights"]), ("music lights", 6, [])],
    ids=["one command", "one breath", "too late"],
)
def test_only_a_command_after_the_wake_word_counts(recognizer, text, pause, expected):
    samples, ends = run_together(text, pause=pause)
    heard = list(recognizer.listen(samples, RATE, wake="music"))
    assert words(heard) == expected
    assert [h.end for h in heard] == pytest.approx([ends[text.split().index(w)] for w in expected], abs=0.2)


def test_a_command_after_the_wake_word_is_trusted_more_than_one_out_of_the_blue(recognizer):
    (expected,) = recognizer.listen(run_together("music down", pause=1)[0], RATE, wake="music")
    (sudden,) = recognizer.listen(run_together("down", pause=1)[0], RATE)
    assert 1 - expected.confidence < (1 - sudden.confidence) / 2


def test_a_model_of_one_word_has_no_command_to_follow_it(wake):
    with pytest.raises(asr.UsageError, match="asr spot"):
        wake.listen([], RATE, wake="music")


def test_the_threshold_holds_for_the_wake_word_too(recognizer, monkeypatch):
    log_odds_of, music = verdict.log_odds_of, recognizer.words.index("music")

    def doubting_music(model, match):
        log_odds = log_odds_of(model, match)
        return min(log_odds, -1.0) if match and match.word == music else log_odds  # A confidence of 0.27.

    monkeypatch.setattr(verdict, "log_odds_of", doubting_music)
    samples, _ = run_together("music down", pause=1)
    assert words(recognizer.listen(samples, RATE, wake="music")) == []
    assert words(recognizer.listen(samples, RATE, wake="music", threshold=0.2)) == ["down"]


@pytest.mark.parametrize("arguments", [{"chunks": None}, {"chunks": [], "words": 3}])
def test_arguments_of_the_wrong_type_are_usage_errors(recognizer, arguments):
    with pytest.raises(asr.UsageError):
        recognizer.spot(sample_rate=RATE, **arguments)


def pop(hertz, rng):
    time = np.arange(int(0.04 * RATE)) / RATE
    ringing = np.sin(2 * np.pi * hertz * rng.uniform(0.95, 1.05) * time) + 0.2 * rng.standard_normal(
        len(time)
    )
    return (0.3 * ringing * np.exp(-time / 0.012)).astype(np.float32)


def test_a_pop_of_40_ms_is_cut_out_trained_and_heard(tmp_path):
    rng, pitches = np.random.default_rng(0), {"pop": 400, "click": 2500}
    sitting = spaced([pop(hertz, rng) for _ in range(4) for hertz in pitches.values()])
    soundfile.write(tmp_path / "sitting.wav", sitting, RATE)
    assert run_asr("split", tmp_path / "sitting.wav", tmp_path / "sounds", *pitches).returncode == 0
    said = ["click", "pop", "pop", "click"]
    stream = spaced([pop(pitches[word], rng) for word in said])
    assert words(asr.train(tmp_path / "sounds").listen(stream, RATE)) == said
