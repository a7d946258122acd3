"""Looking inside a recogniser, by public names alone."""

from functools import cache

import numpy as np
import pytest
from hmmlearn.base import BaseHMM
from hmmlearn.hmm import GMMHMM, CategoricalHMM
from small_corpus import WORDS, copied, spoken
from sounds import RATE
from support import ROOT

import asr
from asr import hmm

MUSIC = spoken("music")
IN_NOISE = np.pad(MUSIC, RATE // 2) + np.random.default_rng(0).normal(0, 0.03, len(MUSIC) + RATE)
LONG = np.pad(MUSIC, 3 * RATE)
KINDS = "continuous", "discrete"


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = copied(tmp_path_factory.mktemp("takes"), voices=("m1",))
    return cache(lambda kind, **options: asr.train(folder, kind=kind, pretrained=False, **options))


def observations_in(trellis):
    return trellis.features if trellis.symbols is None else trellis.symbols


def reported(recognizer, samples):
    return {one.word: one.log_likelihood for one in recognizer.recognize(samples, RATE).alternatives}


@pytest.mark.parametrize("options", [{}, {"durations": True, "deltas": 1, "skips": False}], ids=str)
@pytest.mark.parametrize("kind", KINDS)
def test_the_features_and_the_hmm_give_the_reported_likelihoods(trained, kind, options):
    recognizer = trained(kind, **options)
    for samples in (MUSIC, IN_NOISE, LONG):
        trellises = [recognizer.trellis(samples, RATE, word=word) for word in WORDS]
        scored = {one.word: one.hmm.log_likelihood(observations_in(one)) for one in trellises}
        assert scored == pytest.approx(reported(recognizer, samples), abs=0.02)
        assert scored == {one.word: one.log_likelihood for one in trellises}


def peer_scores(emissions, observations):
    """hmmlearn's, frames by states. It has one stream of symbols, and independent streams multiply."""
    if isinstance(emissions, hmm.GaussianMixtures):
        peer = GMMHMM(*emissions.weights.shape)
        peer.weights_, peer.means_, peer.covars_ = emissions.weights, emissions.means, emissions.variances
        return peer._compute_log_likelihood(observations.astype(float))  # noqa: SLF001
    peer, total = CategoricalHMM(emissions.n_states), 0
    for stream, symbols in enumerate(observations.T):
        peer.emissionprob_ = emissions.probabilities[:, stream]
        total = total + peer._compute_log_likelihood(symbols[:, None])  # noqa: SLF001
    return total


class GivenScores(BaseHMM):
    def _compute_log_likelihood(self, scores):
        return scores


@pytest.mark.parametrize("kind", KINDS)
def test_hmmlearn_finds_the_same_likelihood_posteriors_and_path(trained, kind):
    recognizer = trained(kind)
    trellis = recognizer.trellis(IN_NOISE, RATE, word="music")
    graph, observations = trellis.hmm.graph, observations_in(trellis)
    silence = peer_scores(trellis.hmm.emissions.silence, observations).max(axis=1)
    scores = np.column_stack([silence, peer_scores(recognizer.hmm("music").emissions, observations), silence])

    # hmmlearn has no end weights, so one more frame is spent in a final state. What leads nowhere is lost.
    n, transition = graph.n_states, np.pad(graph.transition, (0, 2))
    transition[:n, n] = np.exp(graph.log_end)
    transition[:, -1] = (1 - transition.sum(axis=1)).clip(0)
    scores = np.pad(scores, ((0, 1), (0, 2)), constant_values=-np.inf)
    scores[-1, n] = 0
    peer = GivenScores(n + 2)
    peer.startprob_, peer.transmat_ = np.pad(np.exp(graph.log_start), (0, 2)), transition
    scores = np.maximum(scores, -1e30)  # It refuses infinities.

    log_likelihood, posteriors = peer.score_samples(scores)
    assert log_likelihood == pytest.approx(reported(recognizer, IN_NOISE)["music"], abs=0.02)
    assert posteriors[:-1, :n] == pytest.approx(trellis.posteriors, abs=1e-3)
    assert peer.decode(scores)[1][:-1].tolist() == trellis.path.tolist()


def test_a_words_hmm_goes_left_to_right_and_lies_within_the_trellis(trained):
    recognizer = trained("continuous")
    transition, trellis = recognizer.hmm("MUSIC").graph.transition, recognizer.trellis(LONG, RATE)
    assert len(transition) == recognizer.info()["states"]["music"]
    assert {*np.subtract(*np.nonzero(transition)[::-1])} == {0, 1, 2}
    assert np.array_equal(trellis.hmm.graph.transition[1:-1, 1:-1], transition)
    inside = trellis.times[(trellis.path > 0) & (trellis.path <= len(transition))]
    assert trellis.word == "music" and 3 <= inside[0] < inside[-1] <= 3 + len(MUSIC) / RATE


def test_symbols_are_the_nearest_codewords(trained):
    recognizer = trained("discrete")
    (codewords, scale), trellis = recognizer.codebook, recognizer.trellis(MUSIC, RATE)
    differences = trellis.features.reshape(-1, 3, 1, 13) - codewords
    assert np.array_equal(np.square(differences * scale[:, None]).sum(axis=3).argmin(axis=2), trellis.symbols)
    assert trained("continuous").codebook is None


def test_a_model_with_an_encoder_shows_its_mfcc_side():
    recognizer = asr.load(ROOT / "tests" / "released" / "version-4-tiny.asr")
    trellis = recognizer.trellis(spoken(recognizer.words[0]), RATE)
    assert trellis.word == recognizer.words[0] and trellis.features.shape[1] == 39


def test_what_cannot_be_shown_is_refused(trained):
    with pytest.raises(asr.UsageError, match="not taught play"):
        trained("continuous").hmm("play")
    with pytest.raises(asr.AudioError, match="silent"):
        trained("continuous").trellis(np.zeros(RATE), RATE)
    with pytest.raises(asr.UsageError, match="hybrid"):
        asr.load(ROOT / "tests" / "released" / "version-1-hybrid.asr").trellis(MUSIC, RATE)
