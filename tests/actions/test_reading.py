import tomllib
from unittest.mock import Mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asr.actions import document, keys, mqtt, read_actions
from asr.errors import Error
from asr.language import read_grammar

WORDS = ("lights on", "next", "Öffne", "007")
FILE = """\
[mqtt]
url = "mqtts://ann@localhost"  # a comment

[words."Lights On"]
mqtt = { topic = "kitchen/light/set", payload = { state = "ON", level = 3 } }

[words.next]
keys = ["Ctrl + Right", "ctrl++", "A", "PageUp"]

[words."öffne"]
run = [
    "echo",
    "--open",
]
threshold = 0.9
known_voices = true
"""


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr(keys, "check_keyboard", lambda chords: None)
    monkeypatch.setattr(mqtt.Broker, "check", lambda broker: None)

    def read(text, encoding="utf-8", sentences=None):
        (tmp_path / "actions.toml").write_bytes(text.encode(encoding))
        return read_actions(tmp_path / "actions.toml", WORDS, sentences)

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (FILE, "utf-8"),
        (FILE.replace("\n", "\r\n"), "utf-8-sig"),
        (FILE.replace("\n", "\r"), "utf-16"),
        (FILE.replace("ö", "o\u0308"), "utf-8"),
        (FILE, "cp1252"),
        (FILE.replace('"echo"', "“echo”").replace("keys =", "keys\u00a0="), "utf-8"),
        (FILE.replace(" ", "\u00a0"), "utf-8"),
    ],
    ids=range(7),
)
def test_it_reads_the_same_however_it_was_saved(read, text, encoding):
    lights, onward, door = read(text, encoding)
    broker = mqtt.Broker("localhost", 8883, True, "ann")
    assert lights.text == "lights on"
    assert lights.message == mqtt.Message(broker, "kitchen/light/set", '{"state": "ON", "level": 3}')
    assert onward.keys == [("ctrl", "right"), ("ctrl", "+"), ("A",), ("page_up",)]
    assert (door.text, door.program.name, door.threshold, door.known_voices) == ("Öffne", "echo", 0.9, True)


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        ("words.next", "words.nxet", "line 7: 'nxet' is not a word .* the nearest is 'next'"),
        ("words.next", 'words."lights on"', "line 7: 'lights on' has a table already"),
        ("words.next", "word.next", "line 7: 'word' is no setting here; the nearest is 'words'"),
        ('words."Lights On"', "words.lights on", "line 4: this is not TOML.* need quotes"),
        ("+ Right", "+ rigth", "line 8: 'rigth' is no key; the nearest is 'right'"),
        ("+ Right", "+", "line 8: a key is missing"),
        ("threshold", "treshold", "line 15: 'treshold' .* the nearest is 'threshold'"),
        ("0.9", "90", "line 15: threshold must be a number from 0 to 1"),
        ("0.9", "nan", "line 15: threshold must be"),
        ("true", '"no"', "line 16: known_voices must be true or false"),
        ('"echo"', '"no-such-program"', "line 11: 'no-such-program' is not a program"),
        ('"--open"', "5", "line 11: run must be a list of texts"),
        ('"--open"', r'"C:\Users"', "line 13: this is not TOML.* 'single quotes'"),
        ("light/set", "#", "line 5: 'kitchen/#' is no topic"),
        ("payload", "paylaod", "line 5: 'paylaod' .* the nearest is 'payload'"),
        ("mqtts://", "", "line 2: the url must be like"),
        ("ann@", "ann:secret@", "line 2: a password does not belong"),
        (FILE[: FILE.index("[words")], "", "line 2: mqtt needs a broker"),
        (FILE, "", "it holds no action"),
    ],
    ids=range(19),
)
def test_a_mistake_gets_its_place_and_the_nearest_right_thing(read, right, wrong, complaint):
    with pytest.raises(Error, match=f"actions.toml: {complaint}"):
        read(FILE.replace(right, wrong))


def test_a_phrase_must_be_a_sentence_of_the_grammar(read, tmp_path):
    (tmp_path / "g.jsgf").write_text("public <a> = next+ lights on [007];")
    grammar = read_grammar(tmp_path / "g.jsgf", WORDS)
    actions = read('[words."Next next  lights on"]\nrun = "echo"', sentences=grammar)
    assert actions.find("next next lights on").program.name == "echo"
    with pytest.raises(Error, match="not a whole sentence"):
        read('[words."next 007"]', sentences=grammar)
    with pytest.raises(Error, match="the nearest is 'next'"):
        read('[words."nest lights on"]', sentences=grammar)


@given(
    st.integers(0, len(FILE)),
    st.integers(0, 9),
    st.sampled_from(['"', "[", "]", "=", ".", "\n", "{}", "1", ""]),
)
def test_any_slip_of_the_hand_gives_actions_or_an_error(read, place, length, slip):
    try:
        assert all(action.text in WORDS for action in read(FILE[:place] + slip + FILE[place + length :]))
    except Error as error:
        assert error.path is not None


def test_a_word_that_is_only_part_of_every_sentence_is_refused(read, tmp_path):
    (tmp_path / "g.jsgf").write_text("public <a> = next 007 | lights on;")
    grammar = read_grammar(tmp_path / "g.jsgf", WORDS)
    assert read('words."lights on".run = "echo"', sentences=grammar).find("lights on")
    for word in ("next", "öffne"):
        with pytest.raises(Error, match=f"line 1: '{word}' is not a whole sentence"):
            read(f'words."{word}".run = "echo"', sentences=grammar)


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        ("{}", "it is empty"),
        ('{ run = "echo", threshold = 1 }', "lower its threshold"),
        ('{ run = ["echo", "~/a"] }', "no shell reads it"),
        ("{ threshold = 1 }", None),
        ("{ known_voices = false }", None),
    ],
)
def test_a_table_that_will_not_do_what_it_seems_to_is_named(read, caplog, table, warning):
    read(f"words.next = {table}")
    named = [warning in message and "actions.toml: 'next': " in message for message in caplog.messages]
    assert named == [True] * bool(warning)


@pytest.mark.parametrize(
    ("typed", "payload"),
    [
        ("“it’s on”", "it’s on"),
        ("‘it’s on’", "it’s on"),
        ("‘it's on’", "it's on"),
        ('"it’s on”', "it’s on"),
        ("“the dogs’, all ‘fed’”", "the dogs’, all ‘fed’"),
        ('"say “on”, 5\u00a0kg"', "say “on”, 5\u00a0kg"),
        ("“say “on”, then “off””", "say “on”, then “off”"),
        ('“say "on", # twice”', 'say "on", # twice'),
        ("„an“", "an"),
        ('\u00a0"all\u00a0on"', "all on"),
        ("“”", ""),
        (r"‘C:\new’", r"C:\new"),
        (r"“a\tb”", "a\tb"),
        ("“““it’s\non”””", "it’s\non"),
        ("‘{“state”: “it’s on”, “level”: 3}’", '{"state": "it’s on", "level": 3}'),
        (""" '{"say": "“on”"}' """, '{"say": "“on”"}'),
    ],
)
def test_only_the_quotes_around_a_text_are_made_straight(read, typed, payload):
    text = (
        f"mqtt.url = “mqtt://localhost” # Ann’s\nwords.“next”.mqtt = {{ payload = {typed}, topic = “l’eau” }}"
    )
    message = read(text).find("next").message
    assert (message.topic, message.payload) == ("l’eau", payload)


def test_a_file_is_not_parsed_again_for_each_curly_line(tmp_path, monkeypatch):
    words = [f"word {number}" for number in range(1000)]
    (tmp_path / "a.toml").write_text("".join(f"[words.“{word}”]\nrun = “echo”\n" for word in words), "utf-8")
    monkeypatch.setattr(document.tomllib, "loads", Mock(wraps=tomllib.loads))
    assert [action.text for action in read_actions(tmp_path / "a.toml", words)] == words
    assert document.tomllib.loads.call_count <= 2


def test_a_word_that_would_spoil_its_topic_is_refused_at_once(tmp_path):
    (tmp_path / "a.toml").write_text('mqtt.url = "mqtt://localhost"\nwords."c++".mqtt.topic = "a/$ASR_WORD"')
    with pytest.raises(Error, match=r"line 2: 'a/c\+\+' is no topic"):
        read_actions(tmp_path / "a.toml", ["c++"])
