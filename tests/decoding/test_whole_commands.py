"""A command is the whole of what was said. Other speech refutes it, and other sounds do not."""

import gc

import numpy as np
import pytest
import soundfile
from small_corpus import VOICES
from sounds import RATE, chime, cut, hiss, phrase, room, spaced, vowel

import asr
from asr.acoustic import model_file
from asr.decoding import Criteria, Listener, ListenFor
from asr.decoding.judge.verdict import RUN_ON
from asr.decoding.search.phrases import may_go_on
from asr.features.stream import SpeechStream

PHRASES = "lights", "lights on", "lights down", "music lights", "stop"


def model_of(folder, takes):
    for text, own in takes.items():
        (folder / text).mkdir()
        for number, samples in enumerate(own):
            soundfile.write(folder / text / f"{number}.wav", np.pad(samples, RATE // 4), RATE)
    asr.train(folder).save(folder / "m.asr")
    return model_file.load(folder / "m.asr")


def takes_of_phrases():
    return {text: [phrase(text, voice) for voice in VOICES] for text in PHRASES}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    takes = takes_of_phrases() | {"hiss": map(hiss, (0.4, 0.5, 0.6))}
    return model_of(tmp_path_factory.mktemp("phrases"), takes)


@pytest.fixture(scope="module")
def model_without_hiss(tmp_path_factory):
    return model_of(tmp_path_factory.mktemp("phrases"), takes_of_phrases())


def events(model, samples, anywhere=False, **standard):
    return list(Listener(model, RATE, ListenFor(anywhere), Criteria(**standard)).events_in([samples]))


def commands(model, samples, anywhere=False, **standard):
    return [
        verdict.text for kind, verdict in events(model, samples, anywhere, **standard) if kind == "command"
    ]


def gap(seconds):
    return np.zeros(round(seconds * RATE))


def talk(seconds):
    return np.resize(phrase("play up off music play off", "f2")[::-1], round(seconds * RATE))


def like(other, word, decibels=0):
    return other * word.std() / other.std() * 10 ** (decibels / 20)


@pytest.mark.parametrize("anywhere", [False, True], ids=["listen", "spot"])
@pytest.mark.parametrize("pause", [0, 0.3])
@pytest.mark.parametrize("voice", [*VOICES, "m3", "f2"])
def test_the_longest_phrase_wins_across_a_pause(model, anywhere, pause, voice):
    # The model was taught second takes, and would match those too well for a part to compete.
    samples = spaced([phrase(text, voice, pause, take=1) for text in PHRASES], 1.5)
    assert commands(model, samples, anywhere) == list(PHRASES)


@pytest.mark.parametrize("anywhere", [False, True], ids=["listen", "spot"])
def test_a_phrase_that_misses_its_own_threshold_does_not_fall_back_to_a_part(model, anywhere):
    samples = spaced([phrase("lights on", pause=0.2), cut("lights")], 1.5)
    assert commands(model, samples, anywhere, by_text={"lights on": Criteria(1)}) == ["lights"]


@pytest.mark.parametrize("pause", [0, 0.2])
@pytest.mark.parametrize(
    "text", ["play lights on", "play up lights on", "lights on play", "play stop", "stop play", "on"]
)
def test_other_speech_that_runs_on_refutes_a_command(model, text, pause):
    assert commands(model, spaced([phrase(text, pause=pause)])) == []


def test_a_refuted_command_says_why_and_is_still_spotted(model):
    samples = spaced([phrase("stop play", pause=0.15)])
    assert RUN_ON in [verdict.reason for _, verdict in events(model, samples)]
    assert commands(model, samples, anywhere=True) == ["stop"]


CHIME = like(chime(), cut("stop"))


def stop_between(other, pause):
    return spaced([np.r_[other, gap(pause), cut("stop"), gap(pause), other]])


@pytest.mark.parametrize(
    ("other", "pause"),
    [
        pytest.param(CHIME, 0.15, id="a chime"),
        pytest.param(like(cut("play"), cut("stop"), -12), 0.15, id="softer speech"),
        pytest.param(cut("play"), 0.7, id="after a pause"),
    ],
)
def test_what_does_not_refute_a_command(model, other, pause):
    assert commands(model, stop_between(other, pause)) == ["stop"]


def test_a_chime_does_not_refute_a_command_in_a_model_of_speech_alone(model_without_hiss):
    assert commands(model_without_hiss, stop_between(CHIME, 0.15)) == ["stop"]


def test_over_soft_talk_only_speech_as_loud_as_the_command_runs_on(model):
    word = cut("stop")
    said = np.r_[like(cut("play"), word, -6), gap(0.15), word]
    assert commands(model, spaced([said])) == []
    assert commands(model, spaced([np.r_[like(talk(3), word, -11), gap(0.7), said]])) == ["stop"]


SOFT_PLAY_STOP = np.r_[like(cut("play"), cut("stop"), -9), gap(0.15), cut("stop")]


@pytest.mark.parametrize("taught", ["model", "model_without_hiss"])
def test_soft_speech_runs_on_in_a_quiet_room(request, taught):
    assert commands(request.getfixturevalue(taught), spaced([SOFT_PLAY_STOP])) == []


@pytest.mark.parametrize("taught", ["model", "model_without_hiss"])
def test_soft_speech_does_not_run_on_if_there_has_been_talk_lately(request, taught):
    samples = spaced([like(talk(1), cut("stop"), -11), SOFT_PLAY_STOP], 4)
    assert commands(request.getfixturevalue(taught), samples) == ["stop"]


@pytest.mark.parametrize("threshold", [None, 0.01])
def test_what_came_before_moves_the_odds(model, threshold):
    word = cut("stop")
    soft = like(talk(3), word, -12)

    def prior(*before):
        return events(model, spaced([*before, word]), threshold=threshold)[-1].verdict.hypothesis.log_prior

    assert prior(like(talk(3), word)) < prior(soft) == prior() == prior(word)


def test_a_command_after_a_wake_word_is_trusted_more_than_one_out_of_the_blue(model):
    sudden, expected = (
        next(Listener(model, RATE, ListenFor(is_awake=is_awake)).events_in([spaced([cut("stop")])])).verdict
        for is_awake in (False, True)
    )
    assert expected.log_odds > sudden.log_odds + 0.5


def test_stretches_deep_inside_talk_are_not_judged(model, monkeypatch):
    judged, verdict_on = [], asr.decoding.commands.verdict_on
    monkeypatch.setattr(
        "asr.decoding.commands.verdict_on", lambda *a, **k: judged.append(a) or verdict_on(*a, **k)
    )
    assert commands(model, spaced([talk(30)])) == []
    assert 0 < len(judged) < 20


def test_an_utterance_is_rejected_once_and_a_rustle_not_at_all(model):
    untaught = phrase("play up", pause=0.15)
    assert [kind for kind, _ in events(model, spaced([untaught]))] == ["rejected"]
    assert events(model, spaced([untaught]) / 300) == []


@pytest.mark.parametrize("anywhere", [False, True], ids=["listen", "spot"])
def test_a_sound_held_long_is_one_event(model, anywhere):
    assert commands(model, spaced([hiss(2)]), anywhere) == ["hiss"]


@pytest.mark.parametrize("anywhere", [False, True], ids=["listen", "spot"])
def test_a_sound_held_long_is_one_event_in_a_model_without_phrases(tmp_path, anywhere):
    model = model_of(tmp_path, {"hiss": map(hiss, (0.4, 0.5, 0.6)), "stop": [cut("stop", v) for v in VOICES]})
    assert commands(model, spaced([hiss(2)]), anywhere) == ["hiss"]


@pytest.mark.parametrize("anywhere", [False, True], ids=["listen", "spot"])
@pytest.mark.parametrize("text", ["lights", "lights on"])
def test_the_end_of_the_audio_loses_nothing(model, anywhere, text):
    assert commands(model, np.r_[room(1), phrase(text)], anywhere) == [text]


@pytest.mark.parametrize(
    ("text", "soonest", "latest"), [("stop", 0, 0.35), ("lights on", 0, 0.35), ("lights", 0.8, 1)]
)
def test_only_a_command_that_may_go_on_is_waited_for(model, text, soonest, latest):
    listener, samples = Listener(model, RATE), spaced([phrase(text)])
    now = next(at + 160 for at in range(0, len(samples), 160) if listener.push(samples[at : at + 160]))
    assert soonest < now / RATE - 1 - len(phrase(text)) / RATE <= latest


def test_a_slow_phrase_is_still_one_command(model):
    assert commands(model, spaced([phrase("music lights", pause=0.3)])) == ["music lights"]


@pytest.mark.parametrize("text", ["stop", "music lights"])
def test_a_stammer_or_a_hesitation_does_not_hide_a_command(model_without_hiss, text):
    said, start = phrase(text), phrase(text)[: RATE // 6] * np.hanning(RATE // 6) ** 0.2
    uh = like(vowel([120, 112], seconds=0.4), said, -4)
    for before in (np.r_[start, gap(0.17), start, gap(0.17)], np.r_[uh, gap(0.15)]):
        assert commands(model_without_hiss, spaced([np.r_[before, said]])) == [text]


def test_the_size_of_the_chunks_makes_no_difference(model):
    samples = spaced(
        [phrase("lights on", pause=0.2), phrase("stop play"), CHIME, cut("lights"), cut("stop"), talk(2)]
    )

    def heard(size):
        found = Listener(model, RATE).events_in(np.split(samples, range(size, len(samples), size)))
        return [(kind, verdict.said, verdict.reason) for kind, verdict in found]

    assert [said.word for kind, said, _ in heard(137) if kind == "command"] == ["lights on", "lights", "stop"]
    assert heard(137) == heard(3_000) == heard(len(samples))


def test_spotting_one_word_does_not_fire_on_a_phrase_that_holds_it(model):
    samples = spaced([phrase("lights on"), cut("lights")], 1.5)
    found = Listener(model, RATE, ListenFor(anywhere=True, words=["lights"])).events_in([samples])
    assert [verdict.span.start_frame > 300 for kind, verdict in found if kind == "command"] == [True]


def test_which_labels_may_go_on():
    assert (
        may_go_on("打开", ["打开灯"])
        and may_go_on("Lights", ["kitchen lights on"])
        and not may_go_on("on", ["fronts"])
    )
    assert may_go_on("lights", ["lights on"]) and not may_go_on("lights", ["kitchen lights", "lights"])


@pytest.mark.parametrize("anywhere", [False, True], ids=["listen", "spot"])
def test_a_listener_that_is_replaced_frees_its_sound_at_once(model, anywhere):
    """Cycles wait for the collector, which a quiet process may not run for hours."""

    def n_streams():
        return sum(type(one) is SpeechStream for one in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before = n_streams()
        assert commands(model, spaced([cut("stop")]), anywhere) == ["stop"]
        assert n_streams() == before
    finally:
        gc.enable()
