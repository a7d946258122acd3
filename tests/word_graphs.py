"""What a word graph allows, found by walking every path."""

import math
from collections import defaultdict


def sentences_of(graph, max_words=6):
    """{(words, tags): the probability of the best path}, for sentences of up to `max_words` words."""
    leaving = defaultdict(list)
    for arc in graph.arcs:
        assert 0 <= arc.source < graph.n_nodes and 0 <= arc.target < graph.n_nodes
        assert arc.word is None or arc.tag is None
        assert math.isfinite(arc.log_probability)
        leaving[arc.source].append(arc)
    best = {(graph.start, (), ()): 0.0}
    frontier = list(best)
    for state in frontier:
        node, words, tags = state
        for arc in leaving[node]:
            after = (arc.target, words + (arc.word,) * bool(arc.word), tags + (arc.tag,) * bool(arc.tag))
            score = best[state] + arc.log_probability
            if max(map(len, after[1:])) <= max_words and score > best.get(after, -math.inf):
                best[after] = score
                frontier.append(after)
    return {state[1:]: math.exp(score) for state, score in best.items() if state[0] == graph.final}


def language_of(graph, max_words=6):
    """{"the words": probability}, for a graph without tags."""
    return {" ".join(words): p for (words, _), p in sentences_of(graph, max_words).items()}
