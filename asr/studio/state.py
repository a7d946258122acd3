"""Everything that the page shows, as one JSON object."""

from dataclasses import asdict
from typing import Any

from asr.errors import Error
from asr.studio.cards import Card
from asr.studio.guard import UPLOAD_BYTES
from asr.studio.jobs import Status
from asr.studio.library import Library
from asr.studio.live import USUAL_TAKES
from asr.studio.review import Reviews
from asr.studio.review_state import waiting
from asr.studio.workshop import Notes, Workshop, is_stale


def state_of(library: Library, workshop: Workshop, reviews: Reviews, job: Status) -> dict[str, Any]:
    words, model, problems = {}, None, []
    try:
        words = library.words()
    except Error as error:
        problems.append(str(error))
    try:
        model = _model(workshop, words) if workshop.model_path.exists() else None
    except Error as error:
        problems.append(str(error))
    notes = workshop.advice()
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
        "deleted": library.last_deleted(),
        "toReview": len(waiting(reviews, list(words))),
        "model": model,
        "verdict": workshop.verdict(),
        "job": asdict(job),
        "usualTakes": USUAL_TAKES,
        "uploadBytes": UPLOAD_BYTES,
    }


def _take(card: Card, notes: Notes) -> dict[str, Any]:
    return {
        "id": card.id,
        "name": card.clip.path.name,
        "seconds": round(card.seconds, 1),
        "waveform": card.waveform,
        "warnings": [*notes.on_take(card), *card.warnings],
    }


def _model(workshop: Workshop, words: dict[str, list[Card]]) -> dict[str, Any]:
    model = workshop.model()
    return {
        "words": len(model.words),
        "takes": sum(model.summary.takes),
        "accuracy": model.summary.held_out_accuracy,
        "threshold": model.calibration.threshold,
        "stale": is_stale(model, words),
    }
