"""Make the filler that spotting measures words against: python scripts/make_filler.py

It holds the mean and the whitening of ordinary speech, measured on AN4 (Carnegie Mellon University) and
LibriSpeech (Panayotov and others 2015).
Stored models depend on the file as it is. Making it again needs a new version of the model format.
"""

import numpy as np
from development import CORPORA, RATE, samples_of, talk_of
from make_reference import whitening_of
from numpy.typing import NDArray

from asr.audio import Audio
from asr.features import spectra_of
from asr.features.pretrained.running import FILLER_FILE, RunningEmbedder

AN4_SECONDS = 600


def raw_vectors(samples: NDArray) -> NDArray:
    return RunningEmbedder().push_raw(spectra_of(Audio(samples.astype(np.float32), RATE)).fine)


def main() -> None:
    rng = np.random.default_rng(0)
    read_aloud = [samples_of(path) for path in sorted((CORPORA / "read-speech").iterdir())]
    ordinary = np.concatenate(list(map(raw_vectors, [*read_aloud, talk_of(AN4_SECONDS * RATE, rng)])))
    mean = ordinary.mean(axis=0)
    np.savez_compressed(FILLER_FILE, mean=mean, whitening=whitening_of(ordinary - mean))


if __name__ == "__main__":
    main()
