"""Takes of typed words, in the voices of espeak-ng."""

import io
import re
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from asr.audio import Audio
from asr.corpus import normalize_word, word_key
from asr.corpus.spelling import RESERVED
from asr.corpus.synthetic import SPEAKER_PREFIX
from asr.errors import CorpusError, Error, UsageError
from asr.features import WIDE
from asr.recording.cutting import LONGEST_SECONDS
from asr.recording.store import TakeStore
from asr.support.wording import some

PROGRAM = "espeak-ng"
HOW_TO_GET_IT = (
    "typed words need espeak-ng; install it with `sudo apt install espeak-ng`, `sudo dnf install espeak-ng`, "
    "`brew install espeak-ng` or `winget install eSpeak-NG.eSpeak-NG`"
)
VARIANTS = "m1", "f1", "m2", "f2", "m3", "f3", "m4", "f4", "m7", "f5", "klatt", "klatt2"
WORDS_PER_MINUTE = 135, 160, 185, 150, 170
# Its plain "en" is British alone.
ACCENTS = {"en": ("en-us", "en-gb", "en-us", "en-gb-scotland", "en-us"), "es": ("es", "es-419", "es")}
PEAK, AUDIBLE, HISS = 0.3, 0.003, 1e-4  # No microphone gives the digital silence that espeak-ng does.
MARGIN_SECONDS, PATIENCE_SECONDS = 0.2, 20


class Voice(NamedTuple):
    accent: str
    variant: str
    words_per_minute: int

    @property
    def speaker(self) -> str:
        return f"{SPEAKER_PREFIX}{self.accent}-{self.variant}"


class Synthesized(NamedTuple):
    word: str
    speaker: str
    path: Path


def languages() -> dict[str, str]:
    """Their names, by code."""
    found: dict[str, str] = {}
    for line in _espeak("--voices").decode(errors="replace").splitlines()[1:]:
        _, code, _, name, *_ = line.split()
        found |= dict.fromkeys([code.lower(), *re.findall(r"\(([\w-]+) \d+\)", line)], name.replace("_", " "))
    return found


def voices_of(language: str) -> list[Voice]:
    code, known = language.strip().lower().replace("_", "-"), languages()
    if code not in known and (code := code.partition("-")[0]) not in known:
        named = [f"{own} ({name})" for own, name in known.items() if language.lower() in name.lower()]
        choices = f"it has {some(named)}" if named else "`espeak-ng --voices` lists its codes"
        raise UsageError(f"espeak-ng has no language with the code {language!r}; {choices}")
    accents = ACCENTS.get(code, (code,))
    return [
        Voice(accents[number % len(accents)], variant, WORDS_PER_MINUTE[number % len(WORDS_PER_MINUTE)])
        for number, variant in enumerate(VARIANTS)
    ]


def pronunciation(word: str, language: str) -> str:
    """In the phonetic alphabet, so that a user can notice a word that is said wrongly."""
    options = "-q", "--ipa", "--stdin", "-b", "1", "-v", voices_of(language)[0].accent
    return " ".join(_espeak(*options, text=word).decode(errors="replace").split())


def spoken(word: str, voice: Voice) -> Audio:
    """The word goes in as text, so that none is taken for an option."""
    options = "-v", f"{voice.accent}+{voice.variant}", "-s", str(voice.words_per_minute), "-b", "1"
    wav = _espeak("--stdout", "--stdin", *options, text=word)
    samples, rate = (
        soundfile.read(io.BytesIO(wav), dtype="float32")
        if wav
        else (np.zeros(0, np.float32), WIDE.sample_rate)
    )
    if not len(audible := np.flatnonzero(np.abs(samples) > AUDIBLE)):
        raise CorpusError(f"espeak-ng says nothing for {word!r}; spell it as it sounds, or record it")
    if (audible[-1] - audible[0]) / rate > LONGEST_SECONDS:
        raise CorpusError(
            f"espeak-ng needs over {LONGEST_SECONDS:g} seconds for {word!r}; "
            "shorten it, or give its own language, since foreign letters are spelled out"
        )
    speech = Audio(samples[audible[0] : audible[-1] + 1], rate).resampled(WIDE.sample_rate).samples
    speech = np.pad(PEAK * speech / np.abs(speech).max(), round(MARGIN_SECONDS * WIDE.sample_rate))
    hiss = np.random.default_rng(len(speech)).normal(0, HISS, len(speech))
    return Audio((speech + hiss).astype(np.float32), WIDE.sample_rate)


def synthesize(store: TakeStore, words: Sequence[str], language: str) -> Iterator[Synthesized]:
    """A take of each word in each voice that it lacks. A word gets all of them or none."""
    voices, distinct = voices_of(language), {word_key(word): normalize_word(word) for word in words}
    if reserved := [word for key, word in distinct.items() if key in RESERVED]:
        raise UsageError(f"{reserved[0]!r} is the folder for sounds that are no word")
    store.check_writable()
    for word in distinct.values():
        takes = {
            voice.speaker: spoken(word, voice) for voice in voices if not store.count(word, voice.speaker)
        }
        for speaker, audio in takes.items():
            yield Synthesized(word, speaker, store.save(word, audio, speaker))


def _espeak(*options: str, text: str = "") -> bytes:
    if not (program := shutil.which(PROGRAM)):
        raise Error(HOW_TO_GET_IT)
    try:
        done = subprocess.run(
            [program, *options], input=text.encode(), capture_output=True, timeout=PATIENCE_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired) as failure:
        raise Error(f"espeak-ng could not be run: {failure}") from failure
    if done.returncode:
        raise Error(f"espeak-ng failed: {done.stderr.decode(errors='replace').strip() or done.returncode}")
    return done.stdout
