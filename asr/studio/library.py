"""The words and takes of a folder, read as `asr train` reads them."""

import hashlib
import posixpath
import re
import threading
from collections.abc import Iterable, Sequence
from pathlib import Path

from asr.audio import Audio, decode, wav_bytes
from asr.corpus import Clip, Corpus, find_clips, names, normalize_word, word_key
from asr.corpus.layouts import infer_layout
from asr.corpus.listing import is_hidden, is_recording, list_recordings
from asr.corpus.spelling import NOISE, RESERVED, UNKNOWN
from asr.errors import AudioError, CorpusError
from asr.recording import TakeStore, synthesis
from asr.studio.bin import Bin
from asr.studio.cards import Card, card_of, length_fault
from asr.support.files import write_atomically
from asr.training import Take

PRIVATE = ".studio"  # Hidden, so that training never looks inside.
MODEL_NAME = "studio.asr"
SUFFIX = re.compile(r"\.([a-z][a-z0-9]{1,4}|3gp)")


class Library:
    def __init__(self, folder: Path) -> None:
        self.folder, self.store = folder, TakeStore(folder)
        self.store.check_writable()
        self._bin = Bin(folder, folder / PRIVATE / "bin")
        self._lock = threading.RLock()
        self._listed: Sequence[str] | None = None
        self._labelled = Corpus(())

    def words(self) -> dict[str, list[Card]]:
        """In the order of their spellings, with the words that have no takes yet."""
        with self._lock:
            words: dict[str, list[Card]] = {}
            for clip in self._clips():
                words.setdefault(clip.word, []).append(card_of(clip))
            known = set(map(word_key, words))
            words |= {word: [] for word, _ in self._empty_folders() if word_key(word) not in known}
            return {word: words[word] for word in sorted(words, key=word_key)}

    def sounds_to_reject(self) -> list[Card]:
        with self._lock:
            return list(map(card_of, self._corpus().unknown))

    def noises(self) -> tuple[Path, ...]:
        with self._lock:
            return self._corpus().noise

    def digest(self) -> str:
        """Of all that training reads: by sound and not by date, so that a copied folder has the same."""
        with self._lock:
            corpus = self._corpus()
            cards = map(card_of, (*corpus.clips, *corpus.unknown))
            sounds = [(card.clip.word, card.fingerprint) for card in cards if card.fingerprint is not None]
            sounds += [(path.name, path.stat().st_size) for path in corpus.noise if path.exists()]
        return hashlib.sha256(ascii(sorted(sounds)).encode()).hexdigest()

    def card(self, id: str) -> Card:
        for cards in (*self.words().values(), self.sounds_to_reject()):
            for card in cards:
                if card.id == id:
                    return card
        raise CorpusError("this take is no longer in the folder")

    def add_word(self, text: str) -> None:
        word = normalize_word(text)
        with self._lock:
            if word_key(word) in map(word_key, self.words()):
                raise CorpusError(f"“{word}” is already in the list")
            self.check_room([word])
            self.store.make_folder(word)

    def add_file(self, word: str, name: str, content: bytes) -> None:
        """Keep the file byte for byte, under a take's name."""
        word, audio = normalize_word(word), decode(content, name)
        with self._lock:
            if not (path := self.add_take(word, audio, name)):  # This claims the next number.
                owner = "the folder of sounds to reject" if word == UNKNOWN else f"“{word}”"
                raise AudioError(f"{owner} already has this recording", name)
            write_atomically(path, content, CorpusError)
            if SUFFIX.fullmatch(suffix := Path(name).suffix.lower()):
                renamed = path.rename(path.with_suffix(suffix))
                if not is_recording(renamed):
                    renamed.rename(path)

    def add_take(self, word: str, audio: Audio, name: str = "this clip") -> Path | None:
        """None if the word already has this sound."""
        take = Take.of(audio, word, None, name)
        if take.fault:
            raise AudioError(f"the recording is {take.fault}", name)
        if word != UNKNOWN and (fault := length_fault(audio, take)):
            raise AudioError(fault, name)
        with self._lock:
            self.check_room([] if word == UNKNOWN else [word])
            if any(card.fingerprint == take.fingerprint for card in self._cards_of(word)):
                return None
            return self.store.save(word, audio)

    def synthesize(self, word: str, language: str) -> None:
        with self._lock:
            self.check_room([word])
            if not list(synthesis.synthesize(self.store, [word], language)):
                raise CorpusError(f"“{word}” already has synthetic takes in this language")

    def add_sound_to_reject(self, audio: Audio, file_name: str) -> Path | None:
        """None if a file of this name is there, as when it was copied by hand."""
        with self._lock:
            self._check_unlisted()
            if (path := self.folder / UNKNOWN / file_name).exists():
                return None
            write_atomically(path, wav_bytes(audio), CorpusError)
            return path

    def remove_copy(self, relative_path: str, digest: str | None) -> None:
        """That very file, whose original is kept elsewhere. The bin may hold it, or have renumbered it."""

        def is_the_copy(path: Path) -> bool:
            return path.is_file() and digest_of(path) == digest

        with self._lock:
            home = posixpath.dirname(relative_path)
            beside = [self.folder / p for p in list_recordings(self.folder) if posixpath.dirname(p) == home]
            likeliest_first = sorted(beside, key=lambda path: path != self.folder / relative_path)
            if copy := next(filter(is_the_copy, likeliest_first), None):
                copy.unlink()
            elif (self.folder / home).parent == self.folder and not is_hidden(home):
                self._bin.purge(self.folder / home, is_the_copy)

    def delete_take(self, id: str) -> None:
        with self._lock:
            clip = self.card(id).clip
            self._check_unlisted()
            label = "a sound to reject" if clip.word == UNKNOWN else f"a take of “{clip.word}”"
            self._bin.put([clip.path], label)

    def delete_word(self, word: str) -> None:
        with self._lock:
            self._check_unlisted()
            paths = [card.clip.path for card in self._cards_of(word)]
            # Its folder goes too, unless it holds something else.
            for other, folder in self._word_folders():
                if word_key(other) == word_key(word) and _visible(folder) <= set(paths):
                    paths = [folder, *(path for path in paths if path.parent != folder)]
            if not paths:
                raise CorpusError(f"“{word}” is no longer in the folder")
            self._bin.put(paths, f"the word “{word}”")

    def last_deleted(self) -> str | None:
        with self._lock:
            return self._bin.latest()

    def undo(self) -> None:
        with self._lock:
            self._bin.restore()

    def check_room(self, words: Iterable[str]) -> None:
        """Refuse takes in `FOLDER/WORD/` if they would change how a folder in another layout is read."""
        self._check_unlisted()
        labels = {clip.path.relative_to(self.folder).as_posix(): clip.word for clip in self._clips()}
        for word in words:
            if word.casefold() in RESERVED:
                raise CorpusError(f"“{word}” is the folder for sounds that are no word; choose another name")
            if word.casefold() == MODEL_NAME or (self.folder / names.folder_name(word)).is_file():
                owner = "the model's file" if word.casefold() == MODEL_NAME else "a file in the folder"
                raise CorpusError(f"“{word}” is the name of {owner}; spell the word another way")
            wanted = labels | {f"{names.folder_name(word)}/{names.take_name(1, None)}": word}
            all_in_folders = all(path.count("/") == 1 for path in wanted)
            if not (all_in_folders and self._filed_by_word(labels)) and not self._reads_as(wanted):
                raise CorpusError(
                    f"takes of “{word}” cannot be added to this layout without confusing it; "
                    "put each word's takes in a folder of its own",
                    self.folder,
                )

    def _reads_as(self, labels: dict[str, str]) -> bool:
        """Whether training would give these paths these words."""
        try:
            read = infer_layout(self.folder, list(labels), alone=True).labels
        except CorpusError:
            return False
        return all(path in read and word_key(read[path].word) == word_key(labels[path]) for path in labels)

    def _filed_by_word(self, labels: dict[str, str]) -> bool:
        homes = {(path.partition("/")[0], word_key(word)) for path, word in labels.items()}
        return all(word_key(names.folder_word(self.folder / home)) == key for home, key in homes)

    def _check_unlisted(self) -> None:
        if self._is_kaldi():
            raise CorpusError("the takes are listed in wav.scp, which the studio does not edit", self.folder)
        if any(clip.start or clip.end is not None for clip in self._clips()):
            raise CorpusError(
                "the takes are parts of longer recordings, which the studio does not edit", self.folder
            )

    def _is_kaldi(self) -> bool:
        return (self.folder / "wav.scp").is_file()

    def _clips(self) -> tuple[Clip, ...]:
        return self._corpus().clips

    def _corpus(self) -> Corpus:
        """Labelled again only when the files change, or each look would repeat the warnings."""
        if self._is_kaldi():
            return find_clips(self.folder, part="train")
        paths = list_recordings(self.folder)
        if paths != self._listed:
            has_clips = any(names.reserved_label(path.split("/")[0]) not in NOISE for path in paths)
            self._labelled = find_clips(self.folder, part="train") if has_clips else Corpus(())
            self._listed = paths
        return self._labelled

    def _cards_of(self, word: str) -> list[Card]:
        clips = self._corpus().unknown if word == UNKNOWN else self._clips()
        return [card_of(clip) for clip in clips if word_key(clip.word) == word_key(word)]

    def _word_folders(self) -> list[tuple[str, Path]]:
        folders = (path for path in _visible(self.folder) if not names.reserved_label(path.name))
        return [(names.folder_word(folder), folder) for folder in folders if folder.is_dir()]

    def _empty_folders(self) -> list[tuple[str, Path]]:
        return [(word, folder) for word, folder in self._word_folders() if not _visible(folder)]


def digest_of(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _visible(folder: Path) -> set[Path]:
    return {path for path in folder.iterdir() if not is_hidden(path.name)}
