"""Everything that the page shows, as one JSON object."""

from dataclasses import asdict
from typing import Any

from asr.corpus import word_key
from asr.corpus.synthetic import is_synthetic
from asr.errors import Error
from asr.studio.cards import Card
from asr.studio.guard import UPLOAD_BYTES
from asr.studio.jobs import Status
from asr.studio.library import Library
from asr.studio.live import USUAL_TAKES
from asr.studio.review import Reviews
from asr.studio.workshop import Notes, Workshop


def state_of(library: Library, workshop: Workshop, reviews: Reviews, job: Status) -> dict[str, Any]:
    words, unknown, n_noises, model, is_verdict_stale, problems = {}, [], 0, None, False, []
    try:
        words, unknown, n_noises = library.words(), library.sounds_to_reject(), len(library.noises())
        is_verdict_stale = workshop.is_verdict_stale()
    except Error as error:
        problems.append(str(error))
    try:
        model = _model(workshop, is_folder_read=not problems) if workshop.model_path.exists() else None
    except Error as error:
        problems.append(str(error))
    notes, entries, word_keys = workshop.advice(), reviews.entries(), set(map(word_key, words))
    return {
        "folder": library.folder.name,
        "problems": problems,
        "words": [
            {
                "word": word,
                "takes": [_take(card, notes) for card in cards],
                "alike": [other for other in notes.alike(word) if other in words],
            }
            for word, cards in words.items()
        ],
        "unknown": [_take(card, notes) for card in unknown],
        "noises": n_noises,
        "deleted": library.last_deleted(),
        "toReview": sum(entry.review is None and entry.is_about(word_keys) for entry in entries),
        "reviewed": [entry.id for entry in entries if entry.review],
        "model": model,
        "verdict": workshop.verdict(),
        "isVerdictStale": is_verdict_stale,
        "job": asdict(job),
        "usualTakes": USUAL_TAKES,
        "uploadBytes": UPLOAD_BYTES,
    }


def _take(card: Card, notes: Notes) -> dict[str, Any]:
    return {
        "id": card.id,
        "name": card.clip.path.name,
        "isSynthetic": is_synthetic(card.clip.speaker),
        "seconds": round(card.seconds, 1),
        "waveform": card.waveform,
        "warnings": [*notes.on_take(card), *card.warnings],
    }


def _model(workshop: Workshop, is_folder_read: bool) -> dict[str, Any]:
    model = workshop.model()
    return {
        "words": len(model.words),
        "takes": sum(model.summary.takes),
        "accuracy": model.summary.held_out_accuracy if len(model.words) > 1 else None,
        "threshold": model.calibration.threshold,
        "stale": not is_folder_read or workshop.is_model_stale(),
    }
