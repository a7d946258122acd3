"""Us and the peers in turn, on the same clips, features, model size and thread count.

peers.py [kernels] [pocketsphinx] [training-digits] [training-arabic] [start-up]
"""

import logging
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import peer_recipe
from common import ASR, fastest, header, process_cost, run_chosen, show, split, write_manifest
from hmmlearn.hmm import CategoricalHMM
from numpy.typing import NDArray
from pocketsphinx import Decoder
from threadpoolctl import threadpool_limits

import asr
from asr import hmm
from asr.acoustic import N_SILENCES, WordModels
from asr.audio import read
from asr.features import frames_of, mel_power
from asr.training import new_quantised

CORPORA = "digits", "arabic"
MODES = "log", "scaling"
CODEBOOK, SCORED_CLIPS = 256, 40
TURN_SECONDS = 0.05  # Short work is repeated for so long, or it would only ever meet cold caches.
CLIPS_IN_A_PASS = 250  # At least, in whole words. Each word is trained apart, so more would only take longer.
DIGITS = "zero one two three four five six seven eight nine"
GRAPH = hmm.Graph.from_matrix(*peer_recipe.left_to_right()[::-1])


def versus(work: str, corpus: str, ours: float, theirs: float) -> None:
    show(work, corpus, f"{1000 * ours:,.2f} ms", f"{1000 * theirs:,.2f} ms", f"{theirs / ours:.1f}×")


def in_turn(*works: Callable[[], object], rounds: int) -> NDArray:
    """The least processor time of each. Taking turns shares a busy host's moods among them."""
    least = np.full(len(works), np.inf)
    for _, index in np.ndindex(rounds, len(works)):
        turn_ends = time.process_time() + TURN_SECONDS
        with suppress(ValueError):  # hmmlearn's scaling underflows on some words.
            while (began := time.process_time()) < turn_ends:
                works[index]()
                least[index] = min(least[index], time.process_time() - began)
    return least


def peer_pass(models: Sequence[Any], data: Sequence[Sequence[NDArray]]) -> Callable[[], None]:
    """One E step and one M step. `fit` would add its k-means start, which is not part of a pass."""
    joined = [(np.vstack(own), list(map(len, own))) for own in data]
    for model, (frames, lengths) in zip(models, joined, strict=True):
        model.n_iter = 0
        model.fit(frames[: lengths[0]])

    def one_pass() -> None:
        for model, (frames, lengths) in zip(models, joined, strict=True):
            model._do_mstep(model._do_estep(frames, lengths)[0])

    return one_pass


def our_pass(emissions: Sequence[Any], data: Sequence[Sequence[NDArray]]) -> Callable[[], object]:
    pairs = [(hmm.HMM(GRAPH, start), own) for start, own in zip(emissions, data, strict=False)]
    return lambda: [hmm.baum_welch(model, own, iterations=1) for model, own in pairs]


def some_words(data: Sequence[Sequence[NDArray]]) -> Sequence[Sequence[NDArray]]:
    return data[: 1 + CLIPS_IN_A_PASS // len(data[0])]


def mixtures(corpus: str, data: Sequence[Sequence[NDArray]]) -> None:
    starts = [[part.astype(np.float32) for part in peer_recipe.even_start(own)] for own in data]
    some = some_words(data)
    passes = [peer_pass([peer_recipe.word_model(own, mode) for own in some], some) for mode in MODES]
    our_time, *their_times = in_turn(
        our_pass([hmm.GaussianMixtures(*s) for s in starts], some), *passes, rounds=4
    )
    versus("Baum-Welch pass, 8 × 4", corpus, our_time, min(their_times))

    clips = [own[take] for take in range(4) for own in data][:SCORED_CLIPS]
    tables = [np.concatenate(parts) for parts in zip(*starts, strict=True)]
    emissions = hmm.GaussianMixtures(*(np.concatenate([table[:N_SILENCES], table]) for table in tables))
    words = WordModels(np.full(len(data), peer_recipe.STATES), np.full(emissions.n_states, 0.7), emissions)
    peers = [peer_recipe.word_model(own) for own in data]
    ours, theirs = in_turn(
        lambda: [words.log_likelihoods(emissions.log_scores(clip)) for clip in clips],
        lambda: [peer.score(clip) for clip in clips for peer in peers],
        rounds=2,
    )
    versus("Scoring a clip against every word", corpus, ours / len(clips), theirs / len(clips))

    frames, square = np.vstack(clips), np.ones((1024, 1024), np.float32)
    operations = 2 * len(frames) * emissions.weights.size * (1 + 2 * frames.shape[1]), 2 * len(square) ** 3
    rate, peak = operations / in_turn(
        lambda: emissions.log_scores(frames), lambda: square @ square, rounds=15
    )
    show(
        "Mixture scoring against a bare product",
        corpus,
        *(f"{r / 1e9:.0f} GFLOP/s" for r in (rate, peak)),
        f"{rate / peak:.0%}",
    )


def discrete(corpus: str, data: Sequence[Sequence[NDArray]]) -> None:
    codebooks = new_quantised(np.vstack([own[0] for own in data] + [own[-1] for own in data]), CODEBOOK, 1, 0)
    symbols = [[codebooks.symbols(sequence)[:, :1].copy() for sequence in own] for own in some_words(data)]
    table = np.random.default_rng(0).dirichlet(np.ones(CODEBOOK), peer_recipe.STATES)

    def peer() -> CategoricalHMM:
        model = CategoricalHMM(len(table), n_features=CODEBOOK, init_params="", implementation="scaling")
        (model.startprob_, model.transmat_), model.emissionprob_ = peer_recipe.left_to_right(), table.copy()
        return model

    passes = (
        our_pass([hmm.Discrete(table)] * len(symbols), symbols),
        peer_pass([peer() for _ in symbols], symbols),
    )
    versus("Baum-Welch pass, discrete", corpus, *in_turn(*passes, rounds=15))


def kernels(corpus: str) -> None:
    rows = split(corpus)[0]
    clips, by_word = [read(row.path) for row in rows], defaultdict(list)
    for row, clip in zip(rows, clips, strict=True):
        by_word[row.word].append(frames_of(mel_power(clip)).features)
    some = clips[::10]
    ours = fastest(lambda: [frames_of(mel_power(clip)) for clip in some])
    theirs = fastest(lambda: [peer_recipe.mfcc(clip.samples, clip.sample_rate) for clip in some])
    versus("MFCCs with deltas, per clip", corpus, ours / len(some), theirs / len(some))
    mixtures(corpus, list(by_word.values()))
    discrete(corpus, list(by_word.values()))


def all_kernels() -> None:
    header("Work, on one core", "Corpus", "asr", "Peer", "Ratio")
    with threadpool_limits(1):
        for corpus in CORPORA:
            kernels(corpus)


def pocketsphinx(folder: Path) -> None:
    known, test = split("digits")
    recognizer = asr.train(write_manifest(known, folder / "digits.csv"))
    clips = [read(row.path).resampled(16_000) for row in test]
    decoder = Decoder(lm=None, loglevel="FATAL")
    decoder.add_jsgf_string("digit", f"#JSGF V1.0; grammar g; public <digit> = {DIGITS.replace(' ', ' | ')};")
    decoder.activate_search("digit")

    def decode_all() -> None:
        for clip in clips:
            decoder.start_utt()
            decoder.process_raw((clip.samples.clip(-1, 1) * 32767).astype(np.int16).tobytes(), full_utt=True)
            decoder.end_utt()

    header("Work, on one core", "Corpus", "asr", "PocketSphinx", "Ratio")
    with threadpool_limits(1):
        ours = fastest(lambda: [recognizer.recognize(clip.samples, clip.sample_rate) for clip in clips])
        versus("Samples to word", "digits", ours / len(clips), fastest(decode_all, repeats=1) / len(clips))


def training(corpus: str, folder: Path) -> None:
    header(f"Whole process on {corpus}", "One core", "Two cores", "Gain", "Peer, two cores", "Ratio")
    manifest = write_manifest(split(corpus)[0], folder / f"{corpus}.csv")
    peer = process_cost(sys.executable, peer_recipe.__file__, manifest, threads=2).seconds
    for options in ([], ["--no-pretrained"]):
        train = partial(process_cost, *ASR, "train", manifest, "-o", folder / "m.asr", *options)
        two, one, again = (train(threads=n).seconds for n in (2, 1, 2))
        two = min(two, again)  # The first run may have had to compile.
        ours = f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}×"
        show(f"`{' '.join(['asr train', *options])}`", *ours, f"{peer:.0f} s", f"{peer / two:.1f}×")


def start_up(folder: Path) -> None:
    header("Whole process", "Corpus", "asr", "Importing librosa's MFCC", "Ratio")
    theirs = fastest(partial(process_cost, sys.executable, "-c", "from librosa.feature import mfcc"), 7)
    for corpus in CORPORA:
        known, test = split(corpus)
        asr.train(write_manifest(known, folder / "clips.csv")).save(folder / "m.asr")
        ours = fastest(partial(process_cost, *ASR, "recognize", folder / "m.asr", test[0].path), 7)
        versus("`asr recognize`, one file", corpus, ours, theirs)
    traced = subprocess.run(
        [sys.executable, "-X", "importtime", *ASR[1:], "--help"], capture_output=True, text=True
    )
    heavy = [name for name in ("numba", "scipy", "librosa") if f" {name}\n" in traced.stderr]
    seconds = fastest(partial(process_cost, *ASR, "--help"))
    print(f"\n`asr --help` takes {seconds:.2f} s. Of numba, scipy and librosa it imports: {heavy or 'none'}.")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        parts = {"pocketsphinx": pocketsphinx, "start-up": start_up}
        parts |= {f"training-{corpus}": partial(training, corpus) for corpus in CORPORA}
        with_folder = {name: partial(part, Path(scratch)) for name, part in parts.items()}
        run_chosen({"kernels": all_kernels, **with_folder}, sys.argv[1:])
