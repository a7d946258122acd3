"""Fluent speech on AN4: `sentences.py [words] [phones] [hybrid] [unheard] [search] [adapt] [speakers]`.

Every seventh speaker, from the fourth, is tested, and any word may follow any other. Times are of the
processor, so run this with OMP_NUM_THREADS=1. `search` takes its further words from PocketSphinx's CMUdict.
"""

import math
import sys
import time
from collections import Counter
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

from common import CORPORA, header, rows_of, run_chosen, show

from asr.acoustic import Model
from asr.acoustic.vocabulary import with_words
from asr.corpus import Clip
from asr.decoding import Search
from asr.evaluation.word_errors import fewest_edits
from asr.features import FRAME_SECONDS
from asr.language.lexicon import Lexicon, read_lexicon
from asr.recognizer import Recognizer
from asr.training import Settings, Take, TrainingSet, adapt, fit_sentences, usable_takes

UNHEARD = {"fifty", "seventy", "thirty", "enter"}
N_WORDS = 1_000


@cache
def split() -> tuple[list[Take], list[Take]]:
    takes = usable_takes([Clip(row.path, row.word, row.speaker) for row in rows_of("an4")])
    tested = sorted({str(take.speaker) for take in takes})[3::7]
    return [t for t in takes if t.speaker not in tested], [t for t in takes if t.speaker in tested]


def an4_lexicon() -> Lexicon:
    return read_lexicon(CORPORA / "an4" / "an4.dic")


@cache
def trained(kind: str, has_lexicon: bool) -> tuple[Model, float]:
    known, began = TrainingSet(split()[0]), time.process_time()
    model = fit_sentences(known, Settings(kind), an4_lexicon() if has_lexicon else None)
    return model, time.process_time() - began


def transcribed(
    model: Model, takes: Sequence[Take], beam: float = Search.beam
) -> tuple[list[list[str]], float]:
    """The words, and how many times faster than real time they were found."""
    recognizer, clips = Recognizer(model), [take.sound.audio for take in takes]
    recognizer.transcribe(clips[0].samples, clips[0].sample_rate, beam=beam)
    began = time.process_time()
    heard = [recognizer.transcribe(clip.samples, clip.sample_rate, beam=beam).text.split() for clip in clips]
    return heard, FRAME_SECONDS * sum(len(take.power) for take in takes) / (time.process_time() - began)


def error_rate(takes: Sequence[Take], heard: Sequence[list[str]]) -> str:
    said = [take.word.split() for take in takes]
    errors = sum(fewest_edits(*pair).errors for pair in zip(said, heard, strict=True))
    return f"{errors / sum(map(len, said)):.1%} ({errors} of {sum(map(len, said))})"


def accuracy(kind: str, has_lexicon: bool) -> None:
    (model, seconds), test = trained(kind, has_lexicon), split()[1]
    heard, speed = transcribed(model, test)
    header("Units", "Kind", "States", "Training", "Word errors", "Times real time")
    units = "Phones" if has_lexicon else "Words"
    show(units, kind, model.word_models.n_states, f"{seconds:.0f} s", error_rate(test, heard), f"{speed:.0f}")


def unheard() -> None:
    known, test = split()
    without = TrainingSet([take for take in known if not UNHEARD & set(take.word.split())])
    heard, _ = transcribed(fit_sentences(without, Settings(), an4_lexicon()), test)
    said = [Counter(word for word in take.word.split() if word in UNHEARD) for take in test]
    found = sum((own & Counter(words)).total() for own, words in zip(said, heard, strict=True))
    header("Words in no training sentence", "Found")
    show(", ".join(sorted(UNHEARD)), f"{found} of {sum(own.total() for own in said)}")


def with_many_words(model: Model) -> Model:
    import pocketsphinx

    cmudict = read_lexicon(Path(pocketsphinx.get_model_path()) / "en-us" / "cmudict-en-us.dict")
    tree = model.word_models.tree
    others = [e for e in list(cmudict)[::80] if e.word not in model.words and tree.pronunciations_of(e)]
    wanted = N_WORDS - len(model.words)
    return with_words(model, None, Lexicon.of(others[i * len(others) // wanted] for i in range(wanted)))


def search() -> None:
    model, test = with_many_words(trained("continuous", True)[0]), split()[1]
    header(f"Search among {len(model.words):,} words", "Word errors", "Times real time")
    for name, beam in (("Pruned", Search.beam), ("Exact", math.inf)):
        heard, speed = transcribed(model, test, beam)
        show(name, error_rate(test, heard), f"{speed:.0f}")


def adaptation(model: Model, takes: Sequence[Take]) -> None:
    """Half of a speaker's sentences adapt the model for the other half, each way round."""
    tested, before, after = [], [], []
    for speaker in sorted({str(take.speaker) for take in takes}):
        own = [take for take in takes if take.speaker == speaker]
        for given, rest in ((own[::2], own[1::2]), (own[1::2], own[::2])):
            tested += rest
            before += transcribed(model, rest)[0]
            after += transcribed(adapt(model, TrainingSet(given)), rest)[0]
    header("Before adapting", "After")
    show(error_rate(tested, before), error_rate(tested, after))


def second_pass(model: Model, takes: Sequence[Take]) -> None:
    """As `--adapt` does it: all of a speaker's sentences, and no transcript."""
    tested, after, began = [], [], time.process_time()
    for speaker in sorted({str(take.speaker) for take in takes}):
        own = [take for take in takes if take.speaker == speaker]
        clips = [take.sound.audio for take in own]
        adapted = Recognizer(model).adapt_to_speaker(clips)
        tested += own
        after += [adapted.transcribe(clip.samples, clip.sample_rate).text.split() for clip in clips]
    speed = FRAME_SECONDS * sum(len(take.power) for take in takes) / (time.process_time() - began)
    header("One pass", "With fMLLR", "Times real time")
    show(error_rate(takes, transcribed(model, takes)[0]), error_rate(tested, after), f"{speed:.0f}")


if __name__ == "__main__":
    parts = {
        "words": partial(accuracy, "continuous", False),
        "phones": partial(accuracy, "continuous", True),
        "hybrid": partial(accuracy, "hybrid", True),
        "unheard": unheard,
        "search": search,
        "adapt": lambda: adaptation(trained("continuous", True)[0], split()[1]),
        "speakers": lambda: second_pass(trained("continuous", True)[0], split()[1]),
    }
    run_chosen(parts, sys.argv[1:])
