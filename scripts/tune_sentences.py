"""Try the numbers of sentence training on AN4 speakers who are set aside for that.

    tune_sentences.py phones|words|unheard KIND [NAME=VALUE,NAME=VALUE...]...

Each further argument is one trial, and names fields of `Recipe`; `-` is the recipe as it stands. The
benchmark's test speakers, every seventh from the fourth, are never read. Of the others, every fourth
is transcribed and the rest are trained on. Trials that differ only after the alignment share one.
`unheard` is `phones` without the training sentences that hold any of four common words.
"""

import ast
import csv
import os
import sys
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from asr.acoustic import Model
from asr.acoustic.state_scores import state_scores
from asr.corpus import Clip
from asr.decoding import Search
from asr.decoding.search.splicing import splice
from asr.evaluation.word_errors import fewest_edits
from asr.hmm import viterbi
from asr.language import word_loop
from asr.language.lexicon import read_lexicon
from asr.support.progress import quietly
from asr.training import Settings, Take, TrainingSet, usable_takes
from asr.training.fitting import model_of_sentences
from asr.training.recipe import PHONES, WHOLE_WORDS
from asr.training.script import Script
from asr.training.sentences import align_from_nothing

CORPORA = Path(os.environ.get("ASR_CORPORA", Path(__file__).resolve().parents[2] / "shared" / "corpora"))
OF_ALIGNMENT = (
    "voice_gaussians",
    "first_passes",
    "aligning_passes",
    "blurred_passes",
    "mean_prior_frames",
    "frames_per_state",
)
PENALTIES = 0, 20, 40
UNHEARD = {"fifty", "seventy", "thirty", "enter"}


def development_split() -> tuple[list[Take], list[Take]]:
    with (CORPORA / "an4.csv").open(encoding="utf-8") as file:
        clips = [Clip(CORPORA / row["path"], row["word"], row["speaker"]) for row in csv.DictReader(file)]
    everyone = sorted({str(clip.speaker) for clip in clips})
    allowed = [speaker for speaker in everyone if speaker not in everyone[3::7]]
    takes = usable_takes([clip for clip in clips if clip.speaker in allowed])
    aside = allowed[1::4]
    return [t for t in takes if t.speaker not in aside], [t for t in takes if t.speaker in aside]


def word_errors(model: Model, takes: Sequence[Take], penalties: Sequence[float] = PENALTIES) -> str:
    """For each word penalty: the rate, the words substituted, deleted and inserted, and `UNHEARD` found."""
    models = model.word_models
    scores = [models.score_weight * state_scores(models, models.frames_of(take.power)) for take in takes]
    cells = []
    for penalty in penalties:
        spliced = splice(
            model, word_loop(model.words, model.log_priors), Search(word_penalty=penalty), models.word_graph
        )
        edits, found, n_unheard = np.zeros(4, int), 0, 0
        for take, matrix in zip(takes, scores, strict=True):
            words = spliced.read(viterbi(spliced.graph, matrix, beam=200).states).words
            said, heard = take.word.split(), [model.words[word] for word in words]
            wanted = Counter(word for word in said if word in UNHEARD)
            edits += fewest_edits(said, heard)
            found, n_unheard = found + (wanted & Counter(heard)).total(), n_unheard + wanted.total()
        rate = edits[0] / sum(len(take.word.split()) for take in takes)
        cells.append(f"{penalty}: {rate:.1%} {edits[1:]} {found}/{n_unheard}")
    return "   ".join(cells)


def main(units: str, kind: str, *trials: str) -> None:
    lexicon = read_lexicon(CORPORA / "an4" / "an4.dic") if units != "words" else None
    (known, aside), settings = development_split(), Settings(kind, pretrained=False)
    usual = WHOLE_WORDS if lexicon is None else PHONES
    if units == "unheard":
        known = [take for take in known if not UNHEARD & set(take.word.split())]

    @cache
    def aligned(*values: object):
        recipe = replace(usual, **dict(zip(OF_ALIGNMENT, values, strict=True)))
        return align_from_nothing(Script.of(known, lexicon), settings, recipe, quietly)

    for trial in trials or "-":
        began = time.process_time()
        changes = [] if trial == "-" else ast.parse(f"Recipe({trial})", mode="eval").body.keywords
        recipe = replace(usual, **{change.arg: ast.literal_eval(change.value) for change in changes})
        found = aligned(*(getattr(recipe, name) for name in OF_ALIGNMENT))
        model = model_of_sentences(found, TrainingSet(known), settings, recipe, quietly)
        cost = f"{len(model.word_models.stay)} states, {time.process_time() - began:.0f} s"
        print(f"{trial} ({cost})   {word_errors(model, aside)}", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[1] not in ("phones", "words", "unheard"):
        sys.exit(__doc__)
    main(*sys.argv[1:])
