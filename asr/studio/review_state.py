"""What the review page shows: the clips, and what the present model makes of those that were reviewed."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from asr.audio import read
from asr.corpus import word_key
from asr.errors import Error
from asr.recognizer import Recognizer
from asr.studio.library import Library
from asr.studio.pictures import waveform
from asr.studio.review import Entry, Review, Reviews
from asr.studio.workshop import Workshop

MOST_LISTED = 200  # Each reviewed one is heard again after every training.
WAVEFORM_BARS = 96


def review_state(reviews: Reviews, library: Library, workshop: Workshop, is_training: bool) -> dict[str, Any]:
    """Both lists have the latest first."""
    word_keys, recognizer = set(map(word_key, library.words())), None if is_training else _model(workshop)
    unreviewed, reviewed, foreign = [], [], []
    for entry in reviews.entries():
        if not entry.is_about(word_keys):
            foreign.append(entry.decision.best)
        elif entry.review:
            reviewed.append((entry, entry.review))
        else:
            with suppress(FileNotFoundError):  # It has just made way for a newer one.
                unreviewed.append(_row(entry, reviews) | {"time": entry.clip.path.stat().st_mtime})
    unreviewed.sort(key=lambda row: -row["time"])
    reviewed.sort(key=lambda pair: -pair[1].time)
    return {
        "waiting": unreviewed[:MOST_LISTED],
        "reviewed": [
            _row(entry, reviews) | _outcome(entry, review, recognizer)
            for entry, review in reviewed[:MOST_LISTED]
        ],
        "foreign": {"clips": len(foreign), "words": sorted(set(foreign))},
    }


def details_of(entry: Entry, workshop: Workshop) -> dict[str, Any]:
    """`likeliest` says which words get a key, where there are more words than keys."""
    audio, recognizer = read(entry.clip.path), _model(workshop)
    others = recognizer.recognize(audio.samples, audio.sample_rate).alternatives if recognizer else ()
    return {"waveform": waveform(audio, WAVEFORM_BARS), "likeliest": [other.word for other in others]}


def _model(workshop: Workshop) -> Recognizer | None:
    """Clips can be filed with no model, or a damaged one; the first page says what is wrong with it."""
    try:
        return workshop.recognizer()
    except Error:
        return None


def _row(entry: Entry, reviews: Reviews) -> dict[str, Any]:
    decision, folder = entry.decision, entry.clip.path.parent.parent
    return {
        "id": entry.id,
        "best": decision.best,
        "accepted": decision.accepted,
        "confidence": decision.confidence,
        "reason": decision.reason,
        "spotted": decision.spotted,
        "source": None if folder == reviews.tried_folder else folder.name,
    }


def _outcome(entry: Entry, review: Review, recognizer: Recognizer | None) -> dict[str, Any]:
    """`rightNow` is None where that cannot be told: the clip alone lacks the grammar or the circumstance."""
    said, right_now = _key(review.said), None
    if (
        recognizer
        and not entry.is_of_circumstance
        and word_key(entry.decision.best) in map(word_key, recognizer.words)
    ):
        with suppress(Error):
            heard = _words_heard(recognizer, entry.clip.path, entry.decision.spotted)
            right_now = heard == ({said} if said else set())
    return {"said": review.said, "mistake": said != _key(entry.decision.word), "rightNow": right_now}


@lru_cache(maxsize=MOST_LISTED)
def _words_heard(recognizer: Recognizer, path: Path, spotted: bool) -> set[str]:
    audio = read(path)
    if spotted:
        return {word_key(heard.word) for heard in recognizer.spot([audio.samples], audio.sample_rate)}
    word = recognizer.recognize(audio.samples, audio.sample_rate).word
    return set() if word is None else {word_key(word)}


def _key(word: str | None) -> str | None:
    return word and word_key(word)
