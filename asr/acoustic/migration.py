"""The contents of a file of an older format, rewritten as the next format has them."""

from typing import Any

import numpy as np

from asr.acoustic.judge import judge_for
from asr.errors import ModelError
from asr.features.encoders import speech_embedding, stretched

Header = dict[str, Any]
Arrays = dict[str, Any]

COARSE_OFFSET = 1.0  # About what training now adds to the log odds of a model with a codebook.


def migrate(header: Header, arrays: Arrays) -> None:
    for version, step in enumerate((_from_version_1, _from_version_2), 1):
        if header["version"] == version:
            step(header, arrays)
            header["version"] += 1


def _from_version_1(header: Header, arrays: Arrays) -> None:
    """Its threshold belonged to its own confidence. Half was the most that training chose."""
    del arrays["confidence"]
    has_codebook = header["kind"] in ("discrete", "semi-continuous")
    header |= {"usual_score": None, "usual_fall": None, "offset": COARSE_OFFSET * has_codebook}
    header["threshold"] = 0.5 if 0.33 <= header["threshold"] <= 0.5 else header["threshold"]


def _from_version_2(header: Header, arrays: Arrays) -> None:
    header["encoders"] = []
    if "pretrained_sha256" in header:
        if header.pop("pretrained_sha256") != speech_embedding.SHA256:
            raise ModelError("it was trained with pretrained weights that asr does not know; train it again")
        header["encoders"], header["offset"] = [speech_embedding.SpeechEmbedding.name], 0.0
        sizes, means, outlines = (
            arrays.pop(f"second_stream/{name}") for name in ("sizes", "means", "decoys")
        )
        del arrays["second_stream/running_sizes"], arrays["second_stream/running_means"]
        decoys = [stretched(outline, int(np.median(sizes))) for outline in outlines]
        arrays["encoders/0/sizes"] = np.array([*sizes, *map(len, decoys)])
        arrays["encoders/0/means"] = np.concatenate([means, *decoys])
    # A model of sentences lacks nothing that a new one has.
    header["judge"] = judge_for(tuple(header["encoders"]), is_migrated="sentences" not in header).record()
