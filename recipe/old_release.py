"""Stage 6 runs this with an earlier release as `asr`. It replaces a file of pieces with their old states."""

import pickle
import sys
from pathlib import Path

import numpy as np

from asr.audio import Audio
from asr.features.encoders import ENCODERS, Excerpt
from asr.features.encoders.copies import backward_talk, copies_of
from asr.training import Take
from asr.training.templates import _realigned

path, rng = Path(sys.argv[1]), np.random.default_rng(0)
audios = [Audio(samples, 16_000) for samples in pickle.loads(path.read_bytes())]
takes = [Take.of(audio.resampled(16_000 if n % 3 else 8_000), "", None, "") for n, audio in enumerate(audios)]
excerpts = [None if take.fault else Excerpt(take.sound.audio, take.extent) for take in takes]
talk = backward_talk([excerpt for excerpt in excerpts[:50] if excerpt])


def states_of(excerpt: Excerpt) -> dict[str, np.ndarray]:
    """Stored states are means over takes and their copies, so these are too."""
    copies = copies_of([excerpt] * 6, talk, rng)
    copies = [copies[number] for number in rng.permutation(6)[:2]]
    return {
        name: _realigned(encoder.encode(excerpt).vectors, [encoder.encode(copy).vectors for copy in copies])
        for name, encoder in ENCODERS.items()
    }


path.write_bytes(
    pickle.dumps([excerpt and (tuple(excerpt.word), states_of(excerpt)) for excerpt in excerpts])
)
