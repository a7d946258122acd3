"""Reading keys with lists and modes, and what their values become."""

import json
import sys
from dataclasses import replace
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asr import limits
from asr.actions import Repertoire, Said, graph_of, keys, mqtt, read_actions
from asr.actions.phrases import Slot, shared_sentence
from asr.errors import Error
from asr.language import UNFINISHED, read_grammar

WORDS = ("volume", "two", "five", "twenty", "kitchen", "hall", "lights on", "sleep", "wake up", "next")
FILE = """\
[lists]
level = { "Two" = 20, "five" = 50, "twenty five" = 2.5 }
room = ["kitchen", "hall"]

[words."volume {level}"]
run = ["echo", "{level}%"]

[words."{room} volume {level}"]
type = "{room}"

[words.sleep]
switch_to = "asleep"

[words."wake up"]
modes = ["asleep"]
switch_to = "default"
"""


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr(keys, "check_keyboard", lambda chords: None)
    monkeypatch.setattr(mqtt.Broker, "check", lambda broker: None)

    def read(text, words=WORDS, sentences=None):
        (tmp_path / "a.toml").write_text(text, "utf-8")
        return read_actions(tmp_path / "a.toml", words, sentences)

    return read


@pytest.mark.parametrize(
    ("said", "values"),
    [
        ("volume two", {"level": 20}),
        ("Volume twenty five", {"level": 2.5}),
        ("hall volume five", {"room": "hall", "level": 50}),
        ("sleep", {}),
    ],
)
def test_a_sentence_finds_its_table_and_its_values(read, said, values):
    assert read(FILE).find(said).values_in(said) == values


@pytest.mark.parametrize("said", ["volume", "volume twenty", "volume hall", "two", "wake up"])
def test_other_words_find_none(read, said):
    assert read(FILE).find(said) is None


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        ('"volume {level}"', '"volume {levle}"', "line 5: there is no list 'levle'; the nearest is 'level'"),
        ('"volume {level}"', '"volme {level}"', "line 5: 'volme' is not a word .* the nearest is 'volume'"),
        ('"volume {level}"', '"{level} {level}"', "line 5: {level} stands twice"),
        ('"hall"]', '"hell"]', "line 3: 'hell' is not a word .* the nearest is 'hall'"),
        ('"twenty five"', '"twenty fife"', "line 2: 'fife' is not a word .* the nearest is 'five'"),
        ('["kitchen", "hall"]', "[]", "line 3: a list must be"),
        ("= 50", "= [50]", "line 2: the value of 'five' must be"),
        ('"five" = 50', '"two" = 50', "line 2: 'two' has a value already"),
        ("words.sleep", 'words."volume five"', "line 11: 'volume five' has a table already, under 'volume {"),
        ("words.sleep", 'words."hall volume twenty {level}"', "line 11: 'hall volume twenty five' has a"),
        ('["asleep"]', '["aslepe"]', "line 15: the mode 'aslepe' cannot be reached.* nearest is 'asleep'"),
        ('switch_to = "default"', 'run = "echo"', "line 12: the mode 'asleep' cannot be left"),
        ('switch_to = "asleep"', 'run = "echo"', "line 15: the mode 'asleep' cannot be reached"),
        ('["echo", "{level}%"]', '["sh", "-c", "echo {level}"]', "line 6: {level} stands in a script"),
        ('["echo", "{level}%"]', f"['{sys.executable}', '-c', '{{level}}']", "line 6: {level} stands in a"),
        ('type = "{room}"', 'type = "\\u0007"', "line 9: .* cannot be typed"),
        ('type = "{room}"', "ignore_microphone = true", "line 9: .* this table has no `run`"),
    ],
    ids=range(17),
)
def test_a_mistake_gets_its_line_and_its_cause(read, right, wrong, complaint):
    with pytest.raises(Error, match=f"a.toml: {complaint}"):
        read(FILE.replace(right, wrong))


def test_a_word_may_mean_one_thing_in_each_mode(read):
    tables = '[[words.next]]\ntype = "a"\n[[words.next]]\ntype = "b"\n'
    actions = read(FILE + tables + 'modes = ["asleep"]')
    assert [actions.find("next", mode).typed for mode in ("default", "asleep")] == ["a", "b"]
    with pytest.raises(Error, match="line 19: 'next' has a table already"):
        read(FILE + tables)


def test_spotting_takes_a_list_of_single_words_and_refuses_a_sentence(read):
    spotting = Repertoire((), keywords=WORDS, left_out=WORDS)
    actions = read('lists.room = ["hall"]\nwords."{room}".run = "echo {room}"', spotting)
    assert actions.find("hall").values_in("hall") == {"room": "hall"}
    for key in ("volume {room}", "volume two"):
        with pytest.raises(Error, match="line 2: `asr spot` finds one word at a time"):
            read(f'lists.room = ["hall"]\nwords."{key}".run = "echo"', spotting)


def test_with_a_grammar_a_key_must_hold_one_of_its_sentences(read, tmp_path):
    (tmp_path / "g.jsgf").write_text("public <a> = volume two | sleep | wake up;")
    with pytest.raises(Error, match=r"line 8: '\{room\} volume \{level\}' is not a whole sentence"):
        read(FILE, sentences=read_grammar(tmp_path / "g.jsgf", WORDS))


def test_the_graph_holds_each_sentence_its_beginnings_and_every_word(read):
    graph = graph_of(read(FILE), dict.fromkeys(WORDS, 0.0))
    whole = replace(graph, arcs=tuple(arc for arc in graph.arcs if arc.tag != UNFINISHED))
    for words in (["volume", "twenty", "five"], ["hall", "volume", "two"], ["lights on"], ["two"]):
        assert whole.accepts(words)
    for words in (["volume"], ["volume", "twenty"], ["hall", "volume"]):
        assert graph.accepts(words) and not whole.accepts(words)
    assert not graph.accepts(["volume", "hall"])
    assert graph_of(read('words."lights on".run = "echo"'), dict.fromkeys(WORDS, 0.0)) is None


def test_lists_are_never_multiplied_out(read, monkeypatch):
    lists = {name: [f"{name}{number}" for number in range(100)] for name in "abc"}
    words = [word for own in lists.values() for word in own]
    text = "".join(f"lists.{name} = {json.dumps(own)}\n" for name, own in lists.items())
    text += 'words."{a} {b} {c}".run = "echo"'
    graph = graph_of(read(text, words), dict.fromkeys(words, 0.0))
    assert len(graph.arcs) < 2 * len(words) and graph.accepts(["a7", "b99", "c0"])
    monkeypatch.setattr(limits, "ACTION_WORDS", 399)
    with pytest.raises(Error, match=r"a.toml: its keys need 400 word models.* the limit is 399"):
        read(text, words)


TEXTS = st.sets(st.sampled_from(["a", "b", "a b", "b a", "a a"]), min_size=1, max_size=3)
KEYS = st.lists(
    TEXTS.map(lambda texts: Slot("list", dict.fromkeys(sorted(texts), 0))), min_size=1, max_size=3
)


@given(KEYS, KEYS)
def test_two_keys_share_a_sentence_just_where_their_expansions_do(first, second):
    ones, others = (set(map(" ".join, product(*(slot.values for slot in key)))) for key in (first, second))
    assert shared_sentence(first, second) in (ones & others or {None})


SAID = Said("volume two", 1, values={"level": 20, "room": 'the "$ASR_WORD" {level}', "on": True})


@pytest.mark.parametrize(
    ("payload", "sent"),
    [
        ("{room} at {level}% {other}", 'the "$ASR_WORD" {level} at 20% {other}'),
        ('{"level": {level}, "on": {on}}', '{"level": 20, "on": true}'),
        (
            '[{room}, "in {room}", "{x}"]',
            json.dumps([SAID.values["room"], f"in {SAID.values['room']}", "{x}"]),
        ),
        ('{"level":1}', '{"level":1}'),
    ],
)
def test_a_value_is_text_in_a_payload_and_other_braces_stay(payload, sent):
    assert SAID.payload(payload) == sent


def test_a_value_stays_one_argument(read, capfd):
    actions = read("""
        lists.room = { hall = "a b; echo $(id) $ASR_WORD" }
        words."{room}".run = ["sh", "-c", 'printf "<%s>" "$@" "$ASR_VALUES"', "sh", "-x={room}", "{level}"]
    """)
    action, value = actions.find("hall"), "a b; echo $(id) $ASR_WORD"
    action.program.run(Said("hall", 1, values=action.values_in("hall")))
    assert capfd.readouterr().err == f'<-x={value}><{{level}}><{{"room": "{value}"}}>'
