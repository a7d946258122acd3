"""`asr serve`."""

from typing import Annotated

from typer import Option

from asr.cli import hosting, options, terminal
from asr.cli.stopping import signals_noted, until_stopped
from asr.support.extras import require_extra


@until_stopped()
def serve(
    model: options.Model,
    uri: Annotated[str, Option(help="Where to listen.")] = "tcp://127.0.0.1:10300",
    grammar: options.Grammar = None,
    threshold: options.Threshold = None,
    known_voices: options.KnownVoices = False,
    wake_model: options.WakeModel = None,
    wake_threshold: options.WakeThreshold = None,
    actions: options.Actions = None,
    save: options.Save = None,
    language: Annotated[
        list[str] | None,
        Option(metavar="CODE", help="A language to announce to clients; may be repeated.  [default: en]"),
    ] = None,
    zeroconf: Annotated[bool, Option("--zeroconf", help="Let Home Assistant find the service.")] = False,
    encoding: options.Encoding = None,
) -> None:
    """Be a Wyoming speech-to-text and wake-word service, for Home Assistant and others."""
    require_extra("serve", "wyoming", *["zeroconf"] * zeroconf)
    import asyncio

    from asr.control import Choices
    from asr.service import Server, Service, address_of

    address = address_of(uri)
    choices = Choices(
        model,
        grammar=grammar,
        encoding=encoding,
        threshold=threshold,
        wake_model=wake_model,
        wake_threshold=wake_threshold,
        known_voices=known_voices,
        actions=actions,
    )
    service = Service(choices, language or ["en"], save)
    with hosting.listen_on(*address) as listener, service.control.running(), signals_noted() as should_stop:
        if not hosting.is_loopback(listener):
            terminal.tell("warning: Wyoming has no authentication; anyone who can reach this port can use it")
        elif zeroconf:
            terminal.tell(
                "warning: no other machine can find a service on loopback; give --uri tcp://0.0.0.0:10300"
            )
        terminal.tell(f"Serving {model} on tcp://{hosting.location(listener)}. Press Ctrl-C to stop.")
        asyncio.run(Server(service).run(listener, zeroconf, should_stop))
