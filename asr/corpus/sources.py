"""Any mix of folders, manifests and Kaldi directories to one corpus."""

import logging
import os
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from asr import limits
from asr.corpus.clips import Clip, Corpus
from asr.corpus.entries import check_size
from asr.corpus.folders import Part, Request, read_folder
from asr.corpus.kaldi import read_kaldi
from asr.corpus.listing import is_recording
from asr.corpus.manifest import read_manifest
from asr.corpus.patterns import Pattern
from asr.corpus.spelling import word_key
from asr.errors import CorpusError, UsageError
from asr.support.files import Sources
from asr.support.wording import count, some

logger = logging.getLogger(__name__)


def find_clips(
    sources: Sources,
    *,
    pattern: str | None = None,
    encoding: str | None = None,
    part: Part = "all",
    sentences: bool = False,
) -> Corpus:
    """Label the recordings in `sources`, without decoding them.

    `pattern` applies to folders, `encoding` to lists that are not Unicode, and `part` to folders
    with the split lists of Speech Commands. With `sentences` every label is a transcript, which may
    also come from a text file beside its recording.
    """
    given = [sources] if isinstance(sources, str | os.PathLike) else sources
    paths = list(dict.fromkeys(map(Path, given)))
    if not paths:
        raise UsageError("no folder or manifest was given")
    compiled = None if pattern is None else Pattern(pattern)
    request = Request(compiled, encoding, part, sentences, alone=len(paths) == 1)
    corpora = []
    for path in paths:
        try:
            corpora.append(_read_source(path, request))
        except OSError as failure:
            raise CorpusError(f"cannot be read: {failure.strerror}", failure.filename or path) from failure
        check_size(sum(len(corpus.clips) for corpus in corpora), path)

    corpus = _merge(corpora, sentences)
    where = paths[0] if len(paths) == 1 else None
    if not corpus.clips and not corpus.unknown:
        raise CorpusError("no recordings of words were found", where)
    if not corpus.transcribed and len(corpus.words) > limits.WORDS:
        raise CorpusError(f"{len(corpus.words):,} words are more than the limit of {limits.WORDS:,}", where)
    return corpus


def _read_source(path: Path, request: Request) -> Corpus:
    if not path.exists():
        raise CorpusError("no such folder or file", path)
    if path.is_dir() and (request.pattern or not (path / "wav.scp").is_file()):
        return read_folder(path, request)
    if path.is_dir() or path.name == "wav.scp":
        corpus = read_kaldi(path if path.is_dir() else path.parent, request.encoding, request.sentences)
    elif path.is_file() and is_recording(path):
        raise CorpusError("this is a recording; give its folder, or a manifest that lists it", path)
    else:
        corpus = read_manifest(path, request.encoding, request.sentences)
    if corpus.clips and not any(os.path.exists(clip.path) for clip in corpus.clips):  # noqa: PTH110
        raise CorpusError(f"none of the listed files exists; the first would be {corpus.clips[0].path}", path)
    return corpus


def _merge(corpora: list[Corpus], sentences: bool) -> Corpus:
    clips = [clip for corpus in corpora for clip in corpus.clips]
    unknown = [clip for corpus in corpora for clip in corpus.unknown]
    layouts = dict.fromkeys(corpus.layout for corpus in corpora if corpus.layout)
    return Corpus(
        clips=_one_spelling(_once_each(clips), sentences),
        unknown=tuple(_once_each(unknown)),
        noise=tuple({_identity(path): path for corpus in corpora for path in corpus.noise}.values()),
        transcribed=any(corpus.transcribed for corpus in corpora),
        layout=" and ".join(layouts) or "a folder",
    )


def _identity(path: Path) -> object:
    """What all the paths to one file share."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return path
    # Some network drives number every file zero.
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


def _once_each(clips: list[Clip]) -> list[Clip]:
    listings = defaultdict(list)
    for clip in clips:
        listings[_identity(clip.path), clip.start, clip.end, clip.channel].append(clip)
    kept, repeated = [], []
    for first, *others in listings.values():
        if rival := next((clip for clip in others if word_key(clip.word) != word_key(first.word)), None):
            logger.warning(
                f"{first.name}: skipped, since it is labelled both {first.word!r} and {rival.word!r}"
            )
            continue
        kept.append(first)
        repeated += [first.name] if others else []
    if repeated:
        logger.info(
            f"{count(len(repeated), 'recording')} listed more than once, counted once: {some(repeated)}"
        )
    return kept


def _one_spelling(clips: list[Clip], sentences: bool) -> tuple[Clip, ...]:
    """Give every word and every speaker its commonest spelling."""
    labels = [clip.word.split() if sentences else [clip.word] for clip in clips]
    words = _commonest((word for label in labels for word in label), "word")
    speakers = _commonest((clip.speaker for clip in clips if clip.speaker), "speaker")
    if not words and not speakers:
        return tuple(clips)
    return tuple(
        replace(
            clip,
            word=" ".join(words.get(word, word) for word in label),
            speaker=clip.speaker and speakers.get(clip.speaker, clip.speaker),
        )
        for clip, label in zip(clips, labels, strict=True)
    )


def _commonest(names: Iterable[str], noun: str) -> dict[str, str]:
    """The names that have a commoner spelling, each with that one."""
    commonest: dict[str, str] = {}
    chosen = {name: commonest.setdefault(word_key(name), name) for name, _ in Counter(names).most_common()}
    changes = {name: spelling for name, spelling in chosen.items() if spelling != name}
    if changes:
        shown = some([f"{name!r} as {spelling!r}" for name, spelling in changes.items()], 6)
        logger.info(f"Spellings that differ only in case or apostrophes are one {noun}: reading {shown}")
    return changes
