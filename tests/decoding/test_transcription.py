from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from small_corpus import spoken
from sounds import RATE, phrase, spaced
from support import ROOT

import asr
from asr import hmm
from asr.acoustic import SILENCE_STAYS, WordModels, model_file
from asr.acoustic import state_scores as scores
from asr.decoding import Search
from asr.decoding.search.splicing import splice
from asr.language import Arc, WordGraph


@pytest.fixture
def grammar(tmp_path):
    path = tmp_path / "home.jsgf"
    path.write_text(
        "#JSGF V1.0; grammar home; public <order> = lights {lamp} (on | down {dim}) | stop music;"
    )
    return path


@pytest.mark.parametrize("seed", range(8))
def test_the_search_agrees_with_enumerating_every_segmentation(model_path, seed):
    rng = np.random.default_rng(seed)
    models = WordModels(np.array([1, 2]), rng.uniform(0.3, 0.8, 6), emissions=None)
    model = replace(model_file.load(model_path), words=("a", "b"), word_models=models)
    a, b, again = np.log(rng.dirichlet(np.ones(3)))
    language = WordGraph(3, (Arc(0, 1, "a", a), Arc(0, 1, "b", b), Arc(1, 0, None, again), Arc(1, 2)), 0, 2)
    search, matrix = Search(language_weight=1.5, word_penalty=0.7), rng.normal(0, 3, (6, 6))

    def of_piece(piece, start, end):
        if piece is None:
            return matrix[start:end, 0].sum() + np.log(
                (1 - SILENCE_STAYS) * SILENCE_STAYS ** (end - start - 1)
            )
        acoustic = hmm.viterbi(models.word_graph(piece), matrix[start:end]).log_probability
        return acoustic + 1.5 * (a, b)[piece] - 0.7

    candidates = []
    for cuts in product([False, True], repeat=5):
        spans = list(pairwise([0, *np.flatnonzero(cuts) + 1, 6]))
        values = [{piece: of_piece(piece, *span) for piece in (None, 0, 1)} for span in spans]
        for pieces in product((None, 0, 1), repeat=len(spans)):
            if words := [
                (piece, *span) for piece, span in zip(pieces, spans, strict=True) if piece is not None
            ]:
                total = sum(value[piece] for value, piece in zip(values, pieces, strict=True))
                candidates.append((total + 1.5 * again * (len(words) - 1), words))

    spliced = splice(model, language, search, models.word_graph)
    best = hmm.viterbi(spliced.graph, matrix)
    assert best.log_probability == pytest.approx(max(candidates)[0])
    words, spans, _ = spliced.read(best.states)
    assert [(word, *span) for word, span in zip(words, spans, strict=True)] == max(candidates)[1]


def test_words_with_and_without_pauses_and_across_blocks(recognizer):
    text = "lights on stop music down down"
    assert recognizer.transcribe(phrase(text), RATE).text == text
    found = recognizer.transcribe(spaced(map(spoken, text.split())), RATE)
    assert found.text == text
    assert all(0.8 < later.start - earlier.end < 1.6 for earlier, later in pairwise(found.words))
    assert min(word.confidence for word in found.words) > 0.5
    assert 0 < len(recognizer.transcribe(phrase(text), RATE, word_penalty=5000).words) < 6
    assert recognizer.transcribe(np.zeros(RATE), RATE).words == ()


def test_a_grammar_gives_tags_and_is_read_again_when_edited(recognizer, grammar):
    found = recognizer.transcribe(phrase("lights down"), RATE, grammar=grammar)
    assert (found.text, found.tags) == ("lights down", ("lamp", "dim"))
    grammar.write_text("public <order> = lights down {changed};")
    assert recognizer.transcribe(phrase("lights down"), RATE, grammar=grammar).tags == ("changed",)


@pytest.mark.parametrize("text", ["music", "lights music", "on lights", "lights on stop", "play play"])
def test_audio_that_fits_no_sentence_gives_no_words(recognizer, grammar, text):
    assert recognizer.transcribe(phrase(text), RATE, grammar=grammar).words == ()


def test_example_sentences_steer_the_search(recognizer, tmp_path):
    (tmp_path / "said.txt").write_text("lights on\n" * 20)
    clip = phrase("lights down")
    assert recognizer.transcribe(clip, RATE, lm=tmp_path / "said.txt").text == "lights down"
    assert (
        recognizer.transcribe(clip, RATE, lm=tmp_path / "said.txt", language_weight=500).text == "lights on"
    )


def test_a_known_text_is_aligned_even_if_it_is_wrong(recognizer):
    clip = spaced([spoken("lights"), spoken("on")])
    right, wrong = (
        recognizer.transcribe(clip, RATE, text=text).words for text in ("Lights ON", "lights music")
    )
    assert [word.word for word in wrong] == ["lights", "music"]
    assert right[1].start == pytest.approx(2.1 + len(spoken("lights")) / RATE, abs=0.15)
    assert wrong[1].confidence < 0.2 < right[1].confidence
    with pytest.raises(asr.LanguageError, match="sideways"):
        recognizer.transcribe(clip, RATE, text="lights sideways")


@pytest.mark.parametrize(
    "options", [{"text": ["lights", "on"]}, {"beam": None}, {"word_penalty": "5"}], ids=str
)
def test_options_of_the_wrong_type_are_refused(recognizer, options):
    with pytest.raises(asr.UsageError):
        recognizer.transcribe(phrase("lights on"), RATE, **options)


def test_listening_with_a_grammar_reports_whole_phrases(recognizer, grammar):
    stream = spaced([phrase("lights on"), phrase("music down"), spaced(map(spoken, ["stop", "music"]), 0.1)])
    assert [found.text for found in recognizer.listen(stream, RATE, grammar=grammar)] == [
        "lights on",
        "stop music",
    ]


@pytest.mark.parametrize(
    ("released", "said"),
    [(None, ["lights on", "stop music down"]), ("version-2-sentences.asr", ["lights on", "stop on lights"])],
    ids=["lone words", "sentences"],
)
def test_the_ways_of_a_large_vocabulary_give_the_same_words(model_path, monkeypatch, released, said):
    path = ROOT / "tests" / "released" / released if released else model_path
    clip = spaced(map(phrase, said), 3.0)
    expected = asr.load(path).transcribe(clip, RATE)
    monkeypatch.setattr(scores, "OPTIONS", replace(scores.OPTIONS, many_states=0, shortlist=20))
    monkeypatch.setattr("asr.acoustic.rivals.MANY_WORDS", 0)
    found = asr.load(path).transcribe(clip, RATE)
    assert found.text == " ".join(said)
    assert [(w.word, w.start, w.end) for w in found.words] == [
        (w.word, w.start, w.end) for w in expected.words
    ]
    assert found.confidence == pytest.approx(expected.confidence, abs=0.05)
