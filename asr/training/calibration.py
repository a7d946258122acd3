"""The few numbers of a model's confidence that depend on its own takes. The rest suit every model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from asr.acoustic import Calibration, Model, WordModels
from asr.decoding import log_odds, match_spectra
from asr.features import steepest_fall, with_bands
from asr.hmm.inference import log_sum
from asr.support.parallel import in_parallel
from asr.training.takes import Take, spread_over
from asr.training.trials import Trial

THRESHOLD = 0.5  # The confidence is a probability, for any number of takes and words.
USUAL_ACOUSTIC_SCALE = 0.05  # For a model that has had no trials.
SCALES = np.geomspace(0.005, 1, 40)
LOUD, TAKES_MEASURED = 0.01, 12  # For the usual score and fall.
# The weights for MFCCs alone were fitted to mixtures. Coarser emissions give lower odds for the same
# certainty, so the odds are lifted until the usual held-out take has these.
USUAL_LOG_ODDS, MOST_LIFT = 1.6, 2.0
# The more words are taught, the likelier is an untaught one to resemble one of them. So within these sizes
# the odds fall with the log of the number of words, which keeps the share that passes about the same.
VOCABULARY_SLOPE, FEW_WORDS, MANY_WORDS = 0.6, 5, 20
MANY_TAKES = 20  # So many of each word halve that fall, since such words are known more exactly.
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
    usual_score, usual_fall = np.concatenate(best_scores).mean(), np.median(list(map(steepest_fall, powers)))
    return Calibration(THRESHOLD, USUAL_ACOUSTIC_SCALE, float(usual_score), float(usual_fall))


def calibrated(model: Model, trials: Sequence[Trial], unknown: Sequence[Take]) -> Model:
    scale, offset = _acoustic_scale(trials), _offset(model, trials, unknown)
    return replace(model, calibration=replace(model.calibration, acoustic_scale=scale, offset=offset))


def vocabulary_offset(takes_per_word: Sequence[int]) -> float:
    slope = VOCABULARY_SLOPE * MANY_TAKES / (MANY_TAKES + np.mean(takes_per_word))
    return float(slope * np.log(FEW_WORDS / np.clip(len(takes_per_word), FEW_WORDS, MANY_WORDS)))


def _offset(model: Model, trials: Sequence[Trial], unknown: Sequence[Take]) -> float:
    of_takes = [log_odds(model, trial.match.evidence) for trial in trials if trial.right]
    if not of_takes:
        return 0.0
    if model.second_stream is None:
        lift = float(np.clip(USUAL_LOG_ODDS - np.median(of_takes), 0, MOST_LIFT))
    else:
        lift = vocabulary_offset(model.summary.takes)
    spectra = [
        take.spectra for take in spread_over([take for take in unknown if take.has_fine], MOST_UNKNOWN)
    ]
    matches = in_parallel(lambda sound: match_spectra(model, sound), spectra)
    of_unknown = [log_odds(model, match.evidence) for match in matches if match]
    if not of_unknown:
        return lift
    # A second stream has already rejected these by its decoys, so this matters for MFCCs alone.
    wanted = UNKNOWN_LOG_ODDS - np.quantile(of_unknown, UNKNOWN_REJECTED)
    affordable = max(TAKE_LOG_ODDS - np.quantile(of_takes, TAKES_LOST), LOWEST_OFFSET)
    return float(min(max(wanted, affordable), lift))


def _acoustic_scale(trials: Sequence[Trial]) -> float:
    """The scale under which the spoken words are likeliest."""
    scores = np.array([trial.match.log_likelihoods for trial in trials])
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
