from itertools import product

import numpy as np
import pytest

from asr import hmm
from asr.acoustic import N_SILENCES, SILENCE_STAYS, WordModels
from asr.acoustic.phones import EDGE, PARTS, Context, PhoneModels, Pronunciation, Tree
from asr.acoustic.word_models import SKIP
from asr.hmm.gaussian import powers_of
from asr.training.batches import WordBatch
from asr.training.reestimation import aligned, gather, states_of_places
from asr.training.tying import grown_tree


def ways_through(states, stay):
    """Each run of visited states, with the probability of its steps and skips."""
    if len(states) == 1:
        yield [states[0]], 1 - stay[states[0]]
        return
    for jump, share in [(1, 1 - SKIP), (2, SKIP)] if len(states) > 2 else [(1, 1)]:
        for rest, probability in ways_through(states[jump:], stay):
            yield [states[0], *rest], probability * share * (1 - stay[states[0]])


def every_path(models, words, n_frames):
    """The state of each frame, the visits and the probability, straight from the definition."""
    stay = np.r_[[SILENCE_STAYS] * N_SILENCES, models.stay[N_SILENCES:]]
    pause = [([], 0.5)] + [([s], 0.5 / N_SILENCES * (1 - SILENCE_STAYS)) for s in range(N_SILENCES)]
    slots = [pause]
    for word in words:
        ways = [
            (run, probability * np.exp(chain.log_probability))
            for chain in models.chains[word]
            for run, probability in ways_through(chain.states, stay)
        ]
        slots += [ways, pause]
    for choice in product(*slots):
        visits = np.array([state for run, _ in choice for state in run])
        for extra in product(range(n_frames - len(visits) + 1), repeat=len(visits)):
            if sum(extra) + len(visits) == n_frames:
                probability = np.prod([p for _, p in choice]) * np.prod(stay[visits] ** np.array(extra))
                yield np.repeat(visits, np.add(extra, 1)), visits, probability


def tiny_models(has_phones, rng):
    n = N_SILENCES + (2 * PARTS if has_phones else 3)
    emissions = hmm.GaussianMixtures(np.ones((n, 1)), rng.normal(size=(n, 1, 2)), np.ones((n, 1, 2)))
    stay = rng.uniform(0.3, 0.8, n)
    if not has_phones:
        return WordModels(np.array([1, 2]), stay, emissions), [0, 0, 1]
    ways = [[Pronunciation((0,))], [Pronunciation((0,), -1.0), Pronunciation((1,))]]
    return PhoneModels.of(Tree.of_monophones("ab"), ways, stay, emissions), [0, 1]


@pytest.mark.parametrize("has_phones", [False, True])
def test_the_statistics_and_the_best_path_agree_with_enumerating_every_path(has_phones):
    rng = np.random.default_rng(0)
    models, words = tiny_models(has_phones, rng)
    frames = rng.normal(size=(7, 2))
    densities, n = np.exp(models.emissions.log_scores(frames)), models.n_states
    paths, visits, priors = zip(*every_path(models, words, len(frames)), strict=True)
    weights = np.array([densities[np.arange(len(frames)), path].prod() for path in paths]) * priors
    posteriors = weights / weights.sum()
    occupancy = np.tensordot(posteriors, np.eye(n)[np.array(paths)], 1)
    leaves = posteriors @ [np.bincount(own, minlength=n) for own in visits]

    too_short = WordBatch.of_sentence(words, frames[:3])
    totals = gather(models, [WordBatch.of_sentence(words, frames), too_short])
    assert totals.log_likelihood == pytest.approx(np.log(weights.sum()))
    np.testing.assert_allclose(totals.emissions[:, 0], occupancy.T @ powers_of(frames), atol=1e-9)
    np.testing.assert_allclose(totals.leaves, leaves, atol=1e-9)
    np.testing.assert_allclose(totals.stays, occupancy.sum(axis=0) - leaves, atol=1e-9)
    best, none = aligned(models, [WordBatch.of_sentence(words, frames), too_short])
    assert states_of_places(models)[best].tolist() == paths[weights.argmax()].tolist()
    assert not len(none)


def test_the_tree_sends_an_unheard_neighbour_along_with_its_like():
    m, n, s, f, a = range(5)
    rng, sounds = np.random.default_rng(0), {m: 0, n: 0.5, s: 10, f: 10.5}
    means = {
        Context(EDGE, EDGE, phone, part): mean for phone, mean in sounds.items() for part in range(PARTS)
    }
    means |= {Context(left, EDGE, a, 0): mean for left, mean in {m: 20, s: 25, EDGE: 25}.items()}
    statistics = np.array([powers_of(rng.normal(mean, 1, (200, 1))).sum(axis=0) for mean in means.values()])
    tree = grown_tree("mnsfa", list(means), statistics, n_senones=5 * PARTS + 1, least_frames=50)
    after = {left: tree.state_of(Context(left, EDGE, a, 0)) for left in (m, n, s, f)}
    assert after[m] == after[n] != after[s] == after[f]
    assert not len(grown_tree("mnsfa", list(means), statistics, n_senones=99, least_frames=300).forks)
