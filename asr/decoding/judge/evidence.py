"""Measurements that speak for or against a word. A stored judge depends on how each is made.

Most compare the word with something else that the same clip could have been. So noise, a room or a new
voice, which lower every score alike, change them little. What a model cannot tell is NaN.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asr.acoustic import EncoderStates, Model, best_states
from asr.decoding.hypothesis import Place
from asr.decoding.judge.scored_clip import ScoredClip
from asr.features import NARROW, Voiceprint, steepest_fall
from asr.features.encoders import Encoding
from asr.features.extent import VOICE_BANDS
from asr.features.series import quantile

Evidence = dict[str, float]

OF_PARTS = {"worst_gap", "first_gap", "last_gap", "sound_outside", "slow", "fast", "tone"}
OF_PARTS |= {"worst_part", "worst_states"}
OF_RIVALS = {"lead", "runner_up"}


@dataclass(frozen=True)
class EvidenceOptions:
    part: float = 0.25
    """Of a word: about a phone, or one word of a phrase."""
    noticeable: float = 0.2
    """Of the peak loudness. Breath, echo and talk 10 dB down stay below it."""
    n_rivals: tuple[int, int] = (15, 600)
    """A rank is counted among so many states, to suit any size of model."""
    faint_match: float = 0.1
    """Parts are measured against the whole word's cosine, or this if it is less."""
    usual_melody: float = 1.0
    """Semitones by which two takes of one word differ anyway."""
    onset_frames: int = 12
    decay_frames: int = 15
    """So much before and after the loud part may still be the word."""


OPTIONS = EvidenceOptions()


def of_mfccs(clip: ScoredClip, word: int, path: NDArray) -> Evidence:
    """Scores are in units of their spread over the states, to suit every kind of model."""
    model, inside = clip.model, np.flatnonzero(path)
    scores, on_path, loudness = clip.scores[inside], clip.scores[inside, path[inside]], clip.frames.loudness
    best, weights = scores.max(axis=1), loudness[inside] ** 0.25 + 1e-3
    visit = np.cumsum(np.diff(path[inside], prepend=path[inside[0]]) != 0)

    def by_state(per_frame: NDArray) -> NDArray:
        """So that a hurried, ill-fitting part counts in full."""
        return np.bincount(visit, per_frame) / np.bincount(visit)

    def bounded_mean(differences: NDArray) -> float:
        return np.tanh(differences @ weights / weights.sum() / (2 * clip.spread))

    def log_rank(rivals: NDArray) -> float:
        counted = np.clip(rivals.shape[1], *OPTIONS.n_rivals)
        n_better = np.count_nonzero(rivals > on_path[:, None], axis=1) * min(1, counted / rivals.shape[1])
        return by_state(np.log1p(n_better)).mean() - np.log(counted)

    gaps = by_state(best - on_path) / clip.spread
    gaps_of_parts = np.sqrt(_means_of_parts(gaps))
    lead = clip.log_likelihoods[word] - np.delete(clip.log_likelihoods, word).max(initial=-np.inf)
    pace = np.log(len(inside) / model.word_models.usual_lengths[word])
    usual_score = np.nan if model.calibration.usual_score is None else model.calibration.usual_score
    outside = np.maximum(loudness[path == 0] - OPTIONS.noticeable, 0).sum() / (loudness.sum() + 1e-9)
    return {
        "gap": np.sqrt(gaps.mean()),  # Between the word's state and the best state of all.
        "worst_gap": gaps_of_parts.max(),
        "first_gap": gaps_of_parts[0],
        "last_gap": gaps_of_parts[-1],
        "rank": log_rank(scores),
        "own_rank": log_rank(scores[:, np.unique(path)]),  # Whether its sounds come in their order.
        "lead": np.tanh(2 * lead / len(inside) / clip.spread),
        "misfit": bounded_mean(usual_score - on_path),
        "strangeness": bounded_mean(usual_score - best),  # High for a new voice, whatever the word.
        "over_silence": bounded_mean(on_path - scores[:, 0]),
        "sound_outside": np.sqrt(outside),
        "slow": max(pace, 0),
        "fast": max(-pace, 0),
        "background": np.log10(clip.background + 1e-3),
        "alone": float(len(model.words) == 1),
        "vocabulary": np.log(len(model.words)),
        "few_takes": max(model.summary.takes[word], 1) ** -0.5,
        "narrowband": float(min(model.n_bands, clip.sound.power.shape[1]) == NARROW.n_bands),
        "fluent": float(model.is_of_sentences),
    }


def of_encoder(states: EncoderStates, encoding: Encoding, similarities: NDArray, word: int) -> Evidence:
    """As cosines. Each name begins with the encoder's."""
    own, (vectors, weights) = states.states_of(word), encoding
    with_all = vectors @ states.directions.T
    cosines = with_all[:, own]
    path = best_states(weights[:, None] * cosines)
    on_path = cosines[np.arange(len(path)), path]
    near_path = np.abs(path[:, None] - np.arange(cosines.shape[1])) <= 1  # So a state hurried past counts.
    of_parts = _means_of_parts(weights * on_path) / _means_of_parts(weights)
    of_states = _means_of_parts(np.where(near_path, cosines, 0).max(axis=0))
    whole = max(similarities[word], OPTIONS.faint_match)
    cohort = states.encoder.reference.cohort_similarity(vectors)
    filler = np.average(with_all.max(axis=1), weights=weights)  # With any state, in any order.
    usual = np.delete(states.similarities_of_chain(word)[: len(similarities)], word)
    found = {
        "similarity": max(similarities[word], 0),
        "loud": np.average(on_path, weights=weights**3),  # Of the part that noise hides last.
        "worst_part": np.clip(of_parts.min() / whole, 0, 1),  # Low if more was said than the word,
        "worst_states": np.clip(of_states.min() / whole, 0, 1),  # and this if less.
        "filler": filler if len(similarities) > 1 else np.nan,  # Else it repeats the word's own score.
        "cohort": cohort,
        "runner_up": np.delete(similarities, word).max(initial=cohort),
        "usual_runner_up": usual.max() if len(usual) else np.nan,  # A word may have a near twin anyway.
        "agreement": np.linalg.norm(states.means[own].astype(np.float32), axis=1).mean(),  # Among its takes.
    }
    return {f"{states.name} {name}": value for name, value in found.items()}


def of_voice(model: Model, heard: Voiceprint | None, word: int) -> Evidence:
    """Distances from the nearest takes: of the word, and of any word."""
    if heard is None or (prints := model.voiceprints) is None:
        return dict.fromkeys(("pitch", "own_pitch", "timbre", "own_timbre"), np.nan) | {"tone": 0.0}
    is_take, is_own = prints.owners < len(model.words), prints.owners == word
    pitches, timbres = (
        np.abs(prints.pitches - heard.pitch),
        np.abs(prints.timbres - heard.timbre).mean(axis=1),
    )
    return {
        "tone": max(model.tonality * prints.melody_distances(heard.melody)[word] - OPTIONS.usual_melody, 0),
        "pitch": np.sqrt(quantile(pitches[is_take], 0.25)),
        "own_pitch": np.sqrt(pitches[is_own].min()),
        "timbre": timbres[is_take].min(),
        "own_timbre": timbres[is_own].min(),
    }


def of_surroundings(clip: ScoredClip) -> Evidence:
    """In bels from the peak. Noise raises all three levels, talk mostly the second, and an echo the third."""
    power = clip.sound.power[:, VOICE_BANDS].sum(axis=1, dtype=np.float64) + 1e-30
    bels, loud = np.log10(power / power.max() + 1e-5), np.flatnonzero(power > 0.3 * power.max())
    before, after = bels[: max(loud[0] - OPTIONS.onset_frames, 0)], bels[loud[-1] + OPTIONS.decay_frames :]

    def level(stretch: NDArray, share: float) -> float:
        return quantile(stretch, share) if len(stretch) > 5 else -4.0  # What is cut tight counts as quiet.

    usual_fall = np.nan if clip.model.calibration.usual_fall is None else clip.model.calibration.usual_fall
    return {
        "floor": level(bels, 0.1),
        "top_before": level(before, 0.9),
        "floor_after": level(after, 0.15),
        "echo": np.maximum(usual_fall - steepest_fall(clip.sound.power), 0),
    }


def of_place(place: Place | None, n_words: int) -> Evidence:
    """How the search found it. Other sound may lie right beside a spotted word."""
    found = {"spotted": float(place is not None), "in_string": float(n_words > 1)}
    if place is None:
        return found | dict.fromkeys(Place._fields, 0.0) | {"gain": np.nan}
    return found | place._asdict() | {"sound_outside": 0.0}


def _means_of_parts(values: NDArray) -> NDArray:
    width = max(round(OPTIONS.part * len(values)), 1)
    return np.convolve(values, np.ones(width), "valid") / width
