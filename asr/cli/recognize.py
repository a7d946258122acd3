"""Clips to words: `asr recognize` and `asr transcribe`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import asr
from asr import limits
from asr.cli import options, terminal
from asr.errors import AudioError, UsageError

RUNNERS_UP = 2


def recognize(
    model: options.Model,
    audio: Annotated[list[str] | None, Argument(metavar="AUDIO", help="With none, the microphone.")] = None,
    threshold: options.Threshold = None,
    known_voices: options.KnownVoices = False,
    plot: Annotated[
        Path | None, Option(metavar="FILE.png", help="Draw why: states over the spectrogram, and scores.")
    ] = None,
    device: options.Device = None,
    json: options.Json = False,
) -> None:
    """Name the one word in each file, or one word from the microphone."""
    from asr.acoustic import model_file
    from asr.audio import Audio, read

    if plot and audio and len(audio) > 1:
        raise UsageError("--plot draws one clip; give one file")
    if plot and plot.suffix.lower() != ".png":
        raise UsageError("name a file that ends in .png", plot)
    options.check_device(device, bool(audio))
    loaded = model_file.load(model)
    recognizer = asr.Recognizer(loaded)

    def report(path: str | None, clip: Audio) -> None:
        result = recognizer.recognize(
            clip.samples, clip.sample_rate, threshold=threshold, known_voices=known_voices
        )
        if json:
            terminal.show_json({"path": path, **asdict(result)})
        else:
            terminal.show(_verdict(result) if path is None else f"{path}: {_verdict(result)}")
        if plot:
            from asr.evaluation.explanation import save_explanation

            save_explanation(loaded, clip, plot, threshold)

    if audio:
        _each_file(audio, lambda path: report(path, read(path)), json)
    else:
        from asr.audio import open_microphone
        from asr.decoding import Criteria, Listener

        with open_microphone(device) as microphone:
            terminal.tell("Listening. Say a word.")
            listener = Listener(loaded, microphone.sample_rate, criteria=Criteria(threshold, known_voices))
            if (event := next(listener.events_in(microphone.chunks), None)) is None:
                raise AudioError("the audio ended before any word was heard")
        report(None, event.verdict.hypothesis.sound.audio)


def transcribe(
    model: options.Model,
    audio: Annotated[list[str], Argument(metavar="AUDIO", help="Recordings of several words each.")],
    grammar: options.Grammar = None,
    lm: options.Lm = None,
    text: Annotated[str | None, Option(help="A known transcript, to find the times of its words.")] = None,
    format: options.Format = None,
    language_weight: Annotated[float | None, Option(help="How much log P(W) counts.  [default: 8]")] = None,
    word_penalty: Annotated[float | None, Option(help="Higher gives fewer words.  [default: 20]")] = None,
    beam: Annotated[
        float | None, Option(help="Lower is faster but may miss the best string.  [default: 300]")
    ] = None,
    threshold: options.Threshold = None,
    adapt: options.Adapt = False,
    encoding: options.Encoding = None,
    json: options.Json = False,
) -> None:
    """Find the string of words in each file. By default any word may follow any other.

    With --adapt, all the files are taken to be of one speaker.
    """
    from asr.audio import Audio, read
    from asr.language import format_labels

    labels = options.label_format(format, json)
    if labels in ("audacity", "textgrid") and len(audio) > 1:
        raise UsageError(f"{labels} labels describe one recording; give one file, or use --format ctm")
    recognizer = asr.load(model)
    search = {"language_weight": language_weight, "word_penalty": word_penalty, "beam": beam}
    chosen = {name: value for name, value in search.items() if value is not None}

    already_read: dict[str, Audio | AudioError] = {}  # A pipe cannot be read again for the second pass.

    def readable() -> Iterator[Audio]:
        for path in audio:
            try:
                clip = already_read[path] = read(path, max_seconds=limits.PHRASE_SECONDS)
                yield clip
            except AudioError as error:
                already_read[path] = error

    if adapt:
        recognizer = recognizer.adapt_to_speaker(readable(), grammar=grammar, lm=lm, encoding=encoding)

    def report(path: str) -> None:
        clip = already_read[path] if path in already_read else read(path, max_seconds=limits.PHRASE_SECONDS)
        if isinstance(clip, AudioError):
            raise clip
        found = recognizer.transcribe(
            clip.samples,
            clip.sample_rate,
            grammar=grammar,
            lm=lm,
            text=text,
            encoding=encoding,
            threshold=threshold,
            **chosen,
        )
        if text is not None and not found.words and threshold is None:
            raise AudioError("the audio is silent, or too short for the text", path)
        if json:
            terminal.show_json({"path": path, "text": found.text, **asdict(found)})
        elif labels:
            for line in format_labels(
                labels, found.words, name=Path(path).stem, duration=lambda: clip.seconds
            ):
                terminal.show(line)
        else:
            terminal.show(f"{path}: {phrase(found)}")

    _each_file(audio, report, json)


def phrase(transcript: "asr.Transcript") -> str:
    if not transcript.words:
        return "(no words)"
    return " ".join(
        [transcript.text, *(f"{{{tag}}}" for tag in transcript.tags), f"({transcript.confidence:.2f})"]
    )


def _verdict(result: "asr.Result") -> str:
    if result.best is None:
        return "(no word: nothing was heard, or it was too short)"
    if result.word is None:
        nearest = f"the nearest is {result.best}, confidence {result.confidence:.2f}"
        return f"(no known word; {nearest}: {result.reason})"
    rivals = [
        f"{a.word} {a.probability:.0%}"
        for a in result.alternatives[1 : 1 + RUNNERS_UP]
        if a.probability >= 0.05
    ]
    return f"{result.word} ({result.confidence:.2f})" + (f"; or {', '.join(rivals)}" if rivals else "")


def _each_file(paths: Sequence[str], report: Callable[[str], None], json: bool) -> None:
    """One bad file is reported, and the others are still processed."""
    failed = False
    for path in paths:
        try:
            report(path)
        except AudioError as error:
            failed = True
            terminal.complain(AudioError(error.cause, path))
            if json:
                terminal.show_json({"path": path, "error": error.cause})
    if failed:
        raise Exit(1)
