"""Every recursion against the sum over every path."""

from dataclasses import replace
from itertools import groupby, product

import numpy as np
import pytest

import asr
from asr import hmm
from asr.hmm.graph import JUNCTION, log
from asr.hmm.inference import expected_counts


def sparse(rng, *shape):
    return rng.random(shape) * (rng.random(shape) > 0.25)


def random_problem(seed):
    rng = np.random.default_rng(seed)
    n_states, n_frames = rng.integers(1, 5), rng.integers(1, 6)
    weights = sparse(rng, n_states, n_states), sparse(rng, n_states), sparse(rng, n_states)
    return weights, sparse(rng, n_frames, n_states) ** rng.choice([1, 20])


def every_path(transition, start, end, likelihoods):
    frames = np.arange(len(likelihoods))
    for path in map(np.array, product(range(len(start)), repeat=len(frames))):
        moves = transition[path[:-1], path[1:]].prod()
        yield path, start[path[0]] * moves * likelihoods[frames, path].prod() * end[path[-1]]


@pytest.mark.parametrize("seed", range(60))
def test_against_enumeration(seed):
    weights, likelihoods = random_problem(seed)
    graph, scores = hmm.Graph.from_matrix(*weights), log(likelihoods)
    paths = {tuple(path): p for path, p in every_path(*weights, likelihoods)}
    total = sum(paths.values())
    states, moves = np.zeros(scores.shape), np.zeros((len(scores) - 1, graph.n_states, graph.n_states))
    for path, p in paths.items():
        states[range(len(path)), path] += p / (total or 1)
        moves[range(len(path) - 1), path[:-1], path[1:]] += p / (total or 1)
    arcs = moves[:, graph.source, graph.target]

    assert hmm.log_likelihood(graph, scores) == pytest.approx(log(total))
    through_each_frame = np.logaddexp.reduce(hmm.forward(graph, scores) + hmm.backward(graph, scores), axis=1)
    assert through_each_frame == pytest.approx(log(total))
    assert hmm.state_posteriors(graph, scores) == pytest.approx(states)
    assert hmm.transition_posteriors(graph, scores) == pytest.approx(arcs)
    counts = expected_counts(graph, scores, np.array([0, len(scores)]))
    assert counts.occupancy == pytest.approx(states)
    assert counts.arcs == pytest.approx(arcs.sum(axis=0))
    assert np.r_[counts.starts, counts.ends] == pytest.approx(np.r_[states[0], states[-1]])
    best = hmm.viterbi(graph, scores)
    assert best.log_probability == pytest.approx(log(max(paths.values())))
    assert paths.get(tuple(best.states), 0) == max(paths.values())


@pytest.mark.parametrize("seed", range(20))
def test_filtering_and_prediction_against_enumeration(seed):
    (transition, start, _), likelihoods = random_problem(seed)
    graph, anywhere = hmm.Graph.from_matrix(transition, start), np.ones(len(start))
    for steps in (0, 2):
        belief = np.zeros(len(start))
        for path, p in every_path(transition, start, anywhere, np.vstack([likelihoods] + [anywhere] * steps)):
            belief[path[-1]] += p
        assert hmm.prediction(graph, log(likelihoods), steps) == pytest.approx(belief / (belief.sum() or 1))


@pytest.mark.parametrize("seed", range(30))
def test_junctions_take_no_frame(seed):
    rng = np.random.default_rng(seed)
    transition, start, end, likelihoods = sparse(rng, 6, 6), sparse(rng, 6), sparse(rng, 6), sparse(rng, 4, 3)
    plain = hmm.Graph.from_matrix(transition, start, end)
    graph = hmm.Graph(**vars(plain) | {"emits": [0, 1, 2, JUNCTION, JUNCTION, JUNCTION]})
    for junction in (3, 4, 5):  # Fold each junction into the best way past it.
        into, out = transition[:, junction].copy(), transition[junction].copy()
        transition = np.maximum(transition, np.outer(into, out))
        start, end = np.maximum(start, start[junction] * out), np.maximum(end, into * end[junction])
    expected = max(p for _, p in every_path(transition[:3, :3], start[:3], end[:3], likelihoods))

    assert hmm.viterbi(graph, log(likelihoods)).log_probability == pytest.approx(log(expected))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("tail", [0, 0.3])
def test_explicit_durations_against_enumeration(seed, tail):
    rng = np.random.default_rng(seed)
    graph = hmm.left_to_right(3, stay=0.5, skip=0.2)
    durations, likelihoods = rng.dirichlet(np.ones(3), 3), rng.random((7, 3))
    onward = graph.transition * (1 - np.eye(3)) / 0.5
    probabilities = []
    for path, _ in every_path(graph.transition, np.ones(3), np.ones(3), likelihoods):
        visits = [(state, len(list(frames))) for state, frames in groupby(path)]
        order = [state for state, _ in visits]
        p = (order[0] == 0 and order[-1] == 2) * onward[order[:-1], order[1:]].prod()
        for state, n in visits:
            p *= durations[state, n - 1] if n < 3 else durations[state, 2] * (1 - tail) * tail ** (n - 3)
        probabilities.append(p * likelihoods[range(7), path].prod())

    timed = hmm.with_durations(graph, durations, tail=tail)
    assert hmm.log_likelihood(timed, log(likelihoods)) == pytest.approx(log(sum(probabilities)))
    assert hmm.viterbi(timed, log(likelihoods)).log_probability == pytest.approx(log(max(probabilities)))


def test_a_beam_drops_a_path_that_starts_badly():
    graph, scores = hmm.Graph.from_matrix(np.eye(2), [0.5, 0.5]), [[0, -10], [-20, 0]]
    assert hmm.viterbi(graph, scores).states.tolist() == [1, 1]
    assert hmm.viterbi(graph, scores, beam=5).states.tolist() == [0, 0]


def test_100_000_frames_neither_underflow_nor_drift():
    graph = hmm.left_to_right(5, skip=0.1)
    scores = np.random.default_rng(0).normal(-60, 30, (100_000, 5))
    posteriors = hmm.state_posteriors(graph, scores)
    counts = expected_counts(graph, scores, np.array([0, len(scores)]))
    assert np.allclose(posteriors.sum(axis=1), 1)
    assert np.allclose(counts.occupancy, posteriors, atol=1e-4)
    assert -np.inf < hmm.viterbi(graph, scores).log_probability <= hmm.log_likelihood(graph, scores)


@pytest.mark.parametrize("spread", [1, 30, 300, 3000])
@pytest.mark.parametrize("lift", [0, 800])
def test_counts_are_exact_on_either_side_of_underflow(spread, lift):
    rng, plain = np.random.default_rng(0), hmm.with_durations(hmm.left_to_right(4, skip=0.1), [[0.5] * 2] * 4)
    graph = replace(plain, log_weight=plain.log_weight + lift)
    bounds = np.cumsum([0, 1, *rng.integers(3, 9, 30)])
    scores = rng.normal(0, spread, (bounds[-1], 4))
    sequences = np.split(scores, bounds[1:-1])
    counts = expected_counts(graph, scores, bounds)
    posteriors = np.vstack([hmm.state_posteriors(graph, own) for own in sequences])
    assert counts.log_likelihoods == pytest.approx([hmm.log_likelihood(graph, own) for own in sequences])
    assert counts.occupancy == pytest.approx(posteriors @ np.eye(4)[graph.emits], abs=1e-9)
    arcs = sum(hmm.transition_posteriors(graph, own).sum(axis=0) for own in sequences)
    assert counts.arcs == pytest.approx(arcs, abs=1e-9)
    assert counts.ends == pytest.approx(posteriors[bounds[1:] - 1].sum(axis=0), abs=1e-9)


def test_a_sequence_too_short_for_its_graph_is_impossible():
    graph, scores = hmm.left_to_right(4), np.zeros((3, 4))
    assert hmm.log_likelihood(graph, scores) == -np.inf
    assert hmm.viterbi(graph, scores).log_probability == -np.inf
    assert not hmm.state_posteriors(graph, scores).any()
    assert hmm.log_likelihood(hmm.left_to_right(4, skip=0.1), scores) > -np.inf


@pytest.mark.parametrize("scores", [[[0, np.nan]], [[0, np.inf]], [[0]], [0, 0], np.zeros((0, 2))])
def test_unusable_scores_are_refused(scores):
    with pytest.raises(asr.Error, match="scores"):
        hmm.forward(hmm.fully_connected(2), scores)


def test_an_arc_to_nowhere_is_refused():
    with pytest.raises(asr.Error, match="does not exist"):
        hmm.Graph([0], [1], [0], [0], [0], [0])


@pytest.mark.parametrize(("n_sequences", "first_length"), [(3, 1), (8, 1), (19, 1), (3, 2_500)])
def test_sequences_counted_together_add_up_as_when_counted_alone(n_sequences, first_length):
    rng = np.random.default_rng(n_sequences)
    graph = hmm.Graph.from_matrix(
        rng.dirichlet(np.ones(5), 5) * 0.9, start=np.full(5, 0.2), end=rng.random(5)
    )
    sequences = [
        rng.normal(0, 3, (length, 5)) for length in [first_length, *rng.integers(20, 30, n_sequences)]
    ]
    sequences[2][7] = -np.inf  # An impossible one must not spoil its neighbours.
    counts = expected_counts(graph, np.vstack(sequences), np.cumsum([0, *map(len, sequences)]))
    assert counts.log_likelihoods == pytest.approx([hmm.log_likelihood(graph, own) for own in sequences])
    posteriors = np.vstack([hmm.state_posteriors(graph, own) for own in sequences])
    assert counts.occupancy == pytest.approx(posteriors, abs=1e-9)
    arcs = sum(hmm.transition_posteriors(graph, own).sum(axis=0) for own in sequences)
    assert counts.arcs == pytest.approx(arcs, rel=1e-8, abs=1e-9)
