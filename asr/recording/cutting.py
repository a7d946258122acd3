"""Utterances to saved takes, one at a time or from a long recording."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from statistics import median_high
from typing import TYPE_CHECKING

from asr import limits
from asr.audio import peak_db, stream_file, take_warnings, wav_bytes
from asr.corpus.spelling import normalize_word
from asr.errors import CorpusError
from asr.recording.store import TakeStore, checked_speaker
from asr.support.files import FilePath
from asr.support.wording import count, some

if TYPE_CHECKING:
    from asr.recording.utterances import Utterance

logger = logging.getLogger(__name__)

LONGEST_SECONDS = 4.0
STRAY_DB = 25.0
"""A sound this far below the usual take is a breath or a rustle."""


@dataclass(frozen=True)
class SavedTake:
    path: Path
    word: str
    speaker: str | None
    start: float
    """Seconds into the stream that it was cut from."""
    end: float
    warnings: list[str]


def keep(store: TakeStore, word: str, utterance: Utterance, speaker: str | None) -> SavedTake:
    path = store.save(word, utterance.audio, speaker)
    return SavedTake(path, word, speaker, utterance.start, utterance.end, take_warnings(utterance.audio))


def split_recording(
    recording: FilePath,
    store: TakeStore,
    words: Sequence[str],
    *,
    speaker: str | None = None,
    takes: int | None = None,
    pause: float = 0.3,
) -> list[SavedTake]:
    """Save a recording of `words`, read in order once or more, as takes. If they do not fit, save nothing."""
    words, speaker = list(map(normalize_word, words)), checked_speaker(speaker)
    heard = _without_strays(_utterances(recording, pause))
    speech = [utterance for utterance in heard if utterance.is_speech]
    if _misfit(heard, len(words), takes) and not _misfit(speech, len(words), takes):
        others = [f"{utterance.start:.1f}" for utterance in heard if not utterance.is_speech]
        logger.info(f"Ignored what was no speech, at {some(others, 10)} seconds.")
        heard = speech
    if problem := _misfit(heard, len(words), takes):
        raise CorpusError(f"nothing was saved: {problem}", recording)
    if len(heard) > len(words) > 1:
        logger.info(f"Taking this as the whole list read {len(heard) // len(words)} times over.")

    earlier = {word: store.takes(word) for word in words}
    labelled = [pair for pair in zip(cycle(words), heard) if not _is_among(pair[1], earlier[pair[0]])]
    if len(labelled) < len(heard):
        logger.info(f"Skipped {count(len(heard) - len(labelled), 'take')} that an earlier split saved.")
    return [keep(store, word, utterance, speaker) for word, utterance in labelled]


def _utterances(recording: FilePath, pause: float) -> list[Utterance]:
    from asr.recording.utterances import utterances  # Here, since it loads the compiled kernels.

    heard, samples = [], 0
    with stream_file(recording) as stream:
        for utterance in utterances(stream.chunks, stream.sample_rate, pause=pause, longest=LONGEST_SECONDS):
            heard.append(utterance)
            samples += len(utterance.audio.samples)
            if samples > limits.CLIP_SAMPLES:
                raise CorpusError("there is too much speech to split at once; cut it into parts", recording)
    return heard


def _without_strays(heard: list[Utterance]) -> list[Utterance]:
    peaks = [peak_db(utterance.audio) for utterance in heard]
    least = median_high(peaks or [0]) - STRAY_DB
    if strays := [f"{sound.start:.1f}" for sound, peak in zip(heard, peaks, strict=True) if peak < least]:
        logger.info(f"Ignored {count(len(strays), 'faint sound')}, at {some(strays, 10)} seconds.")
    return [sound for sound, peak in zip(heard, peaks, strict=True) if peak >= least]


def _misfit(heard: list[Utterance], words: int, takes: int | None) -> str | None:
    if not heard:
        return "no word was heard"
    if run_on := next((utterance for utterance in heard if utterance.cut_off), None):
        return (
            f"the sound at {run_on.start:.1f} s goes on for over {LONGEST_SECONDS:g} seconds. "
            "If words run together there, lower --pause; otherwise cut that part out"
        )
    if len(heard) == words * (takes or len(heard) // words):
        return None
    expected = words * takes if takes else f"a multiple of {words}"
    times = some([f"{utterance.start:.1f}-{utterance.end:.1f}" for utterance in heard], 40)
    return (
        f"heard {count(len(heard), 'sound')} but expected {expected}. They are at {times} seconds. "
        "Raise --pause if a word is cut in two, lower it if two run together, or cut out stray sounds"
    )


def _is_among(utterance: Utterance, takes: list[Path]) -> bool:
    content = wav_bytes(utterance.audio)
    return any(path.stat().st_size == len(content) and path.read_bytes() == content for path in takes)
