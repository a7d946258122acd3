"""Five textbook models, with answers found by enumerating every path."""

import numpy as np
import pytest

from asr import hmm

THIRD = 1 / 3
EXAMPLES = {
    "three states emitting X, Y, Z": {
        "start": [0.5, 0.5, 0],
        "transition": [[0, THIRD, 2 * THIRD], [THIRD, 0, 2 * THIRD], [THIRD, THIRD, THIRD]],
        "emission": [[0.5, 0.5, 0], [0, 0.5, 0.5], [0.5, 0, 0.5]],
        "observed": [0, 0, 2],
        "probability": 1 / 36,
        "best": (1 / 72, [[0, 2, 1], [0, 2, 2]]),
        "last_state": [0, 0.5, 0.5],
    },
    "two loaded dice": {
        "start": [0.3, 0.7],
        "transition": [[0.8, 0.2], [0.2, 0.8]],
        "emission": [[0.3, 0.2, 0.2, 0.1, 0.1, 0.1], [0.1, 0.1, 0.1, 0.2, 0.2, 0.3]],
        "observed": [4, 0, 0],
        "probability": 0.005708,
        "best": (0.002016, [[1, 0, 0]]),
        "last_state": [0.7799579537491241, 0.22004204625087606],
    },
    "rain, sun and an umbrella": {
        "start": [0.5, 0.5],
        "transition": [[0.7, 0.3], [0.3, 0.7]],
        "emission": [[0.9, 0.1], [0.2, 0.8]],
        "observed": [0, 0],
        "probability": 0.3515,
        "best": (0.2835, [[0, 0]]),
        "last_state": [0.883357041251778, 0.11664295874822186],
    },
    "high and low pressure": {
        "start": [3 / 11, 8 / 11],
        "transition": [[0.2, 0.8], [0.3, 0.7]],
        "emission": [[0.8, 0.2], [0.2, 0.8]],
        "observed": [1, 1, 0, 1, 0, 0, 1],
        "probability": 0.00823090269090909,
        "best": (0.001229922452945455, [[1, 1, 0, 1, 0, 0, 1]]),
        "last_state": [0.07485249027629023, 0.9251475097237101],
        "given": (0.0006277729186909093, [1, 1, 1, 1, 0, 0, 1]),
    },
    "the word speech, left to right": {
        "start": [1, 0, 0, 0],
        "transition": [[0.6, 0.4, 0, 0], [0, 0.5, 0.5, 0], [0, 0, 0.7, 0.3], [0, 0, 0, 1]],
        "emission": [[0.2, 0.2, 0, 0.6], [0, 0.2, 0.5, 0.3], [0, 0.8, 0.1, 0.1], [0.6, 0, 0.2, 0.2]],
        "observed": [3, 3, 2, 2, 1, 1, 1, 0, 0, 0],
        "probability": 0.00018823053404159996,
        "best": (8.77879296e-05, [[0, 0, 1, 1, 2, 2, 2, 3, 3, 3]]),
        "last_state": [0, 0, 0, 1],
        "given": (8.77879296e-05, [0, 0, 1, 1, 2, 2, 2, 3, 3, 3]),
    },
}


def graph_and_scores(example):
    graph = hmm.Graph.from_matrix(example["transition"], example["start"])
    return graph, hmm.Discrete(example["emission"]).log_scores(example["observed"])


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_three_problems(name):
    example = EXAMPLES[name]
    graph, scores = graph_and_scores(example)
    path = hmm.viterbi(graph, scores)
    assert np.exp(hmm.log_likelihood(graph, scores)) == pytest.approx(example["probability"], rel=1e-12)
    assert np.exp(path.log_probability) == pytest.approx(example["best"][0], rel=1e-12)
    assert path.states.tolist() in example["best"][1]
    assert hmm.filtering(graph, scores)[-1] == pytest.approx(example["last_state"])


@pytest.mark.parametrize("name", [name for name in EXAMPLES if "given" in EXAMPLES[name]])
def test_the_probability_of_one_given_path(name):
    graph, scores = graph_and_scores(EXAMPLES[name])
    probability, path = EXAMPLES[name]["given"]
    only_that_path = np.where(np.eye(graph.n_states)[path], scores, -np.inf)
    assert np.exp(hmm.log_likelihood(graph, only_that_path)) == pytest.approx(probability, rel=1e-12)
