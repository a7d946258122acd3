"""Why a clip got its word: the spectrogram, the Viterbi states over it and the top words' scores."""

import io
import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from asr.acoustic import Model
from asr.audio import Audio
from asr.decoding import Criteria, Result, judge_clip, threshold_of
from asr.decoding.recognition import NOTHING
from asr.evaluation.fonts import drawable, families_for
from asr.features import FRAME_SECONDS, Sound
from asr.features.spectrum import FFT_SECONDS, WINDOW_SECONDS
from asr.support.files import write_atomically

TOP_WORDS, LONGEST_LABEL = 5, 30
RANGE_DB = 70
FAINTEST_PEAK = 1e-3  # Keeps silence dark.
BEST, RIVAL, PATH = "#0077bb", "#b8c2cf", "#5ff0ff"


def save_explanation(model: Model, audio: Audio, path: Path, threshold: float | None = None) -> None:
    picture = io.BytesIO()
    explanation(model, audio, threshold).savefig(picture, format="png", dpi=130)
    write_atomically(path, picture.getvalue())


def explanation(model: Model, audio: Audio, threshold: float | None = None) -> Figure:
    verdict = judge_clip(model, Sound.of(audio), Criteria(threshold))
    match, result = (verdict.matches[0], verdict.result) if verdict else (None, NOTHING)
    words = [_shortened(alternative.word) for alternative in result.alternatives[:TOP_WORDS]]
    families, missing = families_for(words)
    labels = [drawable(word, missing) for word in words]
    as_written = {"fontfamily": families, "parse_math": False}

    figure = Figure(figsize=(9, 6), layout="constrained")
    sound, scores = figure.subplots(2, height_ratios=(5, 2))
    draw_spectrogram(sound, audio.resampled(model.sample_rate))
    if match is None:
        figure.suptitle("No word: nothing was heard")
        scores.set_axis_off()
        return figure
    outcome = "Heard" if result.word else f"Rejected: {result.reason}. The nearest word is"
    confidence = f"confidence {result.confidence:.2f}, threshold {threshold_of(model, threshold):.2f}"
    figure.suptitle(f"{outcome} “{labels[0]}” ({confidence})", **as_written)
    models = model.word_models
    _draw_states(sound.twinx(), models.numbered_within(match.word, match.states), models.sizes[match.word])
    _draw_scores(scores, result)
    scores.set_yticks(range(len(labels)), labels, **as_written)
    return figure


def draw_spectrogram(axes: Axes, audio: Audio) -> None:
    from librosa.display import specshow

    rate = audio.sample_rate
    hop = round(FRAME_SECONDS * rate)
    decibels = _decibels(audio, hop).T
    with warnings.catch_warnings():
        # librosa loads tqdm, which complains in a notebook, though no bar is drawn.
        warnings.filterwarnings("ignore", "IProgress not found")
        mesh = specshow(decibels, sr=rate, hop_length=hop, x_axis="s", y_axis="hz", ax=axes)
    mesh.set(cmap="magma", clim=(-RANGE_DB, 0))


def _decibels(audio: Audio, hop: int) -> NDArray:
    """Shape (frames, bins), relative to the peak. `librosa.stft` would first compile for many seconds."""
    window, n_fft = round(WINDOW_SECONDS * audio.sample_rate), round(FFT_SECONDS * audio.sample_rate)
    centred = np.pad(audio.samples, (window // 2, window - window // 2))
    frames = sliding_window_view(centred, window)[::hop]
    magnitude = np.abs(np.fft.rfft(frames * np.hanning(window), n_fft))
    peak = max(magnitude.max(), FAINTEST_PEAK)
    return 20 * np.log10(np.maximum(magnitude / peak, 10 ** (-RANGE_DB / 20)))


def _draw_states(axes: Axes, numbered: NDArray, n_states: int) -> None:
    axes.step(np.arange(len(numbered)) * FRAME_SECONDS, numbered, where="mid", color=PATH, linewidth=2)
    ticks = range(0, n_states + 1, 1 + n_states // 12)
    axes.set_yticks(ticks, ["silence", *map(str, ticks[1:])])
    axes.set_ylabel("Viterbi state")


def _draw_scores(axes: Axes, result: Result) -> None:
    top = result.alternatives[:TOP_WORDS]
    colours = [BEST] + [RIVAL] * (len(top) - 1)
    figures = [f"{a.probability:.1%}   log P(X|λ) = {a.log_likelihood:,.0f}" for a in top]
    bars = axes.barh(range(len(top)), [a.probability for a in top], color=colours)
    axes.bar_label(bars, figures, padding=6)
    axes.set(xlim=(0, 1.5), xticks=[0, 0.5, 1], xlabel="Probability among the taught words")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)


def _shortened(word: str) -> str:
    return word if len(word) <= LONGEST_LABEL else word[: LONGEST_LABEL - 1] + "…"
