"""Pipe real recordings in as raw audio, in the right form and in wrong ones, and count the hints.

python scripts/measure_hints.py
"""

import io
import logging
import random
import sys
from logging.handlers import BufferingHandler
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).resolve().parents[1] / "benchmarks"))
from common import recordings_in, rows_of

from asr import audio

RATE, STREAMS, CLIPS = 16_000, 20, 10


def pcm(samples, dtype="<i2"):
    return (samples.astype(float).clip(-1, 1) * np.iinfo(dtype).max).astype(dtype)


def at(samples, rate):
    return audio.Audio(samples, RATE).resampled(rate).samples


# Each gives the array whose bytes are piped in, and the rate that is claimed for them.
FORMS = {
    "right, 16 kHz": lambda x: (pcm(x), RATE),
    "right, 8 kHz": lambda x: (pcm(at(x, 8_000)), 8_000),
    "right, 48 kHz": lambda x: (pcm(at(x, 48_000)), 48_000),
    "48 as 16 kHz": lambda x: (pcm(at(x, 48_000)), RATE),
    "48 as 8 kHz": lambda x: (pcm(at(x, 48_000)), 8_000),
    "16 as 8 kHz": lambda x: (pcm(x), 8_000),
    "16 as 44.1 kHz": lambda x: (pcm(x), 44_100),
    "stereo": lambda x: (pcm(np.column_stack([x, 0.9 * x])), RATE),
    "8-bit": lambda x: (np.rint(128 + 127 * x.clip(-1, 1)).astype("u1"), RATE),
    "24-bit": lambda x: (pcm(x, "<i4").view("u1").reshape(-1, 4)[:, 1:], RATE),
    "32-bit": lambda x: (pcm(x, "<i4"), RATE),
    "floats": lambda x: (x.astype("<f4"), RATE),
    "big-endian": lambda x: (pcm(x, ">i2"), RATE),
}


def spoken(corpus):
    rows, rng = rows_of(corpus), random.Random(0)
    for speaker in rng.choices(sorted({row.speaker for row in rows}), k=STREAMS):
        paths = rng.choices([row.path for row in rows if row.speaker == speaker], k=CLIPS)
        clips = [audio.read(path).resampled(RATE).samples for path in paths]
        yield np.concatenate([np.pad(clip, (0, RATE // 2)) for clip in clips])[: 30 * RATE]


def is_hinted(array, rate):
    warnings = BufferingHandler(10)
    logging.getLogger("asr").handlers = [warnings]
    with audio.stream_pipe(io.BytesIO(array.tobytes()), rate=rate) as stream:
        list(stream.chunks)
    return any("--rate" in record.getMessage() for record in warnings.buffer)


def main():
    sets = {corpus: list(spoken(corpus)) for corpus in ("digits", "arabic", "an4", "wake")}
    for corpus in ("sounds", "read-speech"):
        sets[corpus] = [audio.read(path).resampled(RATE).samples for path in recordings_in(corpus)]
    print(f"{'':16}" + "".join(f"{f'{name} ({len(streams)})':>19}" for name, streams in sets.items()))
    for name, form in FORMS.items():
        counts = (sum(is_hinted(*form(samples)) for samples in streams) for streams in sets.values())
        print(f"{name:16}" + "".join(f"{count:19}" for count in counts), flush=True)


if __name__ == "__main__":
    main()
