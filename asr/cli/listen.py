"""Words in a stream: `asr listen` and `asr spot`."""

from typing import Annotated

from typer import Argument, Option

from asr.cli import options
from asr.cli.stopping import until_stopped
from asr.cli.streaming import Output, Source, follow
from asr.errors import UsageError

Audio = Annotated[str | None, Argument(metavar="AUDIO|-", help="With none, the microphone.")]
Rate = Annotated[int | None, Option(help="Standard input is raw 16-bit mono PCM at this rate, not WAV.")]
Run = Annotated[
    str | None,
    Option(metavar="COMMAND", help="Start this for each word, with ASR_WORD and ASR_CONFIDENCE set."),
]
Events = Annotated[
    bool, Option("--events", help="Also report waking, changes of mode, and each rejection with its reason.")
]
CancelEcho = Annotated[
    bool, Option("--cancel-echo", help="Have PulseAudio or PipeWire remove what this computer plays.")
]


@until_stopped()
def listen(
    model: options.Model,
    audio: Audio = None,
    rate: Rate = None,
    wake: Annotated[
        str | None,
        Option(metavar="WORD", help="Act only on what follows this taught word within five seconds."),
    ] = None,
    wake_model: options.WakeModel = None,
    wake_threshold: options.WakeThreshold = None,
    grammar: options.Grammar = None,
    lm: options.Lm = None,
    threshold: options.Threshold = None,
    known_voices: options.KnownVoices = False,
    actions: options.Actions = None,
    run: Run = None,
    save: options.Save = None,
    events: Events = False,
    format: options.Format = None,
    device: options.Device = None,
    cancel_echo: CancelEcho = False,
    encoding: options.Encoding = None,
    json: options.Json = False,
) -> None:
    """Report every taught word that is said on its own, in a microphone, a long file or standard input."""
    from asr.control import Choices, Setup
    from asr.decoding import Listener

    wakes = wake is not None or wake_model is not None
    if wake_threshold is not None and not wakes:
        raise UsageError("--wake-threshold needs --wake or --wake-model")

    keywords = [wake] if wake is not None else None if wakes else []

    def listener_of(setup: Setup, sample_rate: int) -> Listener:
        if wakes:
            return setup.after_waking(sample_rate, keywords)
        return setup.lone_words(sample_rate)

    choices = Choices(
        model,
        grammar=grammar,
        lm=lm,
        encoding=encoding,
        threshold=threshold,
        known_voices=known_voices,
        wake_model=wake_model,
        wake_threshold=wake_threshold,
        actions=actions,
        keywords=keywords,
    )
    output = Output(options.label_format(format, json), json, events, run, save)
    follow(Source(audio, rate, device, cancel_echo), choices, listener_of, output)


@until_stopped()
def spot(
    model: options.Model,
    audio: Audio = None,
    rate: Rate = None,
    word: Annotated[
        list[str] | None,
        Option("--word", metavar="WORD", help="A word to find; may be repeated.  [default: all]"),
    ] = None,
    threshold: options.Threshold = None,
    known_voices: options.KnownVoices = False,
    actions: options.Actions = None,
    run: Run = None,
    save: options.Save = None,
    events: Events = False,
    format: options.Format = None,
    device: options.Device = None,
    cancel_echo: CancelEcho = False,
    encoding: options.Encoding = None,
    json: options.Json = False,
) -> None:
    """Find taught words wherever they fall, inside running speech too: a wake word, for one."""
    from asr.control import Choices

    follow(
        Source(audio, rate, device, cancel_echo),
        Choices(
            model,
            encoding=encoding,
            threshold=threshold,
            known_voices=known_voices,
            actions=actions,
            keywords=word or None,
            takes_commands=False,
        ),
        lambda setup, sample_rate: setup.keywords(sample_rate, word or None),
        Output(options.label_format(format, json), json, events, run, save),
    )
