"""What is made from the takes and kept beside them: the model, the advice and the comparison."""

import hashlib
import json
import threading
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any

from asr.acoustic import Model, model_file
from asr.corpus.synthetic import still_needed
from asr.decoding import threshold_of, warm_up
from asr.errors import ModelError, UsageError
from asr.recognizer import Recognizer
from asr.studio.cards import Card
from asr.studio.library import MODEL_NAME, PRIVATE, Library
from asr.support.files import write_atomically
from asr.support.progress import Progress
from asr.training import Advice, Settings, advise, find_training_set, fit


class Notes:
    """The advice of the last training."""

    def __init__(self, saved: dict[str, Any]) -> None:
        self._takes, self._alike = saved.get("takes", {}), saved.get("alike", [])

    def on_take(self, card: Card) -> list[str]:
        doubt = self._takes.get(_key(card.clip.word, card.fingerprint))
        return [doubt] if doubt else []

    def alike(self, word: str) -> list[str]:
        return [other for pair in self._alike if word in pair for other in pair if other != word]


class Workshop:
    def __init__(self, library: Library) -> None:
        self._library, self._lock, folder = library, threading.Lock(), library.folder
        self.model_path = folder / MODEL_NAME
        self.report_path = folder / PRIVATE / "report.html"
        self._advice_path = folder / PRIVATE / "advice.json"
        self._verdict_path = folder / PRIVATE / "verdict.json"
        self._threshold_path = folder / PRIVATE / "threshold.json"

    def model(self) -> Model:
        """As the file is now, for `asr train` may have replaced it."""
        return self._loaded()[0]

    def recognizer(self) -> Recognizer:
        return self._loaded()[1]

    def train(self, progress: Progress) -> None:
        self._check_model_path()
        digest = self._library.digest()  # First, so that a change made meanwhile counts as not learnt.
        training_set = find_training_set(self._library.folder, progress=progress)
        model, trials = fit(training_set, Settings(), progress)
        progress("Checking the takes", 1)
        advice = advise(model, training_set, trials)
        warm_up(model)
        keys = {take.name: _key(take.word, take.fingerprint) for take in training_set.takes}
        doubts = {keys[item.take]: _doubt(item) for item in advice if item.take}
        alike = [item.words for item in advice if item.kind == "alike"]
        with self._lock:
            model_file.save(self._with_chosen_threshold(model), self.model_path)
            _write(
                self._advice_path,
                {"takes": doubts, "alike": alike, "model": _mark_of(model), "folder": digest},
            )

    def compare(self, progress: Progress) -> None:
        from asr.evaluation.comparison import compare
        from asr.evaluation.report import comparison_report

        digest = self._library.digest()
        training_set = find_training_set(self._library.folder, progress=progress)
        if len(training_set.by_word()) < 2:
            raise UsageError("comparing needs takes of two words, since with one no model can choose wrongly")
        comparison = compare(training_set, progress=progress)
        progress("Drawing the report", 1)
        write_atomically(self.report_path, comparison_report(comparison).encode())
        _write(self._verdict_path, {"verdict": comparison.verdict, "folder": digest})

    def set_threshold(self, threshold: float) -> None:
        """It goes into the model file for the download and the command line, and outlasts training."""
        with self._lock:
            model_file.save(_with_threshold(self.model(), threshold), self.model_path)
            _write(self._threshold_path, {"threshold": threshold})

    def advice(self) -> Notes:
        return Notes(_read(self._advice_path))

    def verdict(self) -> str | None:
        return _read(self._verdict_path).get("verdict") if self.report_path.exists() else None

    def is_verdict_stale(self) -> bool:
        return bool(self.verdict()) and _read(self._verdict_path).get("folder") != self._library.digest()

    def is_model_stale(self) -> bool:
        model, notes = self.model(), _read(self._advice_path)
        if notes.get("model") == _mark_of(model):
            return notes.get("folder") != self._library.digest()
        # It was trained elsewhere, and remembers no more than this of its takes.
        usable = {card.clip: card for card in _usable(chain(*self._library.words().values()))}
        takes = [usable[clip] for clip in still_needed(list(usable))]
        return (
            {card.fingerprint for card in takes} != set(model.fingerprints.tolist())
            or Counter(card.clip.word for card in takes)
            != dict(zip(model.words, model.summary.takes, strict=True))
            or len(_usable(self._library.sounds_to_reject())) != model.summary.unknown_takes
        )

    def _check_model_path(self) -> None:
        if self.model_path.is_dir():
            raise ModelError(
                f"the folder of the word “{MODEL_NAME}” is where the model belongs; "
                "delete that word, or rename its folder"
            )

    def _loaded(self) -> tuple[Model, Recognizer]:
        self._check_model_path()
        if not self.model_path.exists():
            raise ModelError("there is no model yet; train one first")
        status = self.model_path.stat()
        return _load(self.model_path, (status.st_mtime_ns, status.st_size, status.st_ino))

    def _with_chosen_threshold(self, model: Model) -> Model:
        try:
            return _with_threshold(model, _read(self._threshold_path).get("threshold"))
        except UsageError:  # The note is damaged.
            return model


def _usable(cards: Iterable[Card]) -> list[Card]:
    return [card for card in cards if card.fingerprint is not None]


def _mark_of(model: Model) -> str:
    """Tells the model of the last training here from one that `asr train` has put in its place."""
    summary = ascii((model.words, model.summary.takes, model.summary.unknown_takes))
    return hashlib.sha256(model.fingerprints.tobytes() + summary.encode()).hexdigest()


@lru_cache(maxsize=1)
def _load(path: Path, version: object) -> tuple[Model, Recognizer]:
    model = model_file.load(path)
    return model, Recognizer(model)


def _with_threshold(model: Model, threshold: float | None) -> Model:
    return replace(model, calibration=replace(model.calibration, threshold=threshold_of(model, threshold)))


def _key(word: str, fingerprint: int | None) -> str:
    return f"{word} {fingerprint}"


def _doubt(advice: Advice) -> str:
    return f"it sounds like “{advice.words[1]}”" if advice.kind == "mislabelled" else "it looks cut off"


def _write(path: Path, notes: dict[str, Any]) -> None:
    write_atomically(path, json.dumps(notes, indent=1).encode())


def _read(path: Path) -> dict[str, Any]:
    """Notes can be made again, so damaged ones count as none."""
    try:
        notes = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return notes if isinstance(notes, dict) else {}
