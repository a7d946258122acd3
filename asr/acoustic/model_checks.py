"""A model that loads must also recognise, so every part of one is tried before it is handed out."""

import math

import numpy as np

from asr import limits
from asr.acoustic.encoder_states import EncoderStates
from asr.acoustic.model import Calibration, Model
from asr.acoustic.phones import PhoneModels
from asr.acoustic.voiceprints import Voiceprints
from asr.acoustic.word_models import WordModels
from asr.errors import ModelError
from asr.features import MOST_FEATURES, NARROW, USUAL_FEATURES
from asr.features.encoders import N_DIMENSIONS
from asr.features.voiceprint import EMBEDDING_SIZE, MELODY_POINTS

LARGEST_SCORE = 1e6
LONGEST_MEAN = 1.01  # Of unit vectors, with rounding.
MOST_ENCODER_STATES = 2_000  # Of one word: more than a clip of the longest length has vectors.


def check(model: Model) -> None:
    words, summary = model.words, model.summary
    require(0 < len(words) == len(set(words)) <= limits.WORDS, "its words are missing or repeated")
    require(all(isinstance(word, str) and word.encode() for word in words), "a word is not text")
    require(
        model.word_models.sizes.shape == model.log_priors.shape == (len(words),), "it needs one HMM per word"
    )
    require(model.log_priors.max() < 1e-6, "its priors are wrong")
    _check_word_models(model.word_models)
    _check_calibration(model.calibration)
    if model.encoder_states:
        _check_encoder_states(model.encoder_states, len(words))
    n_chains = len(model.encoder_states.sizes) if model.encoder_states else len(words)
    if model.voiceprints is not None:
        _check_voiceprints(model.voiceprints, n_chains)
    require(model.n_bands and model.fingerprints.ndim == 1, "its fingerprints are wrong")
    figures = [*summary.takes, *summary.curve, summary.seed, summary.speakers, summary.adaptation_takes]
    figures += [summary.mixtures or 0, summary.codebook_size or 0, summary.held_out_accuracy or 0]
    require(summary.speaker_digests == list(map(str, summary.speaker_digests)), "its speakers are wrong")
    require(summary.states in (None, *range(1, limits.WORD_STATES + 1)), "its summary is wrong")
    require(len(summary.synthetic) in (0, len(words)), "its summary is wrong")
    figures += [summary.passes_before_all_takes, summary.unknown_takes, *summary.synthetic]
    require(
        len(summary.takes) == len(words) and all(map(math.isfinite, figures)) and summary.training.isascii(),
        "its summary is wrong",
    )


def _check_word_models(models: WordModels) -> None:
    sizes = models.sizes
    fits = isinstance(models, PhoneModels) or sizes.max() <= limits.WORD_STATES
    require(
        sizes.dtype.kind == "i" and sizes.min() >= 1 and fits, "a word has an impossible number of states"
    )
    n_states = models.n_states
    require(
        models.stay.shape == (n_states,) and (abs(models.stay - 0.5) < 0.5).all(), "its transitions are wrong"
    )
    if models.durations is not None:
        rows = models.durations
        require(
            rows.ndim == 2 and len(rows) == n_states and rows.min() >= 0 and np.allclose(rows.sum(axis=1), 1),
            "its durations are wrong",
        )
    cepstra, deltas = feature_set = models.feature_set
    require(
        type(cepstra) is type(deltas) is int
        and 1 <= cepstra <= MOST_FEATURES.cepstra
        and 0 <= deltas <= MOST_FEATURES.deltas
        and (models.front_end is None or feature_set == USUAL_FEATURES),
        "its features are wrong",
    )
    require(isinstance(models.skips, bool), "its topology is wrong")
    scores = models.emissions.log_scores(np.ones((1, feature_set.n_features), np.float32))
    require(scores.shape == (1, n_states) and np.isfinite(scores).all(), "its emissions are wrong")


def _check_calibration(calibration: Calibration) -> None:
    require(0 <= calibration.threshold <= 1 and 0 < calibration.acoustic_scale <= 1, "its threshold is wrong")
    scores = calibration.usual_score, calibration.offset
    require(
        isinstance(calibration.offset, float) and all(abs(score or 0) < LARGEST_SCORE for score in scores),
        "its confidence is wrong",
    )


def _check_encoder_states(states: EncoderStates, n_words: int) -> None:
    sizes, means, wrong = states.sizes, states.means, f"its states for {states.name} are wrong"
    require(sizes.dtype.kind == "i" and sizes.ndim == 1 and len(sizes) >= n_words, wrong)
    require(1 <= sizes.min() <= sizes.max() <= MOST_ENCODER_STATES, wrong)
    require(means.shape == (sizes.sum(), N_DIMENSIONS) and 0.1 < states.fidelity <= 1, wrong)
    require(all(chain in range(len(sizes)) for chain in states.unmigrated), wrong)
    require(np.abs(means).max() <= LONGEST_MEAN, wrong)


def _check_voiceprints(prints: Voiceprints, n_chains: int) -> None:
    owners, columns = prints.owners, (prints.melodies, prints.pitches, prints.timbres, prints.embeddings)
    shapes = [(len(owners), *row) for row in ([MELODY_POINTS], [], [NARROW.n_bands], [EMBEDDING_SIZE])]
    fits = all(c.shape == s and np.abs(c).max() < LARGEST_SCORE for c, s in zip(columns, shapes, strict=True))
    is_whole = owners.dtype.kind == "i" and np.array_equal(np.unique(owners), np.arange(n_chains))
    require(fits and is_whole, "its voiceprints are wrong")


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise ModelError(f"the model file is damaged: {otherwise}")
