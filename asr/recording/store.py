"""Where new takes are kept: `FOLDER/WORD/take001@SPEAKER.wav`."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile

from asr.audio import Audio, wav_bytes
from asr.corpus import names
from asr.corpus.conventions import speaker_in_word_folder
from asr.corpus.listing import is_hidden, is_recording
from asr.corpus.spelling import RESERVED, normalize_word, word_key
from asr.errors import CorpusError
from asr.support.files import FilePath, partial_in, write_atomically


class TakeStore:
    """Saves takes so that `find_clips` gives back their word and speaker. It never overwrites a file."""

    def __init__(self, folder: FilePath) -> None:
        self.folder = Path(folder)

    def words(self) -> list[str]:
        """The words that have a folder."""
        words = (word for word, folder in self._word_folders() if not names.reserved_label(folder.name))
        return list({word_key(word): word for word in words}.values())

    def takes(self, word: str) -> list[Path]:
        """Every recording of `word`, whoever spoke it and however it came there."""
        with self._explained():
            files = [path for folder in self._folders_of(word) for path in sorted(folder.iterdir())]
            return [
                path for path in files if not is_hidden(path.name) and path.is_file() and is_recording(path)
            ]

    def count(self, word: str, speaker: str | None = None) -> int:
        """The takes of `word` by `speaker`, where None is no one in particular."""
        speaker = checked_speaker(speaker)
        stems = (names.without_extension(path.name) for path in self.takes(word))
        found = (speaker_in_word_folder(stem, word) for stem in stems)
        return sum((name and word_key(name)) == (speaker and word_key(speaker)) for name in found)

    def check_writable(self) -> None:
        """Fail now rather than after someone has spoken."""
        with self._explained():
            self.folder.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=self.folder).close()

    def save(self, word: str, audio: Audio, speaker: str | None = None) -> Path:
        word, speaker = normalize_word(word), checked_speaker(speaker)
        with self._explained():
            folder = self._folder_for(word)
            partial = partial_in(folder)
            try:
                write_atomically(partial, wav_bytes(audio), CorpusError)
                number = _last_number(folder) + 1
                while not _publish(partial, path := folder / names.take_name(number, speaker)):
                    number += 1
                return path
            finally:
                with suppress(OSError):
                    partial.unlink()

    def discard(self, take: Path) -> None:
        """Delete a take that `save` returned or `takes` listed."""
        if take.parent.parent != self.folder or take not in self.takes(names.folder_word(take.parent)):
            raise CorpusError(f"this is not a take in {self.folder}", take)
        with self._explained():
            take.unlink()

    def _word_folders(self) -> list[tuple[str, Path]]:
        with self._explained():
            children = sorted(self.folder.iterdir()) if self.folder.exists() else []
            return [
                (names.folder_word(child), child)
                for child in children
                if child.is_dir() and not is_hidden(child.name)
            ]

    def _folders_of(self, word: str) -> list[Path]:
        return [folder for other, folder in self._word_folders() if word_key(other) == word_key(word)]

    def _folder_for(self, word: str) -> Path:
        existing = [] if word.casefold() in RESERVED else self._folders_of(word)
        return existing[0] if existing else self.make_folder(word)

    def make_folder(self, word: str) -> Path:
        folder = self.folder / names.folder_name(word)
        folder.mkdir(parents=True, exist_ok=True)
        if word_key(names.folder_word(folder)) != word_key(word):
            write_atomically(folder / names.WORD_FILE, word.encode(), CorpusError)
        return folder

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (FileExistsError, NotADirectoryError) as failure:
            raise CorpusError("a file is in the way of this folder", failure.filename) from failure
        except UnicodeEncodeError as failure:
            raise CorpusError("file names in this locale cannot spell that; set PYTHONUTF8=1") from failure
        except OSError as failure:
            raise CorpusError(f"cannot keep takes here: {failure.strerror}", self.folder) from failure


def checked_speaker(speaker: str | None) -> str | None:
    if speaker is None:
        return None
    speaker = normalize_word(speaker)
    if len(names.escape(speaker).encode()) > names.NAME_BYTES:
        raise CorpusError("the speaker's name is too long for a file name")
    return speaker


def _last_number(folder: Path) -> int:
    takes = (names.parse_take(path.stem) for path in folder.iterdir())
    return max((take[0] for take in takes if take), default=0)


def _publish(partial: Path, path: Path) -> bool:
    """Give a finished file its name, unless another writer has just taken it. Renaming would overwrite."""
    try:
        path.hardlink_to(partial)
    except FileExistsError:
        return False
    except OSError:
        # Memory cards and some network drives have no links. Claim the name, then move in.
        try:
            path.touch(exist_ok=False)
        except FileExistsError:
            return False
        partial.replace(path)
    return True
