"""A clip's best word, the path through it, and the evidence for it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.acoustic import Model, SecondStream
from asr.decoding.confidence import mfcc_weight
from asr.decoding.evidence import Evidence, MfccEvidence, mfcc_evidence, stream_evidence
from asr.decoding.first_confidence import FirstEvidence, first_evidence
from asr.decoding.scored_clip import ScoredClip
from asr.decoding.surroundings import surroundings_of
from asr.features import Span, Spectra
from asr.features.pretrained import Excerpt, embed_word, trimmed

LOUDEST_EDGE = 0.005  # In noise, the path knows the ends of a word better than its loudness does.
NATS_PER_FRAME = 50.0  # Of a cosine of one. It puts the sum of the streams near the scale of MFCCs alone.


class Match(NamedTuple):
    log_likelihoods: NDArray
    """log P(X|λ) of every word."""
    best: int
    states: NDArray
    """Of each frame, on the best word's best path. Silence is 0."""
    evidence: Evidence | FirstEvidence

    @property
    def span(self) -> Span:
        inside = np.flatnonzero(self.states)
        return Span(int(inside[0]), int(inside[-1]) + 1)

    @property
    def lead(self) -> float:
        """Over the runner-up word, per frame, on the scale of a cosine."""
        runner_up = np.delete(self.log_likelihoods, self.best).max(initial=-np.inf)
        return float(self.log_likelihoods[self.best] - runner_up) / (NATS_PER_FRAME * self.span.n_frames)


class Streams(NamedTuple):
    """What each stream says of every word, per frame, before the two are weighed."""

    by_mfccs: NDArray
    """In spreads."""
    similarities: NDArray
    mfcc_path: NDArray
    mfcc_fit: MfccEvidence
    """Both of the word that the MFCCs would choose."""
    vectors: NDArray
    n_frames: int


def match_spectra(model: Model, spectra: Spectra, extent: Span | None = None) -> Match | None:
    """argmax P(X|λ)P(λ) over the streams that the model has; None if there is nothing to score.

    `extent` is where the word is, if that is known.
    """
    if model.second_stream is None:
        return match_power(model, spectra.power)
    clip = ScoredClip.of(model, spectra.power)
    if clip is None or clip.log_likelihoods.max() == -np.inf:
        return None
    streams = hear_both(clip, model.second_stream, spectra.fine, extent)
    weight = mfcc_weight(streams.mfcc_fit, streams.similarities.max())
    log_likelihoods = NATS_PER_FRAME * streams.n_frames * (weight * streams.by_mfccs + streams.similarities)
    best = int((log_likelihoods + model.log_priors).argmax())
    path, of_mfccs = streams.mfcc_path, streams.mfcc_fit
    if best != clip.log_likelihoods.argmax():
        path = clip.path_of(best)
        of_mfccs = mfcc_evidence(clip, best, path)
    of_stream = stream_evidence(model.second_stream, streams.vectors, streams.similarities, best)
    evidence = Evidence(of_mfccs, of_stream, surroundings_of(spectra.fine))
    return Match(log_likelihoods, best, clip.in_whole_clip(path), evidence)


def hear_both(clip: ScoredClip, stream: SecondStream, fine: NDArray, extent: Span | None = None) -> Streams:
    """The MFCCs find where the word is, and the second stream hears only that, and not the talk around it."""
    word = int(clip.log_likelihoods.argmax())
    path = clip.path_of(word)
    extent = extent or trimmed(Excerpt(fine, clip.extent_of(path)), LOUDEST_EDGE).word
    vectors = embed_word(Excerpt(fine, extent))
    by_mfccs = clip.log_likelihoods / (clip.spread * extent.n_frames)
    return Streams(
        by_mfccs,
        stream.similarities(vectors),
        path,
        mfcc_evidence(clip, word, path),
        vectors,
        extent.n_frames,
    )


def match_power(model: Model, power: NDArray, word: int | None = None) -> Match | None:
    """The best word, or else `word`, by the MFCCs alone; None also if the clip is too short for it."""
    clip = ScoredClip.of(model, power)
    if clip is None:
        return None
    joint = clip.log_likelihoods + model.log_priors
    best = int(joint.argmax()) if word is None else word
    if joint[best] == -np.inf:
        return None
    path = clip.path_of(best)
    evidence = (
        first_evidence(clip, best, path)
        if model.is_first_version
        else Evidence(mfcc_evidence(clip, best, path))
    )
    return Match(clip.log_likelihoods, best, clip.in_whole_clip(path), evidence)
