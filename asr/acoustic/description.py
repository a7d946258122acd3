"""A model's words, settings, size and training summary, as plain data."""

from dataclasses import asdict
from typing import Any

import numpy as np

from asr.acoustic import model_file
from asr.acoustic.model import Model
from asr.acoustic.phones import PhoneModels


def description_of(model: Model) -> dict[str, Any]:
    models, summary = model.word_models, asdict(model.summary)
    del summary["speaker_digests"], summary["states"], summary["synthetic"]
    per_word = {
        "takes": summary.pop("takes"),
        "states": models.sizes.tolist(),
        "priors": np.exp(model.log_priors).tolist(),
    }
    return {
        "kind": model.kind,
        "words": list(model.words),
        **{name: dict(zip(model.words, values, strict=True)) for name, values in per_word.items()},
        "sample_rate": model.sample_rate,
        **models.feature_set._asdict(),
        "skips": models.skips,
        "threshold": model.calibration.threshold,
        "pretrained": model.stored_states is not None,
        "encoders": [model.stored_states.name] if model.stored_states else [],
        "sentences": model.is_of_sentences,
        "phones": list(models.tree.phones) if isinstance(models, PhoneModels) else None,
        "senones": models.n_states if isinstance(models, PhoneModels) else None,
        "durations": models.durations is not None,
        "parameters": model.n_parameters,
        "bytes": len(model_file.to_bytes(model)),
        **summary,
    }
