"""From folders and manifests to a recogniser."""

import logging
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from asr.corpus import find_clips
from asr.corpus.listing import list_recordings
from asr.errors import CorpusError
from asr.files import Sources
from asr.progress import Progress, quietly
from asr.words.advice import advise
from asr.words.material import Material, read_material
from asr.words.recipe import fit
from asr.words.recognizer import Recognizer
from asr.words.settings import Settings

logger = logging.getLogger(__name__)

MOST_ADVICE = 20


def train(
    sources: Sources,
    *,
    kind: str = "continuous",
    training: str = "baum-welch",
    states: int | None = None,
    mixtures: int | None = None,
    codebook_size: int | None = None,
    priors: str | Mapping[str, float] = "uniform",
    durations: bool = False,
    seed: int = 0,
    noise: Sources = (),
    pattern: str | None = None,
    encoding: str | None = None,
    progress: Progress = quietly,
) -> Recognizer:
    """Learn the words in one or more folders or manifests. A size left as None is chosen from the data.

    kind: "continuous" ("chmm"), "discrete" ("dhmm"), "semi-continuous" or "hybrid".
    training: "baum-welch", "viterbi" or "mmi".
    priors: "uniform", "counted", or a weight for each word.
    durations: model how long each state lasts, instead of using a self-loop.
    noise: recordings, or folders of them, of the noise to expect.
    pattern: where paths hold the word and the speaker, such as "{speaker}/{word}/*".
    encoding: the code page of a manifest that is not Unicode.
    progress: called with the name of a stage and the share of it that is done.

    Skipped and doubtful takes are reported as warnings of the "asr" logger.
    """
    settings = Settings(kind, training, states, mixtures, codebook_size, priors, durations, seed)
    material = material_from(sources, noise=noise, pattern=pattern, encoding=encoding, progress=progress)
    model, trials = fit(material, settings, progress)
    advice = advise(model, material, trials)
    for item in advice[:MOST_ADVICE]:
        logger.warning(str(item))
    if len(advice) > MOST_ADVICE:
        logger.warning(f"and {len(advice) - MOST_ADVICE} more like these")
    return Recognizer(model)


def material_from(
    sources: Sources,
    *,
    noise: Sources = (),
    pattern: str | None = None,
    encoding: str | None = None,
    progress: Progress = quietly,
) -> Material:
    corpus = find_clips(sources, pattern=pattern, encoding=encoding, part="train")
    logger.info(corpus.describe())
    given = [noise] if isinstance(noise, str | os.PathLike) else noise or ()
    recordings = [recording for path in given for recording in _noise_recordings(Path(path))]
    return read_material(replace(corpus, noise=(*corpus.noise, *recordings)), progress)


def _noise_recordings(path: Path) -> list[Path]:
    try:
        found = [path / name for name in list_recordings(path)] if path.is_dir() else [path] * path.exists()
    except OSError as failure:
        raise CorpusError(f"cannot be read: {failure.strerror}", path) from failure
    if not found:
        raise CorpusError("there is no noise recording here", path)
    return found
