import math
import random
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from word_graphs import language_of

from asr.errors import LanguageError, UsageError
from asr.language import read_language_model, read_sentences
from asr.language.ngram import END, START

WORDS = ["lights", "on", "off", "zoom in"]
EXAMPLES = "lights on\nlights off\nlights on\nzoom in\nzoom in lights on\n"
every_setting = pytest.mark.parametrize(
    "setting", [{"order": n, "smoothing": s} for n in (2, 3) for s in ("additive", "interpolated")], ids=str
)


def chain(n_sentences, n_words, seed):
    """Sentences of five words, where each word has only three that may follow it."""
    rng = random.Random(seed)
    for _ in range(n_sentences):
        word = rng.randrange(n_words)
        yield [f"w{(word := (word * 7 + rng.randrange(3)) % n_words)}" for _ in range(5)]


@every_setting
@given(sentences=st.lists(st.lists(st.sampled_from(WORDS), min_size=1, max_size=4), min_size=1, max_size=5))
def test_every_history_has_a_distribution_without_zeros(write, setting, sentences):
    model = read_language_model(write("\n".join(map(" ".join, sentences))), WORDS, **setting)
    for history in [(START,), *product([START, *WORDS], WORDS)]:
        probabilities = [math.exp(model.log_conditional((*history, word))) for word in [*WORDS, END]]
        assert sum(probabilities) == pytest.approx(1)
        assert min(probabilities) > 0


def test_additive_smoothing_adds_the_same_to_every_count(write):
    model = read_language_model(write(EXAMPLES), WORDS, order=2, smoothing="additive")
    on, off, unseen = (math.exp(model.log_conditional(("lights", w))) for w in ("on", "off", "zoom in"))
    assert on - unseen == pytest.approx(3 * (off - unseen))
    assert model.log_conditional(("lights", "lights")) == pytest.approx(math.log(unseen))


@every_setting
def test_one_sentence_is_enough(write, setting):
    model = read_language_model(write("lights on"), WORDS, **setting)
    language = language_of(model.graph(), 2)
    assert max(language, key=language.get) == "lights on"
    assert model.held_out_perplexity is None


@every_setting
def test_held_out_perplexity_foretells_that_of_new_sentences(write, setting):
    words = [f"w{n}" for n in range(50)]
    model = read_language_model(write("\n".join(map(" ".join, chain(3_000, 50, seed=0)))), words, **setting)
    new = model.perplexity(chain(1_000, 50, seed=1))
    assert model.held_out_perplexity == pytest.approx(new, rel=0.03)
    assert new < 8
    assert f"perplexity {model.held_out_perplexity:.2f}" in model.describe()


@pytest.mark.parametrize("smoothing", ["additive", "interpolated"])
def test_the_weights_follow_how_repetitive_the_examples_are(write, smoothing):
    def surprise(examples):
        return -read_language_model(write(examples), WORDS, smoothing=smoothing).log_probability(
            ["on", "off"]
        )

    assert surprise("lights on\nlights on") > surprise("lights on\noff lights") + 3


@every_setting
def test_the_graph_scores_sentences_as_the_model_does(write, setting):
    model = read_language_model(write(EXAMPLES), WORDS, **setting)
    language = language_of(model.graph(), 3)
    for words in (words for length in range(4) for words in product(WORDS, repeat=length)):
        in_graph, exact = math.log(language[" ".join(words)]), model.log_probability(words)
        # Backing off early lets a path forget a trigram's history, which may pay.
        assert in_graph > exact - 1e-9
        if model.order == 2 or " ".join(words) in EXAMPLES.splitlines():
            assert in_graph == pytest.approx(exact)


def test_varied_text_gets_a_bigram_with_one_model_per_word(write):
    rng, words = random.Random(0), [f"w{n}" for n in range(300)]
    text = "\n".join(" ".join(rng.choices(words, k=8)) for _ in range(2_000))
    model = read_language_model(write(text), words)
    assert model.order == 2
    assert len({(arc.word, arc.target) for arc in model.graph().arcs if arc.word}) == len(words)


def test_sentences_are_read_as_people_write_them(write, caplog):
    path = write("Lights on.\r\n\r\n<s> zoom in </s> (take1)\r\nlamp on\r\nplease", encoding="utf-16")
    assert read_sentences(path, WORDS) == [["lights", "on"], ["zoom in"]]
    assert "line 4: 'lamp' is not a taught word; left out 2 of 4 sentences" in caplog.text


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("\n \n", "a.txt", "holds no sentence"),
        ("\nlamp on", "a.txt", "line 2: 'lamp' is not a taught word"),
        ("#JSGF V1.0;\npublic <s> =\nlights on;", "a.txt", "this is a JSGF grammar"),
        ("\x1f", "a.arpa.gz", "unpack"),
    ],
)
def test_unusable_files_are_refused(write, text, name, message):
    with pytest.raises(LanguageError, match=f"{name}: .*{message}"):
        read_language_model(write(text, name), WORDS)


@pytest.mark.parametrize("setting", [{"order": 4}, {"smoothing": "kneser-ney"}])
def test_unknown_settings_are_refused(write, setting):
    with pytest.raises(UsageError, match="must be"):
        read_language_model(write(EXAMPLES), WORDS, **setting)
