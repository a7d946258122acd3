"""Lay real recordings out in many ways, and count how `find_clips` reads each folder.

    python scripts/measure_layouts.py [TRIALS]

Each trial draws 2 to 8 words, 1 to 4 speakers and 2 or 3 takes from clips that no benchmark tests on.
"""

import logging
import random
import re
import sys
import tempfile
from collections import Counter
from logging.handlers import BufferingHandler
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "benchmarks"))
from common import split

from asr.corpus import find_clips
from asr.errors import CorpusError

SPEAKERS = ("ann", "bob", "eva", "raj")
WORDS = ("red", "green", "blue", "pink", "grey", "white", "black", "brown")
# {n} counts one speaker's takes of a word, and {all} everyone's. {number} stands for the word.
CONVENTIONAL = (
    "{word}/{all}",
    "{word}/{speaker}_{n}",
    "{word}_{speaker}_{n}",
    "{word}{all}",
    "{number}_{all}",
)
OTHERS = (
    "{all}_{number}",
    "{speaker}_{word}_{n}",
    "{speaker}{n}[{word}]",
    "run{all}/{word}",
    "run{all}/{number}",
    "{speaker}/{word}{n}",
    "{speaker}/{word}/{n}",
    "{half}/{all}-{word}",
)
OUTCOMES = ("right", "right, warned", "stopped, advised", "stopped", "wrong, warned", "wrong")


def development_clips(corpus):
    clips = {}
    for row in split(corpus)[0]:
        clips.setdefault(row.speaker, {}).setdefault(row.word, []).append(row.path)
    return clips


def lay_out(folder, layout, clips, rng):
    """Returns the word of each path."""
    speakers = rng.sample(sorted(clips), rng.choice([1, 1, 2, 4]))
    words, n_takes = rng.sample(sorted(clips[speakers[0]]), rng.choice([2, 4, 8])), rng.choice([2, 3])
    truth = {}
    for s, speaker in enumerate(speakers):
        for w, word in enumerate(words):
            for n, clip in enumerate(rng.sample(clips[speaker][word], n_takes)):
                fields = {"n": n, "all": s * n_takes + n, "half": "learn" if n else "check"}
                name = layout.format(speaker=SPEAKERS[s], word=WORDS[w], number=w, **fields)
                path = folder / (name + clip.suffix)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.symlink_to(clip)
                truth[path] = str(w) if "{number}" in layout else WORDS[w]
    return truth


def outcome(folder, truth):
    def is_right(pattern=None):
        return {clip.path: clip.word for clip in find_clips(folder, pattern=pattern).clips} == truth

    warnings = BufferingHandler(1000)
    logging.getLogger("asr").handlers = [warnings]
    try:
        return ("right" if is_right() else "wrong") + (", warned" if warnings.buffer else "")
    except CorpusError as error:
        return "stopped, advised" if is_right(re.search("--pattern '(.*?)'", error.cause)[1]) else "stopped"


def main(trials):
    corpora = [development_clips("digits"), development_clips("arabic")]
    print(f"{'':24}" + "".join(f"{name:>18}" for name in OUTCOMES))
    for layout in (*CONVENTIONAL, *OTHERS):
        counts = Counter()
        for trial in range(trials):
            with tempfile.TemporaryDirectory() as folder:
                truth = lay_out(Path(folder), layout, corpora[trial % 2], random.Random(trial))
                counts[outcome(folder, truth)] += 1
        print(f"{layout:24}" + "".join(f"{counts[name]:18}" for name in OUTCOMES), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
