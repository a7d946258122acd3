"""A recogniser's insides as `asr.hmm` objects: a word's HMM, the codebooks, and a clip's trellis."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from asr import hmm
from asr.acoustic import N_SILENCES, Model, Quantised, with_one_silence
from asr.acoustic.state_scores import lender_of
from asr.acoustic.vocabulary import numbers_of
from asr.decoding.judge.scored_clip import ScoredClip
from asr.errors import AudioError, UsageError
from asr.features import FRAME_SECONDS, Sound

PlainEmissions = hmm.GaussianMixtures | hmm.Discrete


class Codebook(NamedTuple):
    """A frame's symbol in a stream is the codeword with the least Σ (scale × (frame - codeword))²."""

    codewords: NDArray
    """In the units of the features, shape (streams, symbols, cepstra)."""
    scale: NDArray
    """Shape (streams, cepstra)."""


@dataclass(frozen=True, eq=False)
class WordAndSilence(hmm.CustomEmissions):
    """The first column is silence, which scores as the best state of `silence`. The word's states follow."""

    word: PlainEmissions
    silence: PlainEmissions
    """The model's three silences, and any state of a word that fits the clip's background better."""

    def log_scores(self, observations: Any) -> NDArray:
        silence = self.silence.log_scores(observations).max(axis=1)
        return np.column_stack([silence, self.word.log_scores(observations)])

    def fitted(self, observations: NDArray, occupancy: NDArray) -> Self:
        raise UsageError("a trellis's HMM is for scoring; train the one that `Recognizer.hmm` gives")


@dataclass(frozen=True, eq=False)
class Trellis:
    """One clip against one word. Each array has a row for each frame."""

    word: str
    hmm: hmm.HMM[WordAndSilence]
    """Its states are a silence, those of the word, and a silence."""
    times: NDArray
    """Seconds. The middle of a long pause or a held sound is left out, and so is all far from the word."""
    features: NDArray
    """The MFCCs, and then their deltas and delta-deltas."""
    symbols: NDArray | None
    """Of a discrete model, shape (frames, streams). Its `hmm` scores these in place of the features."""
    log_likelihood: float
    posteriors: NDArray
    """P(state at t | all frames), shape (frames, states)."""
    path: NDArray
    """The state of each frame on the best path. It is empty if the clip is too short for the word."""


def hmm_of(model: Model, word: str) -> hmm.HMM:
    emissions, (number,) = _emissions_of(model), numbers_of(model, [word])
    graph, states = model.word_models.word_graph(number), model.word_models.states_of(number)
    return hmm.HMM(replace(graph, emits=graph.emits - states[0]), emissions.subset(states))


def codebook_of(model: Model) -> Codebook | None:
    if not isinstance(quantised := model.word_models.emissions, Quantised):
        return None
    scale = quantised.scale.reshape(len(quantised.codewords), -1).copy()
    return Codebook(quantised.codewords / scale[:, None], scale)


def trellis_of(model: Model, sound: Sound, word: str | None) -> Trellis:
    emissions, stored = _emissions_of(model), model.word_models.emissions
    if not (clip := ScoredClip.of(replace(model, encoder_states=None), sound)):
        raise AudioError("there is nothing to score: the audio is silent, or too short for any word")
    likeliest = int((clip.log_likelihoods + model.log_priors).argmax())
    number = likeliest if word is None else numbers_of(model, [word])[0]

    features = clip.frames.features
    lender = lender_of(with_one_silence(stored.log_scores(features)), clip.frames.loudness)
    silences = np.array([*range(N_SILENCES), *([lender] if lender >= N_SILENCES else [])])
    scoring = WordAndSilence(hmm_of(model, model.words[number]).emissions, emissions.subset(silences))
    graph = _in_order_of_time(model.word_models.recognition_graphs[number])
    symbols = stored.symbols(features) if isinstance(stored, Quantised) else None
    scores = scoring.log_scores(features if symbols is None else symbols)
    return Trellis(
        word=model.words[number],
        hmm=hmm.HMM(graph, scoring),
        times=clip.kept * FRAME_SECONDS,
        features=features,
        symbols=symbols,
        log_likelihood=hmm.log_likelihood(graph, scores),
        posteriors=hmm.state_posteriors(graph, scores),
        path=hmm.viterbi(graph, scores).states,
    )


def _emissions_of(model: Model) -> PlainEmissions:
    emissions = model.word_models.emissions
    if isinstance(emissions, Quantised):
        return hmm.Discrete(emissions.probabilities)
    if isinstance(emissions, hmm.GaussianMixtures):
        return emissions
    sort = "model of sentences" if model.is_of_sentences else f"{model.kind} model"
    raise UsageError(
        f"`asr.hmm` has no emissions like those of a {sort}; use a continuous or discrete one of words"
    )


def _in_order_of_time(graph: hmm.Graph) -> hmm.Graph:
    """A recognition graph has the word's states first, and then the silences before and after it."""
    n_of_word = graph.n_states - 2
    order = np.r_[n_of_word, :n_of_word, n_of_word + 1]
    places, (_, columns) = order.argsort(), np.unique(graph.emits[order], return_inverse=True)
    return hmm.Graph(
        places[graph.source],
        places[graph.target],
        graph.log_weight,
        graph.log_start[order],
        graph.log_end[order],
        columns,
    )
