"""Making and inspecting models: `asr train`, `asr add`, `asr adapt`, `asr vocabulary` and `asr info`."""

import shlex
import time
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import asr
from asr.cli import options, terminal
from asr.errors import ModelError, UsageError
from asr.support.wording import count

DELTAS = "", " with deltas", " with deltas and delta-deltas"
Noise = Annotated[
    list[Path] | None, Option(metavar="SOURCE", help="A recording of your own noise, or a folder of them.")
]


def train(
    sources: options.Sources,
    output: options.Output,
    kind: Annotated[
        str, Option(help="continuous (chmm), discrete (dhmm), semi-continuous or hybrid.")
    ] = "continuous",
    training: Annotated[str, Option(help="baum-welch, viterbi or mmi.")] = "baum-welch",
    states: Annotated[int | None, Option(help="States per word.  [default: one per 25 ms]")] = None,
    mixtures: Annotated[
        int | None, Option(help="Gaussians per state.  [default: 2 to 8, by the data]")
    ] = None,
    codebook_size: Annotated[
        int | None, Option(help="Codewords per stream.  [default: 32 to 256, by the data]")
    ] = None,
    pretrained: Annotated[
        bool | None,
        Option(
            "--pretrained/--no-pretrained",
            help="Also hear words through a pretrained encoder.  [default: for continuous and hybrid]",
            show_default=False,
        ),
    ] = None,
    encoder: Annotated[
        list[str] | None,
        Option(
            metavar="NAME_OR_FOLDER",
            help="whisper-base (the default), whisper-tiny for a small machine, or a folder of weights.",
        ),
    ] = None,
    sentences: Annotated[
        bool, Option("--sentences", help="Each label is a transcript, whose words are taught.")
    ] = False,
    lexicon: Annotated[
        Path | None,
        Option(metavar="FILE", help="Pronunciations, to build words from phones. Implies --sentences."),
    ] = None,
    priors: Annotated[str, Option(help="uniform, counted, or weights such as 'yes=3,no=1'.")] = "uniform",
    durations: Annotated[bool, Option("--durations", help="Model how long each state lasts.")] = False,
    cepstra: Annotated[int, Option(help="MFCCs per frame, from 1 to 20.")] = 13,
    deltas: Annotated[int, Option(help="0 for none, 1 for deltas, 2 for delta-deltas too.")] = 2,
    skips: Annotated[bool, Option("--skips/--no-skips", help="Let a path jump over a state.")] = True,
    noise: Noise = None,
    seed: options.Seed = 0,
    pattern: options.Pattern = None,
    encoding: options.Encoding = None,
    json: options.Json = False,
) -> None:
    """Learn the words in folders of recordings, or in manifests."""
    _check_output(output)
    began = time.perf_counter()
    with terminal.progress_bar() as progress:
        recognizer = asr.train(
            sources,
            kind=kind,
            training=training,
            states=states,
            mixtures=mixtures,
            codebook_size=codebook_size,
            priors=_priors(priors),
            durations=durations,
            cepstra=cepstra,
            deltas=deltas,
            skips=skips,
            seed=seed,
            pretrained=pretrained,
            encoder=encoder or (),
            sentences=sentences,
            lexicon=lexicon,
            noise=noise or (),
            pattern=pattern,
            encoding=encoding,
            progress=progress,
        )
    _save(recognizer, output, began, json)


def add(
    model: options.Model,
    sources: options.Sources,
    output: options.Output,
    replace: Annotated[
        bool, Option("--replace", help="Learn a word that the model has anew, from these takes alone.")
    ] = False,
    noise: Noise = None,
    pattern: options.Pattern = None,
    encoding: options.Encoding = None,
    json: options.Json = False,
) -> None:
    """Teach a model more words, without the recordings of its others."""
    _check_output(output)
    began = time.perf_counter()
    with terminal.progress_bar() as progress:
        recognizer = asr.load(model).add(
            sources, replace=replace, noise=noise or (), pattern=pattern, encoding=encoding, progress=progress
        )
    _save(recognizer, output, began, json)


def adapt(
    model: options.Model,
    sources: options.Sources,
    output: options.Output,
    pattern: options.Pattern = None,
    encoding: options.Encoding = None,
    json: options.Json = False,
) -> None:
    """Fit a model to one voice, from as little as one take of some words."""
    _check_output(output)
    began = time.perf_counter()
    with terminal.progress_bar() as progress:
        recognizer = asr.load(model).adapt(sources, pattern=pattern, encoding=encoding, progress=progress)
    _save(recognizer, output, began, json)


def vocabulary(
    model: options.Model,
    output: options.Output,
    words: Annotated[list[str] | None, Argument(metavar="WORD", help="Words to add, keep or drop.")] = None,
    word_list: Annotated[
        Path | None, Option("--list", metavar="FILE", help="More such words, one a line.")
    ] = None,
    lexicon: Annotated[
        Path | None,
        Option(metavar="FILE", help="New or corrected pronunciations. With no words named, all are added."),
    ] = None,
    only: Annotated[bool, Option("--only", help="Drop every other word.")] = False,
    drop: Annotated[bool, Option("--drop", help="Drop these words.")] = False,
    encoding: options.Encoding = None,
    json: options.Json = False,
) -> None:
    """Drop words from any model, or add them to one with a lexicon, without training again."""
    from asr.language.lexicon import read_word_list

    if drop and (only or lexicon):
        raise UsageError("--drop goes with neither --only nor --lexicon")
    _check_output(output)
    began = time.perf_counter()
    if word_list:
        words = [*(words or []), *read_word_list(word_list, encoding=encoding)]
    if drop:
        recognizer = asr.load(model).without_words(words or ())
    else:
        recognizer = asr.load(model).with_words(words or None, lexicon=lexicon, only=only, encoding=encoding)
    _save(recognizer, output, began, json)


def info(model: options.Model, json: options.Json = False) -> None:
    """Show a model's words, settings, size and training summary."""
    facts = asr.load(model).info()
    if json:
        return terminal.show_json({"path": str(model), **facts})
    terminal.show(f"{model}: {_headline(facts)}")
    sizes = {"Gaussians per state": facts["mixtures"], "Codebook size": facts["codebook_size"]}
    accuracy = facts["held_out_accuracy"]
    lines = {
        **(sizes if facts["kind"] != "hybrid" else {}),
        "Streams": " and ".join(["MFCCs", *facts["encoders"]]) if facts["encoders"] else "MFCCs alone",
        "Features": count(facts["cepstra"], "MFCC") + DELTAS[facts["deltas"]],
        "Topology": f"left to right, with {'skips' if facts['skips'] else 'no skips'}",
        "Phones": facts["phones"] and len(facts["phones"]),
        "Senones": facts["senones"],
        "Explicit durations": "yes" if facts["durations"] else None,
        "Parameters": f"{facts['parameters']:,}",
        "Sample rate": f"{facts['sample_rate']:,} Hz",
        "Threshold": facts["threshold"],
        "Training": f"{facts['training']}, {len(facts['curve'])} passes, seed {facts['seed']}",
        "Speakers": facts["speakers"] or "not known",
        "Held-out accuracy": None if accuracy is None or len(facts["words"]) == 1 else f"{accuracy:.1%}",
        "Sounds to reject": facts["unknown_takes"],
        "Adaptation takes": facts["adaptation_takes"],
    }
    for label, value in lines.items():
        if value:
            terminal.show(f"  {label + ':':21}{value}")
    terminal.show()
    rows = [(w, facts["takes"][w], facts["states"][w], f"{facts['priors'][w]:.3f}") for w in facts["words"]]
    return terminal.show_table(("Word", "Takes", "States", "Prior"), rows)


def _priors(text: str) -> str | dict[str, float]:
    if "=" not in text:
        return text
    try:
        return {
            word.strip(): float(weight) for word, weight in (pair.rsplit("=", 1) for pair in text.split(","))
        }
    except ValueError:
        raise UsageError(f"cannot read the priors {text!r}; write them as 'yes=3,no=1'") from None


def _check_output(path: Path) -> None:
    """Before the work, not after it. A slip of the hand must not replace a manifest or a recording."""
    try:
        if path.is_dir():
            raise ModelError("is a folder; name the model file, such as words.asr", path)
        if path.suffix != ".asr" and path.is_file() and path.stat().st_size:
            with path.open("rb") as file:
                if b"model.json" not in file.read(64):
                    raise ModelError(
                        "exists and is not a model, so it is left alone; choose another name", path
                    )
    except OSError as failure:
        raise ModelError(f"cannot be written: {failure.strerror}", path) from failure


def _save(recognizer: "asr.Recognizer", path: Path, began: float, json: bool) -> None:
    recognizer.save(path)
    facts, seconds = recognizer.info(), time.perf_counter() - began
    if json:
        return terminal.show_json({"path": str(path), **facts, "seconds": round(seconds, 2)})
    terminal.show(f"Saved {path} after {seconds:.1f} s: {_headline(facts)}")
    quoted = shlex.quote(str(path))
    if facts["sentences"]:
        return terminal.tell(f"Try it: asr transcribe {quoted} AUDIO")
    is_wake_word = len(facts["words"]) == 1 and facts["pretrained"]
    return terminal.tell(f"Try it: asr {'spot' if is_wake_word else 'listen'} {quoted}")


def _headline(facts: dict[str, Any]) -> str:
    words = count(len(facts["words"]), "word")
    takes = count(sum(facts["takes"].values()), "spoken word" if facts["sentences"] else "take")
    if facts["adaptation_takes"]:
        takes += f", adapted with {facts['adaptation_takes']:,} more"
    return f"a {facts['kind']} model of {words} from {takes}, {facts['bytes'] / 1000:,.0f} kB."
