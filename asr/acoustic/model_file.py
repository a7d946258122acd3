"""The model file: a zip of one JSON header and plain arrays. Nothing in it is executed.

See docs/model-format.md. Any change to what a stored number means needs a new version, and a
migration from the old one.
"""

import io
import json
import logging
import os
import zipfile
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asr import hmm, limits
from asr.acoustic.codebooks import Quantised
from asr.acoustic.encoder_states import EncoderStates
from asr.acoustic.migration import Arrays, Header, migrate
from asr.acoustic.model import Calibration, Model, Summary
from asr.acoustic.model_checks import check, require
from asr.acoustic.network import Network
from asr.acoustic.sentence_parts import SENTENCE_EMISSIONS, SentenceParts, parts_of, with_parts
from asr.acoustic.voiceprints import Voiceprints
from asr.acoustic.word_models import WordModels
from asr.errors import ModelError
from asr.features import FeatureSet
from asr.features.encoders import ENCODERS
from asr.hmm.tied import TiedMixtures
from asr.support.files import FilePath, write_atomically

logger = logging.getLogger(__name__)

FORMAT, VERSION, HEADER = "asr-model", 4, "model.json"
EMISSIONS: dict[str, Any] = {
    "continuous": hmm.GaussianMixtures,
    "discrete": Quantised,
    "semi-continuous": TiedMixtures,
    "hybrid": Network,
}
COMMON_ARRAYS = {"sizes", "stay", "log_priors", "fingerprints"}
CALIBRATION_NUMBERS = ("threshold", "acoustic_scale", "usual_score", "offset")


def to_bytes(model: Model) -> bytes:
    header, arrays = _taken_apart(model)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:  # A bare ZipInfo has a fixed date: same model, same bytes.
        archive.writestr(zipfile.ZipInfo(HEADER), json.dumps(header, indent=1, allow_nan=False))
        for name, array in arrays.items():
            if array is not None:
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                    np.lib.format.write_array(member, np.ascontiguousarray(array), (1, 0), allow_pickle=False)
    return content.getvalue()


def save(model: Model, path: FilePath) -> None:
    content = to_bytes(model)
    if len(content) > limits.MODEL_BYTES:
        raise ModelError(f"the model would exceed the limit of {limits.MODEL_BYTES >> 20:,} MB", path)
    write_atomically(path, content, ModelError)


def load(path: FilePath) -> Model:
    try:
        with Path(path).open("rb") as file:
            if os.fstat(file.fileno()).st_size > limits.MODEL_BYTES:
                raise ModelError(
                    f"not a model: it exceeds the limit of {limits.MODEL_BYTES >> 20:,} MB", path
                )
            content = file.read(4)
            if content != b"PK\x03\x04":
                raise ModelError("not a model made by `asr train`" if content else "the file is empty", path)
            content += file.read(limits.MODEL_BYTES)
    except OSError as failure:
        raise ModelError(f"cannot be read: {failure.strerror}", path) from failure
    return from_bytes(content, path)


def from_bytes(content: bytes, path: FilePath | None = None) -> Model:
    """`path` is for messages only."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, np.errstate(all="ignore"):
            model = _read(archive)
    except ModelError as error:
        raise ModelError(error.cause, path) from None
    except MemoryError:
        raise ModelError("there is not enough memory to open it", path) from None
    except Exception as failure:  # Damage surfaces from zip, JSON and numpy as errors of every type.
        raise ModelError(f"the model file is damaged or cut short ({failure})", path) from failure
    return _with_encoder_loaded(model, path)


def _with_encoder_loaded(model: Model, path: FilePath | None) -> Model:
    """A machine that cannot get the encoder goes on working."""
    try:
        if model.encoder_states:
            model.encoder_states.encoder.load()
        return model
    except (ModelError, OSError) as error:
        logger.warning(
            f"{path or 'the model'} listens on its MFCCs alone, which hear far less in noise and from guests "
            f"and know no sounds to reject: {error}"
        )
        return replace(model, encoder_states=None, dormant_states=model.encoder_states)


def _read(archive: zipfile.ZipFile) -> Model:
    if HEADER not in archive.namelist():
        raise ModelError("not a model made by `asr train`")
    if sum(member.file_size for member in archive.infolist()) > limits.MODEL_BYTES:
        raise ModelError(f"not a model: it unpacks to more than {limits.MODEL_BYTES >> 20:,} MB")
    header = json.loads(archive.read(HEADER))
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise ModelError("not a model made by `asr train`")
    if header["version"] > VERSION:
        raise ModelError(
            f"made by a newer asr (format {header['version']}; this one reads {VERSION}); upgrade asr"
        )
    arrays = {name[:-4]: _array(archive.read(name)) for name in archive.namelist() if name != HEADER}
    migrate(header, arrays)
    require(header["version"] == VERSION, "its version is wrong")
    if header["encoder"] and (name := header["encoder"]["name"]) not in ENCODERS:
        raise ModelError(f"it needs the encoder {name}, which this asr does not know; upgrade asr")
    model = _put_together(header, arrays)
    check(model)
    return model


def _taken_apart(model: Model) -> tuple[Header, Arrays]:
    models, calibration, states = model.word_models, model.calibration, model.stored_states
    header = {
        "format": FORMAT,
        "version": VERSION,
        "kind": model.kind,
        "words": model.words,
        "sample_rate": model.sample_rate,
        **models.feature_set._asdict(),
        "skips": models.skips,
        **{name: getattr(calibration, name) for name in CALIBRATION_NUMBERS},
        "encoder": states
        and {"name": states.name, "fidelity": states.fidelity, "unmigrated": states.unmigrated},
        "summary": asdict(model.summary),
    }
    arrays = {
        "sizes": models.sizes,
        "stay": models.stay,
        "durations": models.durations,
        "log_priors": model.log_priors,
        "fingerprints": model.fingerprints,
    } | _in_folder("emissions", models.emissions)
    if states:
        arrays |= {"encoder/sizes": states.sizes, "encoder/means": states.means}
    if model.voiceprints is not None:
        arrays |= _in_folder("voiceprints", model.voiceprints)
    if parts := parts_of(models):
        header["sentences"] = parts.header
        arrays |= {f"sentences/{name}": array for name, array in parts.arrays.items()}
    return header, arrays


def _in_folder(folder: str, record: Any) -> Arrays:
    return {f"{folder}/{field.name}": getattr(record, field.name) for field in fields(record)}


def _put_together(header: Header, arrays: Arrays) -> Model:
    def take_folder(folder: str) -> Arrays:
        names = [name for name in arrays if name.startswith(f"{folder}/")]
        return {name.removeprefix(f"{folder}/"): arrays.pop(name) for name in names}

    emissions, voiceprints, sentences = map(take_folder, ("emissions", "voiceprints", "sentences"))
    states = EncoderStates(**header["encoder"], **take_folder("encoder")) if header["encoder"] else None
    require(
        arrays.keys() - {"durations"} == COMMON_ARRAYS and bool(sentences) == ("sentences" in header),
        "its arrays are not those of its kind",
    )
    kind = (EMISSIONS | SENTENCE_EMISSIONS if sentences else EMISSIONS)[header["kind"]]
    models = WordModels(arrays["sizes"], arrays["stay"], kind(**emissions), arrays.get("durations"))
    # A file from before these could be chosen has the usual ones.
    feature_set = FeatureSet(**{name: header[name] for name in FeatureSet._fields if name in header})
    models = replace(models, feature_set=feature_set, skips=header.get("skips", True))
    if sentences:
        models = with_parts(models, SentenceParts(header["sentences"], sentences))
    numbers: dict[str, Any] = {
        name: None if header[name] is None else float(header[name]) for name in CALIBRATION_NUMBERS
    }
    return Model(
        kind=header["kind"],
        words=tuple(header["words"]),
        sample_rate=int(header["sample_rate"]),
        word_models=models,
        log_priors=arrays["log_priors"],
        calibration=Calibration(**numbers),
        summary=Summary(**header["summary"]),
        fingerprints=arrays["fingerprints"],
        encoder_states=states,
        voiceprints=Voiceprints(**voiceprints) if voiceprints else None,
    )


def _array(content: bytes) -> NDArray:
    """Unlike `np.load`, this never allocates what a header merely claims."""
    file = io.BytesIO(content)
    np.lib.format.read_magic(file)
    shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(file)
    require(dtype.kind in "iuf" and not fortran_order, "an array is not of plain numbers")
    array = np.frombuffer(content, dtype, offset=file.tell()).reshape(shape).astype(dtype.newbyteorder("="))
    require(np.isfinite(array).all(), "an array holds NaN or infinity")
    return array
