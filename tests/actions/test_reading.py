import pytest
from hypothesis import given
from hypothesis import strategies as st

from asr.actions import keys, mqtt, read_actions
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
    ],
    ids=range(6),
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
