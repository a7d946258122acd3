"""The few numbers of a model's confidence that depend on its own takes. The rest suit every model."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from asr.acoustic import Calibration, Model, WordModels
from asr.decoding import Criteria, Search, judge_clip
from asr.decoding.judge import verdict_on
from asr.decoding.search.graph import GraphSearch
from asr.features import with_bands
from asr.hmm.inference import log_sum
from asr.support.parallel import in_parallel
from asr.training.takes import Take, spread_over
from asr.training.trials import Trial

logger = logging.getLogger(__name__)

THRESHOLD = 0.5  # The confidence is a probability, for any number of takes and words.
USUAL_ACOUSTIC_SCALE = 0.05  # For a model that has had no trials.
SCALES = np.geomspace(0.005, 1, 40)
LOUD, TAKES_MEASURED = 0.01, 12  # For the usual score.
# The weights for MFCCs alone were fitted to mixtures. Coarser emissions give lower odds for the same
# certainty, so the odds are lifted until the usual held-out take has these.
USUAL_LOG_ODDS, MOST_LIFT = 1.6, 2.0
# The odds come down until this share of the sounds to reject is rejected, or that share of the takes is.
UNKNOWN_REJECTED, TAKES_LOST = 0.9, 0.05
UNKNOWN_LOG_ODDS, TAKE_LOG_ODDS = (
    -1.0,
    0.5,
)  # With less to spare, takes that score alike would all be at risk.
LOWEST_OFFSET, MOST_UNKNOWN = -4.0, 300


def first_calibration(word_models: WordModels, takes: Sequence[Take], n_bands: int) -> Calibration:
    """All that recognition needs, before any trial."""
    powers = [with_bands(take.power, n_bands) for take in spread_over(takes, TAKES_MEASURED)]
    best_scores = [
        word_models.emissions.log_scores(frames.features).max(axis=1)[frames.loudness > LOUD]
        for frames in map(word_models.frames_of, powers)
    ]
    return Calibration(THRESHOLD, USUAL_ACOUSTIC_SCALE, float(np.concatenate(best_scores).mean()))


def calibrated(model: Model, trials: Sequence[Trial], unknown: Sequence[Take]) -> Model:
    scale, offset = _acoustic_scale(trials), _offset(model, trials, unknown)
    return replace(model, calibration=replace(model.calibration, acoustic_scale=scale, offset=offset))


def _offset(model: Model, trials: Sequence[Trial], unknown: Sequence[Take]) -> float:
    """Only for MFCCs alone. With an encoder, the judge suits every kind, and decoys reject the unknown."""
    of_takes = [trial.verdict.log_odds for trial in trials if trial.right]
    if model.encoder_states or not of_takes:
        return 0.0
    lift = float(np.clip(USUAL_LOG_ODDS - np.median(of_takes), 0, MOST_LIFT))
    chosen = spread_over([take for take in unknown if take.has_audio], MOST_UNKNOWN)
    verdicts = in_parallel(lambda take: judge_clip(model, take.sound), chosen)
    return _lowered(lift, of_takes, [verdict.log_odds for verdict in verdicts if verdict])


def wary_of_sentences(model: Model, takes: Sequence[Take], unknown: Sequence[Take]) -> Model:
    """A model of sentences hears a sound to reject as a string of words, which no one decoy resembles."""
    if not unknown:
        return model
    graph = GraphSearch(model, None, Search())

    def log_odds(some: Sequence[Take]) -> list[float]:
        sounds = (take.sound for take in spread_over([take for take in some if take.has_audio], MOST_UNKNOWN))
        verdicts = (
            verdict_on(model, found, Criteria()) for found in map(graph.hypothesis_in, sounds) if found
        )
        return [verdict.log_odds for verdict in verdicts if verdict]

    offset = _lowered(0, log_odds(takes), of_unknown := log_odds(unknown))
    if (n_passing := sum(odds + offset > 0 for odds in of_unknown)) > (1 - UNKNOWN_REJECTED) * len(unknown):
        logger.warning(
            f"{n_passing} of the sounds to reject still pass for words; a grammar would allow fewer"
        )
    return replace(model, calibration=replace(model.calibration, offset=offset))


def _lowered(lift: float, of_takes: Sequence[float], of_unknown: Sequence[float]) -> float:
    if not of_takes or not of_unknown:
        return lift
    wanted = UNKNOWN_LOG_ODDS - np.quantile(of_unknown, UNKNOWN_REJECTED)
    affordable = max(TAKE_LOG_ODDS - np.quantile(of_takes, TAKES_LOST), LOWEST_OFFSET)
    return float(min(max(wanted, affordable), lift))


def _acoustic_scale(trials: Sequence[Trial]) -> float:
    """The scale under which the spoken words are likeliest."""
    scores = np.array([match.log_likelihoods for trial in trials for match in trial.verdict.matches if match])
    if scores.shape[1] == 1:
        return 1.0
    if not trials[0].held_out:
        return USUAL_ACOUSTIC_SCALE
    scores = np.maximum(scores - scores.max(axis=1, keepdims=True), -1e3)
    spoken = scores[np.arange(len(trials)), [trial.word for trial in trials]]
    # No mistake in n trials does not mean no mistake ever: one trial's worth goes to the runners-up.
    expected = spoken + (np.sort(scores, axis=1)[:, -2] - spoken) / (len(trials) + 1)
    fits = [(scale * expected - log_sum(scale * scores)).sum() for scale in SCALES]
    return float(SCALES[np.argmax(fits)])
