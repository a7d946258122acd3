"""Measurements that speak for or against a word. The judges depend on how each is made.

Most compare the word with something else that the same clip could have been. So noise, a room or a new
voice, which lower every score alike, change them little. What a model cannot tell is NaN.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asr.acoustic import EncoderStates, Model
from asr.acoustic.encoder_states import FILLER, OUTSIDE, last_start
from asr.acoustic.judge import Rule, logistic
from asr.decoding.judge.scored_clip import ScoredClip
from asr.features import Voiceprint
from asr.features.encoders import SYLLABLE_STEPS, Encoding
from asr.features.series import quantile

Evidence = dict[str, float]

OF_PARTS = {"sound_outside", "tone", "own_tone", "worst_steps", "shortfall", "missing", "unexplained"}
OF_RIVALS = {"lead", "trusted_lead"}


@dataclass(frozen=True)
class EvidenceOptions:
    noticeable: float = 0.2
    """Of the peak loudness. Breath, echo and talk 10 dB down stay below it."""
    n_rivals: tuple[int, int] = (15, 600)
    """A rank is counted among so many states, to suit any size of model."""
    fair_match: float = 0.75
    """Of |v|² or of the word's match. A step that reaches less falls short."""
    present: float = 0.5
    """Of the word's match. A third of its states that reaches less was hardly said."""
    unsure: float = 0.1
    """Added to |v|², which is no measure where it is small."""
    faint: float = 0.03
    """Of the speech's peak. A fainter sound beside the word, such as a breath, counts for less."""
    under_talk: float = 0.55
    """The sureness there. What is then left over may be the talk."""
    swell: tuple[float, float] = (0.6, 1.1)
    """How much the log of the background's loudness varies, in noise and in talk, which has syllables."""
    noise_masking: float = 0.25
    """Of what talk does to the encoder's vectors."""
    voices: tuple[float, float] = (0.7, 2.2)
    """The distances of the teacher's own voice, and of one quite unlike it."""
    noisy: tuple[float, float] = (-2.6, -1.6)
    covered: tuple[float, float] = (0.55, 0.8)
    """A clean `background` and a loud one; the encoder's sureness under that, and in quiet."""
    migrated: float = 0.6
    """The doubt of migrated states. The MFCCs' states lost nothing, and so count for more."""
    usual_melody: float = 1.0
    """Semitones by which two takes of one word differ anyway."""
    phrase_states: tuple[int, int] = (20, 30)
    """A melody that lasts longer than a few syllables is intonation, and no tone."""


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

    def below_usual(values: NDArray) -> float:
        usual = np.nan if model.calibration.usual_score is None else model.calibration.usual_score
        return np.tanh(np.average(usual - values, weights=weights) / (2 * clip.spread))

    gaps = by_state(best - on_path) / clip.spread  # Between the word's state and the best state of all.
    fading = np.minimum(np.linspace(2.5, 0.1, len(gaps)), 1)  # Even the right word dies away unevenly.
    n_rivals = np.clip(scores.shape[1], *OPTIONS.n_rivals)
    n_better = np.count_nonzero(scores > on_path[:, None], axis=1) * min(1, n_rivals / scores.shape[1])
    lead = clip.log_likelihoods[word] - np.delete(clip.log_likelihoods, word).max(initial=-np.inf)
    outside = np.maximum(loudness[path == 0] - OPTIONS.noticeable, 0).sum() / (loudness.sum() + 1e-9)
    misfit, background = below_usual(on_path), np.log10(clip.background + 1e-3)
    noise = np.interp(background, OPTIONS.noisy, (0, 1))
    return {
        "gap": np.sqrt(np.average(gaps, weights=fading)),
        "inner_gap": np.average(gaps, weights=np.minimum(fading, fading[::-1])),  # A cut may take the onset.
        "rank": by_state(np.log1p(n_better)).mean() - np.log(n_rivals),
        "lead": np.sign(lead) * np.sqrt(np.tanh(2 * abs(lead) / len(inside) / clip.spread)),
        "misfit": misfit,
        "misfit_in_quiet": (1 - noise) * misfit,
        "mismatch": below_usual(best),  # High for a new voice or room, whatever the word.
        "sound_outside": np.sqrt(outside),
        "pace": abs(np.log(len(inside) / model.word_models.usual_lengths[word])),
        "background": background,
        "noise": noise,
        "few_takes": max(model.summary.takes[word], 1) ** -0.5,
        "synthetic": model.summary.synthetic_share(word),
    }


def of_encoder(states: EncoderStates, speech: Encoding, path: NDArray, word: int) -> Evidence:
    """`path` has the word's state at each step. For the right word, μ·v is about as great as |v|².

    The gain leaves out false starts, and what the path's moves cost, so that any pace will do.
    """
    is_inside, squares = path != OUTSIDE, np.square(speech.sureness)
    said, path = speech.part(is_inside), path[is_inside]
    products = said.vectors @ states.directions[states.states_of(word)].T
    on_path, expected = said.weights * products[np.arange(len(path)), path], said.weights * squares[is_inside]
    is_near = np.abs(path[:, None] - np.arange(products.shape[1])) <= 1  # So a state hurried past counts.
    by_state = np.where(is_near, products / (squares[is_inside, None] + OPTIONS.unsure), 0).max(axis=0)
    match = on_path.sum() / expected.sum()
    weakest_third = _worst_part(by_state, 1 / 3) / max(match, 0.3)
    left_over = speech.weights * _audibility(speech) * ~is_inside
    share = said.weights.sum() / (said.weights.sum() + left_over.sum())
    attempt = slice(last_start(path), None)
    clarity = max(float(np.average(speech.sureness, weights=speech.weights)) - OPTIONS.under_talk, 0)
    return {
        "gain": share * (on_path - FILLER * expected)[attempt].sum() / said.weights[attempt].sum(),
        "length": np.log(len(path)),  # The same mean gain is more evidence over more steps.
        "share": share,
        "match": match,
        "speech": speech.has_speech,
        "worst_steps": _worst_part(on_path - OPTIONS.fair_match * expected, 1 / 5),
        "missing": np.sqrt(len(by_state) * max(OPTIONS.present - weakest_third, 0)),
        "unexplained": clarity * np.sqrt(left_over @ squares),
        "shortfall": np.maximum(OPTIONS.fair_match * match * expected - on_path, 0).sum(),
        "sureness": np.sqrt(expected.sum() / said.weights.sum()),
        "consistency": states.consistency_of(word),
        "fidelity": states.fidelity_of(word),
        "n_states": len(by_state),
    }


def talk_in(clip: Encoding) -> float:
    """From 0 to 1: whether the background rises and falls as speech does."""
    first, last = clip.speech().steps[[0, -1]]
    is_background = (clip.foreground < 0.5) & ((clip.steps < first - 1) | (clip.steps > last + 2))
    if is_background.sum() <= SYLLABLE_STEPS:
        return 0.0
    levels = clip.loudness[is_background] / clip.speech().loudness.max()
    return float(np.interp(np.log(levels + 1e-3).std(), OPTIONS.swell, (0, 1)))


def of_voice(model: Model, heard: Voiceprint | None, word: int, by_mfccs: Evidence) -> Evidence:
    """Distances from the nearest takes, and the embedding's similarity to them."""
    if heard is None or (prints := model.voiceprints) is None:
        unknown = dict.fromkeys(("pitch", "timbre", "speaker", "voice"), np.nan)
        return unknown | {"tone": 0.0, "other_voice": float(model.judge.other_voice(by_mfccs))}
    takes = prints.of_takes(prints.owners < len(model.words))
    is_own, pitches = takes.owners == word, np.abs(takes.pitches - heard.pitch)
    timbres = np.abs(takes.timbres - heard.timbre).mean(axis=1)
    distance = np.sqrt(quantile(pitches, 0.25)) / 2 + timbres.min() + by_mfccs["mismatch"]
    return {
        "tone": max(model.tonality * prints.melody_distances(heard.melody)[word] - OPTIONS.usual_melody, 0),
        "pitch": np.sqrt(pitches[is_own].min()),
        "timbre": timbres[is_own].min(),
        "speaker": takes.similarity_to(heard.embedding),
        "voice": takes.similarity_to_teachers(word, heard.embedding),
        "other_voice": np.clip(distance, *OPTIONS.voices),
    }


def of_trust(found: Mapping[str, Any], teacher: Rule) -> dict[str, Any]:
    """MFCCs and melodies know only the taught voice. MFCCs count most where noise troubles the encoder.

    The values may be numbers, or columns of them.
    """
    without_embeddings = np.interp(found["other_voice"], OPTIONS.voices, (1, 0))
    own_voice = np.where(np.isnan(found["voice"]), without_embeddings, logistic(teacher(found)))
    doubt = np.interp(found["sureness"], OPTIONS.covered, (1, 0))
    doubt += (1 - doubt) * OPTIONS.migrated * (found["fidelity"] < 1)
    trust = own_voice * (0.3 + 0.3 * found["noise"] + doubt)
    has_tones = np.interp(found["n_states"], OPTIONS.phrase_states, (1, 0))
    return {
        "trusted_lead": trust * found["lead"],
        "trusted_rank": trust * found["rank"],
        "own_tone": own_voice * has_tones * (1 - found["noise"] / 2) * found["tone"],  # Noise misleads pitch.
        "guest": np.minimum(1 - own_voice, found["fidelity"]),  # Migrated states keep less of the voice.
    }


def as_found(found: Evidence, adjoining: int | None, talk: float = 0.0) -> Evidence:
    """With what the search knew. A spotted word need not explain the speech that adjoins it."""
    found = found | {"spotted": float(adjoining is not None), "adjoining": adjoining or 0}
    if "talk" in found:
        talk = max(talk, found["talk"])
        masking = max(talk, OPTIONS.noise_masking * found["noise"])
        found |= {"talk": talk, "masked_fit": masking * (0.5 - found["gap"])}
    if adjoining is not None:
        found = _over_its_own_steps(found)
    return found | {"sound_outside": 0.0, "unexplained": 0.0} if adjoining else found


def as_if_whole(found: Evidence) -> Evidence:
    """As if every part had matched as usual, and nothing else had been said."""
    return _over_its_own_steps(found) | dict.fromkeys(OF_PARTS, np.nan)


def as_if_unrivalled(found: Evidence) -> Evidence:
    return found | dict.fromkeys(OF_RIVALS, np.nan)


def _over_its_own_steps(found: Evidence) -> Evidence:
    return found | {"gain": found["gain"] / found["share"], "share": 1.0} if "gain" in found else found


def _audibility(steps: Encoding) -> NDArray:
    return np.minimum(steps.loudness / (OPTIONS.faint * steps.loudness[steps.is_speech()].max() + 1e-30), 1)


def _worst_part(values: NDArray, share: float) -> float:
    width = max(round(share * len(values)), 1)
    return np.convolve(values, np.ones(width), "valid").min() / width
