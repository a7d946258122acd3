"""Stage 1: fetch the speech and the sounds, and cut the speech into pieces of a word or a few."""

import io
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np
import soundfile
import work
from common import rows_of, split
from corpora import parser_with_sources, provide_all
from fetching import Repository
from material import Piece
from numpy.random import Generator
from numpy.typing import NDArray
from recipes import ASC, BLANKET, ESC_10, LIBROSA
from sounds import RATE, trimmed

from asr.audio import Audio, read
from asr.features.series import running_mean

SPEECHOCEAN = Repository(
    "https://github.com/jimbozhang/speechocean762", "613968e3b0b789fc33936fb5eba1973176ba7d11"
)
PROMPTS = Path("/usr/share/asterisk/sounds")
PROMPT_VOICES = "en_US_f_Allison", "es_MX_f_Allison", "fr_CA_f_June", "it_IT_m_Carlo", "ru_RU_f_IvrvoiceRU"
NOT_SPEECH = "beep", "tone", "silence", "monkeys"
DIGITS = {"ZERO", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE", "OH"}
BACKGROUNDS = ["birds", "boat", "fireplace", "pink-noise", "rain", "storm", "summer-night", "train", "waves"]
BACKGROUNDS += ["white-noise", "wind"]
MUSIC = "*Sugar_Plum_Fairy", "*solo-trumpet-06", "glacier-bay-humpback", "*robin-single-13"

N_MADE_UP = 600
CONSONANTS = ["p", "t", "k", "b", "d", "g", "m", "n", "s", "z", "f", "v", "l", "r", "h", "j", "w", "sh", "ch"]
VOWELS = ["a", "a", "e", "i", "i", "o", "u", "ai", "au"]
LANGUAGES = ["en-us", "en-gb", "de", "es", "it", "tr", "id", "pl", "fi", "sw", "fr", "pt", "nl", "hu", "ro"]
MEN, WOMEN = ["m1", "m2", "m3", "m4", "m7", "klatt"], ["f1", "f2", "f3", "f4", "f5"]

HOP = RATE // 100
SHORTEST_FRAMES, LONGEST_FRAMES = 22, 220


def samples_of(path: Path) -> NDArray:
    return read(path, max_seconds=3600).resampled(RATE).samples


def cut_up(speaker: str, samples: NDArray, rng: Generator) -> Iterator[Piece]:
    """At the softest points, into pieces of uneven lengths, without the silence around each."""
    power = running_mean(np.square(samples[: len(samples) // HOP * HOP]).reshape(-1, HOP).mean(axis=1), 5)
    edge = np.clip(6 * np.quantile(power, 0.05), 5e-4 * power.max(), 0.03 * power.max())
    loud, end = np.flatnonzero(power > edge), 0
    while len(later := loud[loud >= end]) >= SHORTEST_FRAMES:
        start = max(later[0] - 2, end)
        earliest = start + int(SHORTEST_FRAMES * (0.6 * LONGEST_FRAMES / SHORTEST_FRAMES) ** rng.random())
        around = np.pad(power, (0, LONGEST_FRAMES))[earliest : start + int(1.6 * (earliest - start)) + 10]
        end = earliest + int(around.argmin())
        last = min(later[later < end][-1] + 4, end)
        if last - start >= SHORTEST_FRAMES and power[start:last].max() > 0.03 * power.max():
            yield Piece.of(speaker, "", samples[start * HOP : last * HOP])


def speechocean(rng: Generator) -> Iterator[Piece]:
    folder = fetched(SPEECHOCEAN, "WAVE", "train", "test")
    for part in ("train", "test"):
        texts, paths = (
            dict(line.split(maxsplit=1) for line in (folder / part / name).read_text().splitlines())
            for name in ("text", "wav.scp")
        )
        for name, path in paths.items():
            if not set(texts[name].split()) <= DIGITS:
                yield from cut_up(Path(path).parent.name, samples_of(folder / path), rng)


def an4(rng: Generator) -> Iterator[Piece]:
    tested = sorted({row.speaker for row in rows_of("an4")})[3::7]
    for row in rows_of("an4"):
        if row.speaker not in tested:
            yield from cut_up(row.speaker, samples_of(row.path), rng)


def prompts(rng: Generator) -> Iterator[Piece]:
    for voice in PROMPT_VOICES:
        if not (paths := sorted((PROMPTS / voice).rglob("*.g722"))):
            sys.exit(f"{PROMPTS / voice} is missing; install Debian's asterisk-core-sounds-{voice[:2]}-g722")
        for path in paths:
            if path.stat().st_size > 2_000 and not any(name in str(path) for name in NOT_SPEECH):
                with av.open(str(path), format="g722") as file:
                    samples = np.concatenate([frame.to_ndarray()[0] for frame in file.decode()])
                yield from cut_up(voice, samples / np.float32(2**15), rng)


def espeak(rng: Generator) -> Iterator[Piece]:
    def consonant(chance: float) -> str:
        return rng.choice(CONSONANTS) if rng.random() < chance else ""

    for _ in range(N_MADE_UP):
        n_syllables, language = rng.choice([1, 2, 3, 4], p=[0.45, 0.35, 0.15, 0.05]), rng.choice(LANGUAGES)
        word = "".join(consonant(0.85) + rng.choice(VOWELS) + consonant(0.25) for _ in range(n_syllables))
        word += consonant(0.5)
        for voice in (rng.choice(MEN), rng.choice(WOMEN), rng.choice(MEN + WOMEN)):
            options = "-v", f"{language}+{voice}", "-s", str(rng.integers(130, 180))
            spoken = io.BytesIO(subprocess.check_output(["espeak-ng", "--stdout", *options, word]))
            audio = Audio(*soundfile.read(spoken, dtype="float32")).resampled(RATE)
            yield Piece.of(voice, f"{word} {language}", trimmed(audio.samples))


def uncut_arabic(rng: Generator) -> Iterator[Piece]:
    speakers = {int(row.speaker) for row in split("arabic")[0]}
    for path in sorted(fetched(ASC, "dataset").glob("dataset/*/*.wav")):
        if (speaker := int(path.stem.split("_NO_")[0])) in speakers:
            yield Piece.of(str(speaker), path.parent.name, samples_of(path))


def arabic(rng: Generator) -> Iterator[Piece]:
    return (piece._replace(packed=trimmed(piece.samples).astype(np.float16)) for piece in uncut_arabic(rng))


def commands(rng: Generator) -> Iterator[Piece]:
    return (Piece.of(row.speaker, row.word, trimmed(samples_of(row.path))) for row in split("commands")[0])


def events(rng: Generator) -> Iterator[NDArray]:
    return _recordings(ESC_10, ["0*/[345]-*.ogg"])


def sneezes(rng: Generator) -> Iterator[NDArray]:
    return _recordings(ESC_10, ["*sneeze/[345]-*.ogg"])


def backgrounds(rng: Generator) -> Iterator[NDArray]:
    return _recordings(BLANKET, [f"data/resources/sounds/{name}.ogg" for name in BACKGROUNDS])


def music(rng: Generator) -> Iterator[NDArray]:
    return _recordings(LIBROSA, [f"audio/{name}.hq.ogg" for name in MUSIC])


def _recordings(repository: Repository, patterns: list[str]) -> Iterator[NDArray]:
    folder = fetched(repository, *patterns)
    for path in sorted(path for pattern in patterns for path in folder.glob(pattern)):
        yield np.trim_zeros(samples_of(path)[: 180 * RATE])


def fetched(repository: Repository, *patterns: str) -> Path:
    folder = (local_sources or work.WORK / "clones") / repository.name
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(dir=folder.parent))
        repository.fetch(patterns, scratch)
        scratch.rename(folder)
    return folder


if __name__ == "__main__":
    local_sources = parser_with_sources(__doc__).parse_args().sources
    provide_all(["arabic", "commands", "an4"], local_sources)
    fetched(ASC, "dataset")  # Now, since two makers read it.
    makers = [arabic, uncut_arabic, commands, espeak, speechocean, an4, prompts]
    makers += [events, sneezes, backgrounds, music]
    by_name = {f"sources/{maker.__name__}": maker for maker in makers}
    work.make_missing(list(by_name), lambda name: list(by_name[name](np.random.default_rng(0))))
