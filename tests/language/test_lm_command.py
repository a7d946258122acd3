import pytest
from support import DEMO, json_lines, run_asr

import asr

EXAMPLES = "lights on\nlights off\nmusic on\nmusic off\nmusic up\nstop\n"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("lm") / "demo.asr"
    asr.train(DEMO).save(path)
    return path


def test_the_written_model_has_the_perplexity_that_was_reported(model, write, tmp_path):
    examples, test, arpa = write(EXAMPLES), write("lights up\nmusic on", "test.txt"), tmp_path / "home.arpa"
    [made] = json_lines(run_asr("lm", model, examples, "--order", 2, "--test", test, "-o", arpa, "--json"))
    assert (made["order"], made["smoothing"], made["n_words"]) == (2, "interpolated", 8)
    assert 1 < made["held_out_perplexity"] < 9
    assert run_asr("lm", model, arpa, "--test", test).stdout.splitlines() == [
        "2-gram model of 8 words from an ARPA file",
        f"Perplexity on {test}: {made['test_perplexity']:.2f}",
    ]


def test_an_untaught_word_is_an_unusable_input(model, write):
    done = run_asr("lm", model, write("lamp on"))
    assert done.returncode == 1
    assert "input.txt: line 1: 'lamp' is not a taught word" in done.stderr


def test_the_examples_are_never_overwritten(model, write):
    examples = write(EXAMPLES)
    assert run_asr("lm", model, examples, "-o", examples).returncode == 2
    assert examples.read_text() == EXAMPLES
